"""A list whose items have an icon, a title and a few lines of detail."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, QStringListModel, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from citymend_studio.panels.style import icon
from citymend_studio.theme import Theme, load_theme

Index = QModelIndex | QPersistentModelIndex
_WRAP = Qt.TextFlag.TextWordWrap
_LEFT, _RIGHT, _PAD, _INDENT = 36, 12, 7, 14


@dataclass(frozen=True, slots=True)
class ListItem:
    """`colour` is the theme's name for the icon's; `aside` stands right of the title.

    An item with no icon is a heading. A `marked` one looks selected.
    """

    title: str
    detail: str = ""
    icon: str = ""
    colour: str = "muted"
    aside: str = ""
    faint: bool = False
    indent: int = 0
    marked: bool = False


class ItemList(QListView):
    """Calls `chosen` with the number of the item that the user clicks or moves to."""

    def __init__(self, name: str, chosen: Callable[[int], object]) -> None:
        super().__init__()
        self.items: Sequence[ListItem] = ()
        self.theme = load_theme("dark")
        self._empty = ""
        self._chosen = chosen
        self._titles = QStringListModel(self)
        self.setModel(self._titles)
        self.setItemDelegate(_Painter(self))
        self.setAccessibleName(name)
        self.setMouseTracking(True)
        self.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setLayoutMode(QListView.LayoutMode.Batched)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.clicked.connect(self._choose)

    def show_items(
        self, items: Sequence[ListItem], current: int | None, theme: Theme, empty: str = ""
    ) -> None:
        """`empty` is what the list says while it has no items."""
        self.theme, self._empty = theme, empty
        if items != self.items:
            scrolled = self.verticalScrollBar().value()
            self.items = items
            self._titles.setStringList([item.title for item in items])
            self.doItemsLayout()
            self.verticalScrollBar().setValue(scrolled)
        self.setCurrentIndex(QModelIndex() if current is None else self._titles.index(current))
        self.viewport().update()

    def keyboardSearch(self, search: str) -> None:
        """Letters are commands, so one that is disabled must not move the selection."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        before = self.currentIndex()
        super().keyPressEvent(event)
        entered = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if entered or self.currentIndex() != before:
            self._choose(self.currentIndex())

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.items:
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(self.theme["muted"]))
                room = self.viewport().rect().adjusted(24, 28, -24, 0)
                painter.drawText(room, Qt.AlignmentFlag.AlignHCenter | _WRAP, self._empty)

    def _choose(self, index: QModelIndex) -> None:
        if index.isValid() and self.items[index.row()].icon:
            self._chosen(index.row())


class _Painter(QStyledItemDelegate):
    def __init__(self, view: ItemList) -> None:
        super().__init__(view)
        self._view = view

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        item, width = self._view.items[index.row()], self._view.viewport().width()
        height = self._view.fontMetrics().height() + 2 * _PAD
        if item.detail:
            room = QRect(0, 0, width - _LEFT - _RIGHT - item.indent * _INDENT, 0)
            height += (
                QFontMetrics(self._small()).boundingRect(room, _WRAP, item.detail).height() + 2
            )
        return QSize(width, height)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        item, theme, area = self._view.items[index.row()], self._view.theme, option.rect
        line = self._view.fontMetrics().height()
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        for state, colour in (
            (QStyle.StateFlag.State_MouseOver, "raised"),
            (QStyle.StateFlag.State_Selected, "accent_soft"),
        ):
            if item.icon and (state in option.state or item.marked):
                painter.setBrush(QColor(theme[colour]))
                painter.drawRoundedRect(area.adjusted(4, 1, -4, -1), 5, 5)
        area = area.adjusted(item.indent * _INDENT, 0, 0, 0)
        painter.setFont(self._small())
        painter.setPen(QColor(theme["muted"]))
        top = area.adjusted(_LEFT, _PAD, -_RIGHT, _PAD + line - area.height())
        if item.icon:
            spot = QRect(area.left() + 12, top.center().y() - 7, 16, 16)
            icon(item.icon, theme, "disabled" if item.faint else item.colour).paint(painter, spot)
            painter.drawText(
                top, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, item.aside
            )
            painter.drawText(area.adjusted(_LEFT, _PAD + line + 2, -_RIGHT, 0), _WRAP, item.detail)
            room = top.width() - painter.fontMetrics().horizontalAdvance(item.aside) - 6
            painter.setFont(self._view.font())
            painter.setPen(QColor(theme["muted" if item.faint else "text"]))
            title = painter.fontMetrics().elidedText(item.title, Qt.TextElideMode.ElideMiddle, room)
            painter.drawText(top, Qt.AlignmentFlag.AlignLeft, title)
        else:
            painter.drawText(
                top.adjusted(12 - _LEFT, 4, 0, 4), Qt.AlignmentFlag.AlignLeft, item.title.upper()
            )
        painter.restore()

    def _small(self) -> QFont:
        font = self._view.font()
        font.setPixelSize(11)
        return font
