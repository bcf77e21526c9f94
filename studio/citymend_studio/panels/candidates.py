"""The Candidates tab: the head of the carving's priority queue at the step on show."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from citymend_studio.panels.widgets import Panel, column, label, row
from citymend_studio.state.events import Changed
from citymend_studio.state.names import counted, heuristic_name
from citymend_studio.state.session import Session

_SHOWN = 12


class Candidates(Panel):
    follows = Changed.STEP | Changed.REPLAY

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setAccessibleName("Candidates")
        self.table.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self._items = [QTreeWidgetItem(self.table) for _ in range(_SHOWN)]
        self._note = label(role="small", wrap=True)
        self.setLayout(column(row(self._note, margins=(12, 8, 12, 0)), self.table, spacing=4))

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh(Changed.STEP)

    def refresh(self, change: Changed) -> None:
        if not self.isVisible():
            return
        carving = self.session.replay.carving if self.session.replay else None
        queue = carving.queue_at(self.session.playback.position) if carving is not None else []
        note = "While a building is carved, the tetrahedra that are next in line are listed here."
        if "cut" in self.session.stages:
            note = "The graph cut has no queue: it decides all cells at once."
        self._note.setText(
            f"{counted(len(queue), 'candidate')}, the next first." if queue else note
        )
        names = list(queue[0].scores) if queue else []
        self.table.setHeaderHidden(not queue)
        self.table.setColumnCount(len(names) + 1)
        self.table.setHeaderLabels(["Tetrahedron", *map(heuristic_name, names)])
        for i, item in enumerate(self._items):
            item.setHidden(i >= len(queue))
            if i < len(queue):
                item.setText(0, f"{queue[i].tetrahedron}{' (waits)' * queue[i].postponed}")
                for j, score in enumerate(queue[i].scores.values(), 1):
                    item.setText(j, f"{score:.4g}")
