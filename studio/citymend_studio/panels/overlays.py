"""What floats over the viewport: tools, display switches, the legend, titles and notices."""

import html

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QMouseEvent, QResizeEvent
from PySide6.QtWidgets import QFrame, QWidget

from citymend.model import labels
from citymend_studio.panels.commands import Commands
from citymend_studio.panels.widgets import (
    STRETCH,
    Choice,
    Elided,
    Panel,
    button,
    column,
    framed,
    label,
    restyle,
    row,
    set_quietly,
    slider,
)
from citymend_studio.state import narration
from citymend_studio.state.session import Change, Session
from citymend_studio.state.view import Section
from citymend_studio.state.words import label_name
from citymend_studio.viewport import compose
from citymend_studio.viewport.canvas import PANES
from citymend_studio.viewport.picture import Key
from citymend_studio.viewport.widget import Viewport

_GAP = 10
_MOST_KEYS = 12
_CHIP = "\N{BLACK SQUARE}"
_NOTICE = 7000  # milliseconds
_HINTS = {
    "preserve": "Preserve",
    "carve": "Carve",
    "ignore": "Ignore",
    "close": "Click the rim of a hole to close it",
    "relabel": "Label",
}


class Legend(Panel):
    """What the colours mean, beside the choice of what to colour by."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "float")
        self.colouring = Choice("What to colour by (K)", lambda c: session.set_view(colouring=c))
        self.colouring.setProperty("role", "quiet")
        self.keys = label()
        self.keys.setTextFormat(Qt.TextFormat.RichText)
        self.setLayout(row(self.colouring, self.keys, margins=(3, 3, 10, 3), spacing=0))
        self._shown: object = None

    def show_keys(self, keys: list[Key], width: int) -> None:
        view = self.session.view
        if (keys, view, width) == self._shown:
            return
        self._shown = (keys, view, width)
        offered = compose.colourings(view)
        self.colouring.offer((f"By {each}", each) for each in offered)
        self.colouring.select(compose.colouring_of(view))
        self.colouring.setVisible(len(offered) > 1 and not view.presenting)
        restyle(self.keys, "large", view.presenting)
        self.keys.setContentsMargins(8, 3, 0, 3)
        self.keys.ensurePolished()
        room = width - 24 - self.colouring.sizeHint().width() * self.colouring.isVisibleTo(self)
        lines: list[list[str]] = [[]]
        used = 0
        for colour, words in keys[:_MOST_KEYS]:
            needed = self.keys.fontMetrics().horizontalAdvance(f"{_CHIP} {words}    ")
            if used and used + needed > room:
                lines, used = [*lines, []], 0
            used += needed
            chip = f"<span style='color:{self.theme[colour]}'>{_CHIP}</span>"
            lines[-1].append(f"{chip} {html.escape(words)}")
        self.keys.setText("<p style='white-space:pre'>" + "\n".join(map("    ".join, lines)))
        self.setVisible(bool(keys))
        _shrink(self)


class Settings(Panel):
    """The settings of the tool in hand, of the section and of the exploded view."""

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session, "float")
        self._hint = label(role="muted")
        reaches = (button(commands[f"reach-{name}"], "word") for name in ("one", "brush", "box"))
        self._reaches = framed(row(*reaches, spacing=0))
        self.brush = slider("The brush's radius", 2, 100, lambda n: session.set_view(brush=n / 10))
        self._radius = label(role="muted")
        self.label = Choice(
            "The label to give",
            lambda name: session.set_view(label=name),
            ((label_name(name), name) for name in (*labels.BOUNDARIES, *labels.OPENINGS)),
        )
        self._tool = framed(
            row(self._hint, self._reaches, self.brush, self._radius, self.label, STRETCH)
        )
        self.section = slider("Move the section plane", 0, 100, self._move_section)
        turns = (button(commands[name], "word") for name in ("section-facing", "section-level"))
        self._section = framed(row(label("Section", "muted"), self.section, *turns))
        self.explode = slider(
            "Pull the parts apart", 1, 150, lambda n: session.set_view(explode=n / 100)
        )
        self._explode = framed(row(label("Explode", "muted"), self.explode))
        self._explode.setMinimumSize(240, 24)
        self.setLayout(
            column(self._tool, self._section, self._explode, margins=(10, 4, 8, 4), spacing=2)
        )

    def show_view(self) -> None:
        view = self.session.view
        brushing = view.reach == "brush" and view.tool in ("preserve", "carve")
        self._hint.setText(_HINTS.get(view.tool, ""))
        self._hint.setMinimumHeight(24)
        self._radius.setText(f"{view.brush:.1f} m")
        self.label.select(view.label)
        set_quietly(self.brush, view.brush * 10)
        set_quietly(self.section, view.section.share * 100 if view.section else 50)
        set_quietly(self.explode, view.explode * 100)
        for part, wanted in (
            (self._reaches, view.tool != "close"),
            (self.brush, brushing),
            (self._radius, brushing),
            (self.label, view.tool == "relabel"),
            (self._tool, view.tool != "select"),
            (self._section, view.section is not None),
            (self._explode, view.explode > 0),
        ):
            part.setVisible(wanted)
        wanted = view.tool != "select" or view.section is not None or view.explode > 0
        self.setVisible(wanted and view.mode != "city")
        _shrink(self)

    def _move_section(self, percent: int) -> None:
        if section := self.session.view.section:
            self.session.set_view(section=Section(section.normal, percent / 100))


class PaneTitle(QFrame):
    """The name of a pane and the verdict on what it shows."""

    def __init__(self, number: int, commands: Commands) -> None:
        super().__init__()
        self.title, self.note = Elided("figure"), Elided()
        self.choose = button(commands[f"choose-{number}"], "primary")
        for words in (self.title, self.note):
            words.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        chooser = row(STRETCH, self.choose, STRETCH, margins=(0, 3, 0, 0))
        self.setLayout(column(self.title, self.note, chooser, spacing=2))


class Notice(QFrame):
    """News that goes away by itself, or on a click."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "float")
        self.text = label(wrap=True)
        self.setLayout(row(self.text, margins=(14, 9, 14, 9)))
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.hide)

    def say(self, text: str, width: int) -> None:
        self.text.setText(text)
        self.text.ensurePolished()
        self.text.setFixedWidth(min(self.text.fontMetrics().horizontalAdvance(text) + 8, width))
        self.show()
        _shrink(self)
        self._timer.start(_NOTICE + 40 * len(text))

    def retire(self) -> None:
        """The person has moved on. News that came with that move stays."""
        if self._timer.interval() - self._timer.remainingTime() > 1000:
            self.hide()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.hide()


class Stage(Panel):
    """The viewport, with its overlays in their places."""

    follows = ~Change.ACTIVITY & ~Change.PROJECT

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.viewport = Viewport(session, self)
        self.setLayout(column(self.viewport))
        self.setMinimumSize(420, 300)

    def add_overlays(self, commands: Commands) -> None:
        """The commands come later than the viewport, since some of them move its camera."""
        session = self.session

        def strip(*names: str) -> QFrame:
            buttons = (button(commands[name]) for name in names)
            return framed(column(*buttons, margins=3, spacing=1), "float")

        self.tools = strip(*(f"tool-{tool}" for tool in ("select", *_HINTS)))
        self.switches = strip("fit", "see-through", "section", "explode", "textures")
        self.legend, self.settings = Legend(session), Settings(session, commands)
        self.titles = [PaneTitle(i, commands) for i in range(PANES - 1)]
        self._rules = [framed(row(), "rule") for _ in self.titles]
        self._lesson_title, self._lesson_text = label(role="title", wrap=True), label(wrap=True)
        self.lesson = framed(column(self._lesson_title, self._lesson_text, margins=16), "float")
        self.notice = Notice()
        floating = (self.tools, self.switches, self.legend, self.settings, self.lesson, self.notice)
        for overlay in (*self._rules, *self.titles, *floating):
            overlay.setParent(self)
            overlay.hide()
        session.noticed.connect(self._say)

    def refresh(self, change: Change) -> None:
        session, view = self.session, self.session.view
        if view.mode != "city" and not change & ~(Change.ROWS | Change.LISTING):
            return
        if Change.UNIT in change:
            self.notice.retire()
        self.viewport.refresh(change)
        pictures = self.viewport.pictures
        if change != Change.STEP:
            self.tools.setVisible(
                session.editable
                and view.mode in ("building", "before-after")
                and not view.presenting
            )
            self.switches.setVisible(session.city is not None and not view.presenting)
            self.settings.show_view()
            for i, head in enumerate(self.titles):
                head.setVisible(i < len(pictures) and bool(pictures[i].title))
                self._rules[i].setVisible(0 < i < len(pictures))
                if i < len(pictures):
                    head.title.setText(pictures[i].title)
                    head.note.setText(pictures[i].note)
                    head.choose.setVisible(view.mode == "methods")
                    restyle(head.note, "tone", pictures[i].tone)
                    for words in (head.title, head.note):
                        restyle(words, "large", view.presenting)
            self._show_lesson()
        self._place()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place()

    def _show_lesson(self) -> None:
        view = self.session.view
        advice = narration.advice(self.session) if self.session.lesson else None
        self.lesson.setVisible(bool(advice and view.presenting and view.mode == "building"))
        if advice:
            self._lesson_title.setText(advice.heading)
            self._lesson_text.setText(advice.sentence)
            for words in (self._lesson_title, self._lesson_text):
                restyle(words, "large", True)
                words.setFixedWidth(max(self.width() // 4 - 32, 240))
            _shrink(self.lesson)

    def _say(self, text: str) -> None:
        self.notice.say(text, min(520, self.width() - 140))
        self._place()

    def _place(self) -> None:
        width, height, panes = self.width(), self.height(), len(self.viewport.pictures)
        for strip in (self.tools, self.switches):
            strip.adjustSize()
        top = _GAP
        for i, (head, rule) in enumerate(zip(self.titles, self._rules, strict=True)):
            head.setGeometry(
                i * width // panes + 8, _GAP, width // panes - 16, head.sizeHint().height()
            )
            rule.setGeometry(i * width // panes, 0, 1, height)
            if not head.isHidden():
                top = head.geometry().bottom() + _GAP
        keys = dict.fromkeys(key for each in self.viewport.pictures for key in each.legend)
        self.legend.show_keys(list(keys), width - 2 * _GAP)
        self.tools.move(_GAP, top)
        self.switches.move(width - self.switches.width() - _GAP, top)
        self.settings.move((width - self.settings.width()) // 2, top)
        self.lesson.move(2 * _GAP, 2 * _GAP)
        self.legend.move((width - self.legend.width()) // 2, height - self.legend.height() - _GAP)
        self.notice.move(
            (width - self.notice.width()) // 2, self.legend.y() - self.notice.height() - _GAP
        )


def _shrink(widget: QWidget) -> None:
    """Give a floating widget the size that its contents need now."""
    for part in (*widget.findChildren(QFrame)[::-1], widget):
        if layout := part.layout():
            layout.invalidate()
            layout.activate()
    widget.resize(widget.sizeHint())
