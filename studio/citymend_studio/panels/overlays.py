"""What floats over the viewport: the legend, the settings of tools, titles and notices."""

import html

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame

from citymend.studio_api.data import labels
from citymend_studio.panels.catalogue import REACHES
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
    shrink,
    slider,
)
from citymend_studio.state.session import Session
from citymend_studio.state.view import Section
from citymend_studio.state.words import label_name
from citymend_studio.viewport import compose
from citymend_studio.viewport.picture import Key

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
        shrink(self)


class Settings(Panel):
    """The settings of the tool in hand, of the section and of the exploded view."""

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session, "float")
        self._hint = label(role="muted")
        reaches = (button(commands[f"reach-{name}"], "word") for name in REACHES)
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
        shrink(self)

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
        shrink(self)
        self._timer.start(_NOTICE + 40 * len(text))

    def retire(self) -> None:
        """The person has moved on. News that came with that move stays."""
        if self._timer.interval() - self._timer.remainingTime() > 1000:
            self.hide()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.hide()
