"""The viewport's overlays: the legend, the settings of tools, titles and notices."""

import html
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QDoubleSpinBox, QFrame, QLineEdit, QSlider

from citymend_studio import tools
from citymend_studio.panels.commands import Commands
from citymend_studio.panels.session_commands import GESTURES
from citymend_studio.panels.widgets import (
    STRETCH,
    DropDown,
    Elided,
    Panel,
    button,
    column,
    fit_to_contents,
    framed,
    label,
    number_field,
    restyle,
    row,
    set_quietly,
    slider,
)
from citymend_studio.pictures import compose
from citymend_studio.pictures.picture import VOTE_SCALE, VOTE_SCALE_END, LegendEntry
from citymend_studio.state.session import Session
from citymend_studio.state.view import Section
from citymend_studio.tools.tool import Setting, Tool

_MOST_ENTRIES = 12  # of the legend
_SCALE_STEPS = 31  # spaces, each in one colour of a scale
_CHIP = "\N{BLACK SQUARE}"
_NOTICE = 7000  # milliseconds for which a notice stays, before its length is counted
_FIELD_WIDTH = 76  # pixels for each number that is typed
_READOUT_WIDTH = 340  # pixels
_SLIDER_STEPS = 10  # for each unit of a tool's setting


class Legend(Panel):
    """What the colours mean, beside the choice of what to colour by."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "float")
        self.colouring = DropDown("What to colour by (K)", lambda c: session.set_view(colouring=c))
        self.colouring.setProperty("role", "quiet")
        self.entries = label()
        self.entries.setTextFormat(Qt.TextFormat.RichText)
        self.setLayout(row(self.colouring, self.entries, margins=(3, 3, 10, 3), spacing=0))
        self._shown: object = None

    def show_entries(self, entries: list[LegendEntry], width: int) -> None:
        view = self.session.view
        if (entries, view, width) == self._shown:
            return
        self._shown = (entries, view, width)
        offered = compose.colourings(view)
        self.colouring.offer((f"By {each}", each) for each in offered)
        self.colouring.select(compose.colouring_of(view))
        self.colouring.setVisible(
            len(offered) > 1
            and not view.presenting
            and (view.mode != "city" or not self.session.project.is_ifc)
        )
        restyle(self.entries, "large", view.presenting)
        self.entries.setContentsMargins(8, 3, 0, 3)
        self.entries.ensurePolished()
        room = width - 24 - self.colouring.sizeHint().width() * self.colouring.isVisibleTo(self)
        lines: list[list[str]] = [[]]
        used = 0
        for colour, words in entries[:_MOST_ENTRIES]:
            chip = f"<span style='color:{self.theme[colour]}'>{_CHIP}</span>"
            plain, marked_up = f"{_CHIP} {words}", f"{chip} {html.escape(words)}"
            if (colour, words) == VOTE_SCALE:
                tints = self.theme.vote_scale(_SCALE_STEPS)
                scale = "".join(f"<span style='background:{tint}'> </span>" for tint in tints)
                plain = f"{words} {' ' * _SCALE_STEPS} {VOTE_SCALE_END}"
                marked_up = f"{words} {scale} {VOTE_SCALE_END}"
            needed = self.entries.fontMetrics().horizontalAdvance(f"{plain}    ")
            if used and used + needed > room:
                lines, used = [*lines, []], 0
            used += needed
            lines[-1].append(marked_up)
        self.entries.setText("<p style='white-space:pre'>" + "\n".join(map("    ".join, lines)))
        self.setVisible(bool(entries))
        fit_to_contents(self)


class SettingControl(QFrame):
    """The drop-down list, slider or number field of one setting of a tool."""

    def __init__(self, session: Session, setting: Setting) -> None:
        super().__init__()
        self._session, self._setting, self._value = session, setting, label(role="muted")
        change = partial(setting.set, session)
        self.field: DropDown | QSlider | QDoubleSpinBox | QLineEdit
        if setting.choices:
            self.field = DropDown(setting.tip, change, setting.choices)
        elif setting.limits:
            low, high = (round(limit * _SLIDER_STEPS) for limit in setting.limits)
            self.field = slider(setting.tip, low, high, lambda n: change(n / _SLIDER_STEPS))
        elif isinstance(setting.default, str):
            self.field = field = QLineEdit(placeholderText=setting.tip)
            field.setAccessibleName(setting.tip)
            field.setToolTip(
                f"{setting.tip}, in the file's coordinates. Enter in the view comes here."
            )
            field.setFixedWidth(_FIELD_WIDTH * (1 + setting.tip.count(",")))
            field.returnPressed.connect(lambda: session.events.typed.emit(field.text()))
        else:
            self.field = number_field(setting.tip, setting.unit, 3, -1e6, 1e6)
            self.field.setKeyboardTracking(False)
            self.field.valueChanged.connect(change)
        self.setLayout(row(self.field, self._value))
        self._value.setVisible(setting.limits is not None)

    def show_for(self, tool: Tool | None) -> None:
        setting, value = self._setting, self._setting.value(self._session)
        wanted = setting.gesture in (None, self._session.view.gesture)
        self.setVisible(tool is not None and setting in tool.settings and wanted)
        if isinstance(self.field, DropDown):
            self.field.select(value)
        elif isinstance(self.field, QSlider):
            set_quietly(self.field, value * _SLIDER_STEPS)
            self._value.setText(f"{value:.1f} {setting.unit}")
        elif isinstance(self.field, QLineEdit):
            if not self.field.hasFocus():
                self.field.setText(value)
        else:
            with QSignalBlocker(self.field):
                self.field.setValue(value)


class ToolSettings(Panel):
    """The settings of the tool in hand, of the section and of the exploded view."""

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session, "float")
        self._hint = label(role="muted")
        self._gestures = {name: button(commands[f"gesture-{name}"], "word") for name in GESTURES}
        every = (*tools.TOOLS.values(), *tools.ENVELOPE_TOOLS.values())
        settings = (setting for tool in every for setting in tool.settings)
        self.controls = {setting.name: SettingControl(session, setting) for setting in settings}
        gestures = row(*self._gestures.values(), spacing=0)
        self.readout = Elided("strong")
        self.readout.setFixedSize(_READOUT_WIDTH, 20)  # so that a new text needs no new layout
        self._tool = framed(
            column(
                row(self._hint, gestures, *self.controls.values(), STRETCH), self.readout, spacing=2
            )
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
        view, tool = self.session.view, tools.in_hand(self.session)
        self._hint.setText(tool.hint if tool else "")
        self._hint.setMinimumHeight(24)
        self.readout.setVisible(tool is not None and type(tool).readout is not Tool.readout)
        for name, each in self._gestures.items():
            each.setVisible(tool is not None and len(tool.gestures) > 1 and name in tool.gestures)
        for control in self.controls.values():
            control.show_for(tool)
        set_quietly(self.section, view.section.share * 100 if view.section else 50)
        set_quietly(self.explode, view.explode * 100)
        for part, wanted in (
            (self._tool, view.tool is not None),
            (self._section, view.section is not None),
            (self._explode, view.explode > 0),
        ):
            part.setVisible(wanted)
        wanted = view.tool is not None or view.section is not None or view.explode > 0
        self.setVisible(wanted and view.mode != "city")
        fit_to_contents(self)

    def focus_field(self) -> None:
        """Give the keyboard to the tool's text field, if it has one."""
        for field in self.findChildren(QLineEdit):
            if field.isVisible():
                field.setFocus()
                field.selectAll()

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
    """A message that goes away by itself, or on a click."""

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
        fit_to_contents(self)
        self._timer.start(_NOTICE + 40 * len(text))

    def dismiss(self) -> None:
        """Hide the notice, unless it came in the last second, with the action that hides it."""
        if self._timer.interval() - self._timer.remainingTime() > 1000:
            self.hide()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.hide()
