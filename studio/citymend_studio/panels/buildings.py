"""The list of a file's units, with its search and filters."""

from collections import Counter
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHeaderView, QLineEdit, QSizePolicy, QTreeView

from citymend_studio.panels.items import Index
from citymend_studio.panels.style import swatch
from citymend_studio.panels.widgets import STRETCH, DropDown, Elided, Panel, column, row, tooltip
from citymend_studio.state import playing
from citymend_studio.state.captions import certainty
from citymend_studio.state.city import STATUS_NAMES, STATUSES
from citymend_studio.state.events import Changed
from citymend_studio.state.names import counted, error_name, native_keys, percent
from citymend_studio.state.session import Session
from citymend_studio.state.unit_filter import Column, figure_of

_COLUMNS: dict[Column, str] = {
    "id": "Building",
    "status": "Status",
    "errors": "Errors",
    "range": "Range",
    "guessed": "Guessed",
}
_ORDERS: tuple[tuple[str, Column | None], ...] = (
    ("As in the file", None),
    ("By id", "id"),
    ("By status", "status"),
    ("Most errors", "errors"),
    ("Widest volume range", "range"),
    ("Most guessed", "guessed"),
)
_FIGURES: tuple[Column, ...] = ("errors", "range", "guessed")
_WIDE = 380  # pixels from which the list has room for all three figures
_ROOT = QModelIndex()


class BuildingList(Panel):
    follows = Changed.ROWS | Changed.FILTER | Changed.UNIT | Changed.VIEW

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.search = QLineEdit(placeholderText="Search by id", clearButtonEnabled=True)
        self.search.setToolTip(native_keys("Show the buildings whose id holds this text (Ctrl+F)"))
        self.search.textChanged.connect(lambda text: session.set_filter(text=text))
        self.status = DropDown("Filter by status", lambda value: session.set_filter(status=value))
        self.error = DropDown("Filter by error", lambda value: session.set_filter(code=value))
        for choice in (self.status, self.error):
            choice.setMinimumWidth(60)
            choice.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.rows = _Rows(self)
        self.table = _Table(rootIsDecorated=False, uniformRowHeights=True)
        self.table.setAccessibleName("Buildings")
        self.table.setModel(self.rows)
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        header = self.table.header()
        header.setToolTip("Click a heading to sort")
        header.setStretchLastSection(False)
        header.setSectionsMovable(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        header.resizeSection(1, 68)
        for section in range(2, len(_COLUMNS)):
            header.resizeSection(section, 64)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.table.setSortingEnabled(True)
        self.table.selectionModel().selectionChanged.connect(self._pick)
        self.table.activated.connect(lambda _: playing.show_mode(session, "building"))
        self._count = Elided("small")
        self.order = DropDown("Sort the list", self._sort, _ORDERS)
        self.order.setProperty("role", "quiet")
        self._showing = False
        filters = column(self.search, row(self.status, self.error), margins=(10, 10, 10, 4))
        footer = row(self._count, STRETCH, self.order, margins=(12, 4, 10, 6))
        self.setLayout(column(filters, self.table, footer, spacing=0))

    def refresh(self, change: Changed) -> None:
        session, city, unit_filter = self.session, self.session.city, self.session.unit_filter
        if city is None:
            return
        self._showing = True
        if Changed.FILE in change:
            self.search.setText(unit_filter.text)
            self.table.header().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        if change & (Changed.ROWS | Changed.FILTER):
            self._offer_filters(city.counts(), city.error_counts())
            self.order.select(unit_filter.order)
            self._show_columns()
            self.rows.show(unit_filter.rows_of(city))
            shown, total = len(self.rows.shown), counted(len(city.rows), "unit")
            self._count.setText(total if shown == len(city.rows) else f"{shown:,} of {total}")
        self.table.setAutoScroll(Changed.UNIT in change)
        if session.selection.index in self.rows.shown:
            self.table.setCurrentIndex(
                self.rows.index(self.rows.shown.index(session.selection.index), 0)
            )
        else:
            self.table.clearSelection()
        self.table.setAutoScroll(True)
        self.table.viewport().update()
        self._showing = False

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show_columns()

    def _show_columns(self) -> None:
        """A narrow list shows one figure: that by which it is sorted, or else the errors."""
        order = self.session.unit_filter.order
        for name in _FIGURES:
            wanted = self.width() >= _WIDE or name == (order if order in _FIGURES else "errors")
            self.table.setColumnHidden(list(_COLUMNS).index(name), not wanted)

    def _sort(self, order: Column | None) -> None:
        ways = Qt.SortOrder
        way = ways.DescendingOrder if order in _FIGURES else ways.AscendingOrder
        self.table.header().setSortIndicator(list(_COLUMNS).index(order) if order else -1, way)

    def _offer_filters(self, statuses: Counter[str], codes: Counter[int]) -> None:
        unit_filter = self.session.unit_filter
        present = [s for s in STATUSES if statuses[s] or s == unit_filter.status]
        found = sorted({c for c in (*codes, unit_filter.code) if c is not None})
        self.status.offer(
            [("Any status", None), *((f"{STATUS_NAMES[s]} ({statuses[s]:,})", s) for s in present)]
        )
        self.error.offer(
            [("Any error", None), *((f"{c} {error_name(c)} ({codes[c]:,})", c) for c in found)]
        )
        self.status.select(unit_filter.status)
        self.error.select(unit_filter.code)

    def _pick(self) -> None:
        picked = self.table.selectionModel().selectedRows()
        if picked and not self._showing:
            self.session.select(self.rows.shown[picked[0].row()])


class _Table(QTreeView):
    def keyboardSearch(self, search: str) -> None:
        """Letters are commands, so one that is disabled must not move the selection."""


class _Rows(QAbstractTableModel):
    def __init__(self, panel: BuildingList) -> None:
        super().__init__(panel)
        self.shown: list[int] = []
        self._panel = panel
        self._city = panel.session.city

    def show(self, shown: list[int]) -> None:
        if shown != self.shown or self._city is not self._panel.session.city:
            self.beginResetModel()
            self.shown, self._city = shown, self._panel.session.city
            self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.shown)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(_COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        return list(_COLUMNS.values())[section] if role == Qt.ItemDataRole.DisplayRole else None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._panel.session.set_filter(
            order=list(_COLUMNS)[column] if column >= 0 else None,
            descending=order == Qt.SortOrder.DescendingOrder,
        )

    def data(self, index: Index, role: int = 0) -> Any:
        if self._city is None:
            return None
        unit = self._city.rows[self.shown[index.row()]]
        if role == Qt.ItemDataRole.DisplayRole:
            name = list(_COLUMNS)[index.column()]
            if name not in _FIGURES:
                return unit.name if name == "id" else STATUS_NAMES[unit.status]
            figure = figure_of(unit, name)
            if name == "errors":
                return f"{figure:,}" if figure else ""
            return "" if figure is None else percent(figure)
        if role == Qt.ItemDataRole.DecorationRole and index.column() == 0:
            return swatch(self._panel.theme[unit.status])
        if role == Qt.ItemDataRole.ToolTipRole:
            errors = (f"{code} {error_name(code)}" for code in unit.codes)
            return tooltip(*filter(None, (unit.name, *errors, certainty(unit.outcome))))
        return None
