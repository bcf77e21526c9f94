"""The list of a file's units, with its search and filters."""

from collections import Counter
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PySide6.QtWidgets import QHeaderView, QLineEdit, QSizePolicy, QTreeView

from citymend_studio.panels.items import Index
from citymend_studio.panels.style import swatch
from citymend_studio.panels.widgets import DropDown, Panel, column, label, row, tooltip
from citymend_studio.state import playing
from citymend_studio.state.city import STATUS_NAMES, STATUSES
from citymend_studio.state.events import Changed
from citymend_studio.state.names import counted, error_name
from citymend_studio.state.session import Session
from citymend_studio.state.unit_filter import Column

_COLUMNS: dict[Column, str] = {"id": "Building", "status": "Status", "errors": "Errors"}
_ROOT = QModelIndex()


class BuildingList(Panel):
    follows = Changed.ROWS | Changed.FILTER | Changed.UNIT | Changed.VIEW

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.search = QLineEdit(placeholderText="Search by id", clearButtonEnabled=True)
        self.search.setToolTip("Show the buildings whose id holds this text (Ctrl+F)")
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
        header.resizeSection(2, 56)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.table.setSortingEnabled(True)
        self.table.selectionModel().selectionChanged.connect(self._pick)
        self.table.activated.connect(lambda _: playing.show_mode(session, "building"))
        self._count = label(role="small")
        self._showing = False
        filters = column(self.search, row(self.status, self.error), margins=(10, 10, 10, 4))
        footer = row(self._count, margins=(12, 4, 10, 6))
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
            codes = f"{unit.codes[0]}{' +' * (len(unit.codes) > 1)}" if unit.codes else ""
            return (unit.name, STATUS_NAMES[unit.status], codes)[index.column()]
        if role == Qt.ItemDataRole.DecorationRole and index.column() == 0:
            return swatch(self._panel.theme[unit.status])
        if role == Qt.ItemDataRole.ToolTipRole:
            errors = (f"{code} {error_name(code)}" for code in unit.codes)
            return tooltip(unit.name, *errors)
        return None
