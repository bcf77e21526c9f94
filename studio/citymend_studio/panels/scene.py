"""The viewport, with its overlays in their places."""

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QToolButton

from citymend_studio.panels.commands import Commands
from citymend_studio.panels.overlays import Legend, Notice, PaneTitle, ToolSettings
from citymend_studio.panels.widgets import (
    Panel,
    button,
    column,
    fit_to_contents,
    framed,
    label,
    restyle,
    row,
)
from citymend_studio.pictures.compose import MOST_PANES
from citymend_studio.state import captions
from citymend_studio.state.events import Changed
from citymend_studio.state.session import Session
from citymend_studio.tools import TOOLS
from citymend_studio.viewport.widget import Viewport

_GAP = 10


class ButtonStrip(QFrame):
    """A column of buttons, which goes on in a second column where the view is too low for it."""

    def __init__(self, buttons: list[QToolButton]) -> None:
        super().__init__()
        self.setProperty("role", "float")
        self._buttons, self._grid, self._rows = buttons, QGridLayout(self), 0
        self._grid.setContentsMargins(3, 3, 3, 3)
        self._grid.setSpacing(1)
        self.fit(10_000)

    def fit(self, height: int) -> None:
        count = len(self._buttons)
        needed = count * (self._buttons[0].sizeHint().height() + 1) + 8
        rows = count if needed <= height else (count + 1) // 2
        if rows != self._rows:
            self._rows = rows
            for i, each in enumerate(self._buttons):
                self._grid.removeWidget(each)
                self._grid.addWidget(each, i % rows, i // rows)
        self.resize(self.sizeHint())


class ViewportPanel(Panel):
    follows = ~Changed.ACTIVITY & ~Changed.PROJECT

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.viewport = Viewport(session, self)
        self.setLayout(column(self.viewport))
        self.setMinimumSize(420, 300)

    def add_overlays(self, commands: Commands) -> None:
        """Add the overlays. They need the commands, some of which need the viewport first."""
        session = self.session

        def strip(*names: str) -> ButtonStrip:
            return ButtonStrip([button(commands[name]) for name in names])

        self.tools = strip("put-down", *(f"tool-{name}" for name in TOOLS))
        self.switches = strip("fit", "see-through", "section", "explode", "textures", "ghosts")
        self.legend, self.settings = Legend(session), ToolSettings(session, commands)
        self.viewport.read_out.connect(self.settings.readout.setText)
        self.viewport.field_wanted.connect(self.settings.focus_field)
        self.titles = [PaneTitle(i, commands) for i in range(MOST_PANES)]
        self._rules = [framed(row(), "rule") for _ in self.titles]
        self._lesson_title, self._lesson_text = label(role="title", wrap=True), label(wrap=True)
        self.lesson = framed(column(self._lesson_title, self._lesson_text, margins=16), "float")
        self.notice = Notice()
        floating = (self.tools, self.switches, self.legend, self.settings, self.lesson, self.notice)
        for overlay in (*self._rules, *self.titles, *floating):
            overlay.setParent(self)
            overlay.hide()
        session.events.noticed.connect(self._say)

    def refresh(self, change: Changed) -> None:
        session, view = self.session, self.session.view
        if view.mode != "city" and not change & ~(Changed.ROWS | Changed.FILTER):
            return
        if Changed.UNIT in change:
            self.notice.dismiss()
        self.viewport.refresh(change)
        pictures = self.viewport.pictures
        if change != Changed.STEP:
            self.tools.setVisible(session.takes_edits and not view.presenting)
            self.switches.setVisible(session.city is not None and not view.presenting)
            self.settings.show_view()
            for i, head in enumerate(self.titles):
                head.setVisible(i < len(pictures) and bool(pictures[i].title or pictures[i].note))
                self._rules[i].setVisible(0 < i < len(pictures))
                if i < len(pictures):
                    head.title.setText(pictures[i].title)
                    head.title.setVisible(bool(pictures[i].title))
                    head.note.setText(pictures[i].note)
                    head.choose.setVisible(i < len(session.choices))
                    restyle(head.note, "tone", pictures[i].tone)
                    for words in (head.title, head.note):
                        restyle(words, "large", view.presenting)
                    fit_to_contents(head)
            self._show_lesson()
        self._place()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place()

    def _show_lesson(self) -> None:
        view = self.session.view
        advice = captions.advice(self.session) if self.session.lesson and not view.quiz else None
        alone = view.mode == "building"  # with several panes, only a stop's words are worth room
        self.lesson.setVisible(
            bool(advice and view.presenting and (alone or view.stop is not None))
        )
        if advice:
            self._lesson_title.setText(advice.heading)
            self._lesson_text.setText(advice.sentence)
            for words in (self._lesson_title, self._lesson_text):
                restyle(words, "large", True)
                words.setFixedWidth(
                    max(self.width() // 4 - 32, 240) if alone else self.width() * 3 // 4
                )
            fit_to_contents(self.lesson)

    def _say(self, text: str) -> None:
        self.notice.say(text, min(520, self.width() - 140))
        self._place()

    def _place(self) -> None:
        width, height, panes = self.width(), self.height(), len(self.viewport.pictures)
        top = _GAP
        for i, (head, rule) in enumerate(zip(self.titles, self._rules, strict=True)):
            head.setGeometry(
                i * width // panes + 8, _GAP, width // panes - 16, head.sizeHint().height()
            )
            rule.setGeometry(i * width // panes, 0, 1, height)
            if not head.isHidden():
                top = head.geometry().bottom() + _GAP
        entries = dict.fromkeys(key for each in self.viewport.pictures for key in each.legend)
        self.legend.show_entries(list(entries), width - 2 * _GAP)
        for strip in (self.tools, self.switches):
            strip.fit(height - top - _GAP)
        self.tools.move(_GAP, top)
        self.switches.move(width - self.switches.width() - _GAP, top)
        self.settings.move((width - self.settings.width()) // 2, top)
        self.legend.move((width - self.legend.width()) // 2, height - self.legend.height() - _GAP)
        below = ((width - self.lesson.width()) // 2, self.legend.y() - self.lesson.height() - _GAP)
        self.lesson.move(*((2 * _GAP, 2 * _GAP) if panes == 1 else below))
        self.notice.move(
            (width - self.notice.width()) // 2, self.legend.y() - self.notice.height() - _GAP
        )
