"""The small pieces that panels are made of. `role` properties pick their look in style.qss."""

import html
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QDoubleSpinBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QListView,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from citymend_studio.state.events import Changed
from citymend_studio.state.session import Session
from citymend_studio.theme import Theme

STRETCH = None  # in a row or a column, takes up the spare room
Margins = int | tuple[int, int, int, int]


class Panel(QFrame):
    """A widget that the window refreshes whenever something that it `follows` has changed."""

    follows: ClassVar[Changed] = Changed(0)

    def __init__(self, session: Session, role: str = "panel") -> None:
        super().__init__()
        self.session = session
        self.setProperty("role", role)

    @property
    def theme(self) -> Theme:
        return self.session.view.colours

    def refresh(self, change: Changed) -> None:
        """Show the session as it is now."""


class Elided(QLabel):
    """A one-line label that elides its middle when it lacks room."""

    def __init__(self, role: str = "plain") -> None:
        super().__init__()
        self.setProperty("role", role)
        self.setTextFormat(Qt.TextFormat.PlainText)

    def minimumSizeHint(self) -> QSize:
        return QSize(20, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.contentsRect()
        shown = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideMiddle, room.width() + 1
        )
        with QPainter(self) as painter:
            painter.drawText(room, self.alignment(), shown)


class DropDown(QComboBox):
    """A drop-down list of values. `chosen` is called only when the user picks one."""

    def __init__(
        self, tip: str, chosen: Callable[[Any], object], items: Iterable[tuple[str, Any]] = ()
    ) -> None:
        super().__init__()
        self._items: list[tuple[str, Any]] = []
        self.setView(QListView())
        self.setMaxVisibleItems(16)
        self.setToolTip(tip)
        self.setAccessibleName(tip)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.offer(items)
        self.activated.connect(lambda index: chosen(self._items[index][1]))

    def offer(self, items: Iterable[tuple[str, Any]]) -> None:
        """Set the texts and their values, unless the user is choosing among them."""
        if (offered := list(items)) != self._items and not self.view().isVisible():
            self._items = offered
            self.clear()
            self.addItems([text for text, _ in offered])
            self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 16)

    def select(self, value: Any) -> None:
        values = [each for _, each in self._items]
        self.setCurrentIndex(values.index(value) if value in values else -1)

    @property
    def value(self) -> Any:
        return self._items[self.currentIndex()][1]


def label(text: str = "", role: str = "plain", wrap: bool = False) -> QLabel:
    """A plain text label: what comes from a file is never taken for markup."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    return made


def tooltip(*lines: str) -> str:
    """Lines of plain text as a tooltip, which Qt would otherwise take for markup."""
    return "<p style='white-space:pre'>" + html.escape("\n".join(lines))


def button(action: QAction, role: str = "icon", with_icon: bool = True) -> QToolButton:
    """A button for a command. Any role but `icon` shows the command's short text."""
    made = QToolButton()
    made.setDefaultAction(action)
    made.setProperty("role", role)
    made.setIconSize(QSize(20, 20) if role == "icon" else QSize(16, 16))
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if role != "icon":
        styles = Qt.ToolButtonStyle
        both = with_icon and not action.icon().isNull()
        made.setProperty("pictured", both)
        made.setToolButtonStyle(
            styles.ToolButtonTextBesideIcon if both else styles.ToolButtonTextOnly
        )
    return made


def slider(tip: str, low: int, high: int, moved: Callable[[int], object]) -> QSlider:
    made = QSlider(Qt.Orientation.Horizontal)
    made.setRange(low, high)
    made.setToolTip(tip)
    made.setAccessibleName(tip)
    made.setMinimumWidth(90)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.valueChanged.connect(moved)
    return made


def number_field(tip: str, unit: str, decimals: int, low: float, high: float) -> QDoubleSpinBox:
    made = QDoubleSpinBox(suffix=f" {unit}", decimals=decimals, minimum=low, maximum=high)
    made.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
    made.setToolTip(tip)
    return made


def set_quietly(control: QSlider, value: float) -> None:
    """Move a slider with no signal, unless the user holds it."""
    if not control.isSliderDown():
        control.blockSignals(True)
        control.setValue(round(value))
        control.blockSignals(False)


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Change a property that the style sheet goes by."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        widget.updateGeometry()


def fit_to_contents(widget: QWidget) -> None:
    """Give a floating widget the size that its contents need now."""
    for part in (*widget.findChildren(QFrame)[::-1], widget):
        if layout := part.layout():
            layout.invalidate()
            layout.activate()
    widget.resize(widget.sizeHint())


def row(*parts: QWidget | QLayout | None, margins: Margins = 0, spacing: int = 6) -> QBoxLayout:
    return _fill(QHBoxLayout(), parts, margins, spacing)


def column(*parts: QWidget | QLayout | None, margins: Margins = 0, spacing: int = 6) -> QBoxLayout:
    return _fill(QVBoxLayout(), parts, margins, spacing)


def framed(layout: QLayout, role: str = "") -> QFrame:
    made = QFrame()
    made.setProperty("role", role)
    made.setLayout(layout)
    return made


def _fill(
    layout: QBoxLayout, parts: Iterable[QWidget | QLayout | None], margins: Margins, spacing: int
) -> QBoxLayout:
    layout.setContentsMargins(*((margins,) * 4 if isinstance(margins, int) else margins))
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout
