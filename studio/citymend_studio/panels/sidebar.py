"""The left panel: the buildings, the queue of those that need a person, and the lessons."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QTabWidget

from citymend_studio.panels.buildings import BuildingList
from citymend_studio.panels.commands import Commands
from citymend_studio.panels.items import ItemList, ListItem
from citymend_studio.panels.widgets import STRETCH, Panel, button, column, label, row
from citymend_studio.state import viewing
from citymend_studio.state.city import NEEDS_A_PERSON, STATUS_NAMES, CityModel
from citymend_studio.state.events import Changed
from citymend_studio.state.lessons import SAMPLES, Lesson, Sample, lessons
from citymend_studio.state.names import native_keys, sentence
from citymend_studio.state.session import Session

_ICONS = {"review": ("help-circle", "warn"), "failed": ("close-circle", "bad")}


class QueuePanel(Panel):
    follows = Changed.ROWS | Changed.UNIT | Changed.VIEW

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session)
        self._queued: list[int] = []
        self.list = ItemList("Queue", self._choose)
        tip = "Ctrl+click and Shift+click select several, to give them one fix"
        self.list.setToolTip(native_keys(tip))
        self._count = label(role="muted")
        steps = (button(commands[name]) for name in ("previous", "next"))
        head = row(self._count, STRETCH, *steps, margins=(12, 6, 8, 2), spacing=0)
        self.setLayout(column(head, self.list, spacing=0))

    def refresh(self, change: Changed) -> None:
        session, city = self.session, self.session.city
        if city is None:
            return
        self._queued = [i for i, each in enumerate(city.rows) if each.queued]
        index = session.selection.index
        current = self._queued.index(index) if index in self._queued else None
        settled = len(self._queued) - len(session.project.waiting())
        self._count.setText(f"{settled} of {len(self._queued)} settled" if self._queued else "")
        counts = city.counts()
        empty = "No building needs a person."
        if counts["invalid"] or counts["checking"]:
            empty = "Buildings that “Repair all” cannot settle by itself will be listed here."
        marked = session.selection.marked
        if marked:
            self._count.setText(f"{len(marked) + 1} selected")
        items = [replace(self._item(city, i), marked=i in marked) for i in self._queued]
        self.list.show_items(items, current, self.theme, empty)

    def _choose(self, number: int) -> None:
        session, index, keys = self.session, self._queued[number], QApplication.keyboardModifiers()
        shown, marked = session.selection.index, session.selection.marked
        if shown is not None and Qt.KeyboardModifier.ControlModifier in keys:
            viewing.mark(session, marked ^ {index})
        elif shown is not None and Qt.KeyboardModifier.ShiftModifier in keys:
            low, high = sorted((shown, index))
            viewing.mark(session, frozenset(i for i in self._queued if low <= i <= high))
        else:
            viewing.mark(session, frozenset())
            viewing.show_queued(session, index)

    def _item(self, city: CityModel, index: int) -> ListItem:
        unit, name = city.rows[index], city.rows[index].name
        decision = self.session.project.decision_on(index)
        if decision or unit.status not in NEEDS_A_PERSON:
            done = {"accept": "Accepted", "leave": "Left as is"}.get(decision or "")
            return ListItem(name, "", "check-circle", "good", done or STATUS_NAMES[unit.status])
        reason = sentence(unit.outcome.reason if unit.outcome else None)
        return ListItem(name, reason, *_ICONS[unit.status], STATUS_NAMES[unit.status])


class Learn(Panel):
    follows = Changed.FILE | Changed.VIEW

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session)
        self._entries: list[Sample | Lesson | None] = [None, *SAMPLES]
        self._items = [ListItem("Samples")]
        self._items += [ListItem(each.title, each.summary, each.icon, "accent") for each in SAMPLES]
        for heading, toured in (("Lessons on the repair", True), ("Lessons on carving", False)):
            own = [each for each in lessons() if bool(each.stops) == toured]
            self._entries += [None, *own]
            self._items.append(ListItem(heading))
            self._items += [ListItem(e.title, e.summary, "school-outline", "accent") for e in own]
        self._commands = commands
        self.list = ItemList("Samples and lessons", self._open)
        self.setLayout(column(self.list, margins=(0, 2, 0, 0)))

    def refresh(self, change: Changed) -> None:
        path = self.session.city.path if self.session.city else None
        open_now = (i for i, entry in enumerate(self._entries) if entry and entry.path == path)
        self.list.show_items(self._items, next(open_now, None), self.theme)

    def _open(self, number: int) -> None:
        if entry := self._entries[number]:
            kind = "sample" if entry in SAMPLES else "lesson"
            self._commands[f"open-{kind}-{entry.name}"].trigger()


class Sidebar(Panel):
    follows = Changed.FILE | Changed.ROWS

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session)
        self.buildings = BuildingList(session)
        self.queue = QueuePanel(session, commands)
        self.learn = Learn(session, commands)
        self.tabs = QTabWidget()
        for page, title, tip in (
            (self.buildings, "Buildings", "Every building of the file"),
            (self.queue, "Queue", "The buildings that need a person"),
            (self.learn, "Learn", "Samples and lessons"),
        ):
            self.tabs.setTabToolTip(self.tabs.addTab(page, title), tip)
        self.setLayout(column(self.tabs))
        self.setMinimumWidth(230)
        session.events.queue_opened.connect(lambda: self.tabs.setCurrentWidget(self.queue))

    def refresh(self, change: Changed) -> None:
        session = self.session
        waiting = len(session.project.waiting())
        self.tabs.setTabText(1, f"Queue ({waiting})" if waiting else "Queue")
        if Changed.FILE in change and session.city and not session.selection.queued:
            taught = session.lesson or session.city.path == SAMPLES[0].path
            self.tabs.setCurrentWidget(self.learn if taught else self.buildings)
