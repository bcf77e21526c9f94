"""The inspector's measures: those of the selected unit, or the totals of the file."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout

from citymend_studio.panels.commands import Commands
from citymend_studio.panels.widgets import STRETCH, Panel, button, column, framed, label, row
from citymend_studio.state import measuring
from citymend_studio.state.events import Changed
from citymend_studio.state.measures import MEASURES, measure_text
from citymend_studio.state.session import Session

_NO_TOTAL = ("guessed_share", "height", "eaves_height")


class MeasuresCard(Panel):
    follows = Changed.UNIT | Changed.ROWS | Changed.VIEW | Changed.PROJECT | Changed.ACTIVITY

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session)
        self.values = {name: label(role="small") for name in MEASURES}
        self.state, grid = label(role="small"), QGridLayout()
        grid.setContentsMargins(10, 6, 10, 6)
        grid.setSpacing(4)
        grid.setColumnMinimumWidth(2, 4)
        for number, (name, value) in enumerate(self.values.items()):
            line, place = divmod(number, 2)
            value.setAlignment(Qt.AlignmentFlag.AlignRight)
            value.setProperty("tone", "text")
            title = label(MEASURES[name][1], "small")
            title.setToolTip(MEASURES[name][0].capitalize())
            grid.addWidget(title, line, 3 * place)
            grid.addWidget(value, line, 3 * place + 1)
        self._card = framed(grid, "card")
        head = row(button(commands["measures"], "word"), STRETCH, self.state)
        self.setLayout(column(head, self._card, margins=(12, 4, 12, 0), spacing=2))

    def refresh(self, change: Changed) -> None:
        session, measures = self.session, self.session.project.measures
        self.setVisible(measuring.can_measure(session))
        self._card.setVisible(measures.shown)
        self.state.setVisible(measures.shown)
        if not (measures.shown and session.city):
            return
        selected, city = session.selection.row, session.city
        keys = [selected.key] if selected else [city.rows[i].key for i in city.drawn]
        current = measures.project == session.project.current
        rows = [measures.rows[key] for key in keys if current and key in measures.rows]
        for name, shown in self.values.items():
            values = [own[name] for own in rows if own[name] is not None]
            has_total = values and (selected or name not in _NO_TOTAL)
            shown.setText(measure_text(name, sum(values) if has_total else None))
        count = sum(own["volume"] is not None for own in rows)
        if not current:
            busy = session.activities.titled(measuring.MEASURING)
            self.state.setText("Measuring…" if busy else "Not measured")
        elif selected:
            self.state.setText("" if count else "Held units are not measured")
        else:
            self.state.setText(f"Totals of {count:,} of {len(keys):,} objects")
