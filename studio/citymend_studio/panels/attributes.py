"""The Info tab: the attributes of the selected unit, and of the building that it is a part of."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from citymend_studio.panels.widgets import Panel, column, label, row, tooltip
from citymend_studio.state import files
from citymend_studio.state.events import Changed
from citymend_studio.state.session import Session

_LONGEST = 2000  # characters of a value that are shown


class Attributes(Panel):
    follows = Changed.UNIT | Changed.ROWS

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.table = QTreeWidget(columnCount=2)
        self.table.setRootIsDecorated(False)
        self.table.setAccessibleName("Attributes")
        self.table.setHeaderLabels(["Attribute", "Value"])
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self._note, self._shown = label(role="small", wrap=True), list[tuple[str, str]]()
        self.setLayout(column(self.table, row(self._note, margins=(12, 4, 12, 8)), spacing=0))

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh(Changed.UNIT)

    def refresh(self, change: Changed) -> None:
        city, model = self.session.city, self.session.selection.model
        if not self.isVisible():
            return
        pairs, note = [], "Select a building to see its attributes."
        if city and model:
            files.read_attributes(self.session)
            unit, known = model.unit, city.attributes or {}
            own = known.get(unit.id, ())
            if unit.parent:
                own = (*own, ("Part of", unit.parent), *known.get(unit.parent, ()))
            pairs = [("Id", unit.id), ("Geometry", unit.declared), *own]
            reading = self.session.activities.titled(files.READING_ATTRIBUTES)
            note = "Reading…" if reading else "" if own else "No attributes were found."
        self._note.setText(note)
        self._note.setVisible(bool(note))
        if pairs != self._shown:
            self._shown = pairs
            self.table.clear()
            for name, value in pairs:
                item = QTreeWidgetItem(self.table, [name, " ".join(value[:_LONGEST].split())])
                for i in range(2):
                    item.setToolTip(i, tooltip(name, value[:_LONGEST]))
