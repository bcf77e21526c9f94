"""The Errors tab: a unit's faults by kind and by place, or the kinds of error in the file."""

from collections.abc import Iterator, Sequence

from citymend_studio.panels.items import ItemList, ListItem
from citymend_studio.panels.widgets import Panel, column
from citymend_studio.state import viewing
from citymend_studio.state.events import Changed
from citymend_studio.state.fault_groups import FaultGroup, fault_groups
from citymend_studio.state.names import counted, error_name
from citymend_studio.state.session import Session


class Errors(Panel):
    """A group is open for as long as what is marked lies in it."""

    follows = Changed.UNIT | Changed.REPLAY | Changed.ROWS | Changed.VIEW | Changed.FILTER

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._codes: list[int] = []
        self._groups: list[FaultGroup] = []
        self.list = ItemList("Errors", self._choose)
        self.setLayout(column(self.list, margins=(0, 4, 0, 0)))

    def refresh(self, change: Changed) -> None:
        session, model = self.session, self.session.selection.model
        if model is None:
            self._show_file()
            return
        outcome, marked = session.selection.outcome, session.view.marked_faults
        rows = list(_unfolded(fault_groups(outcome, model) if outcome else (), set(marked)))
        self._groups = [group for _, group in rows]
        items = [self._item(depth, group) for depth, group in rows]
        current = next((i for i, group in enumerate(self._groups) if group.faults == marked), None)
        empty = "The input has no errors." if outcome else "Checking…"
        self.list.show_items(items, current, self.theme, empty)
        self.list.setToolTip("Click to fly there, and to list what is there. Esc folds the list")

    def _item(self, depth: int, group: FaultGroup) -> ListItem:
        selection, first, count = self.session.selection, group.faults[0], len(group.faults)
        fault = selection.faults[first]
        is_error = selection.outcome is not None and first < len(selection.outcome.errors)
        sign, colour = ("alert-circle", "bad") if is_error else ("alert", "warn")
        amount = counted(count, "error" if is_error else "warning")
        detail = fault.message if count == 1 else ""
        if depth:
            title = group.place or f"{'Error' if is_error else 'Warning'} {first + 1}"
            sign = "map-marker-outline" if group.place else "circle-small"
            return ListItem(title, detail, sign, colour, amount * (count > 1), indent=depth)
        if count > 1:
            places = sum(bool(part.place) for part in group.parts) or 1
            detail = f"{amount} in {counted(places, 'place')}"
        return ListItem(error_name(fault.code), detail, sign, colour, f"code {fault.code}")

    def _show_file(self) -> None:
        session = self.session
        kinds = session.city.error_counts().most_common() if session.city else []
        self._codes = [code for code, _ in kinds]
        items = [
            ListItem(error_name(code), counted(n, "unit"), "alert-circle", "bad", f"code {code}")
            for code, n in kinds
        ]
        code = session.unit_filter.code
        current = self._codes.index(code) if code in self._codes else None
        self.list.show_items(items, current, self.theme, "No errors have been found.")
        self.list.setToolTip("Click an error to show only the buildings that have it")

    def _choose(self, index: int) -> None:
        session = self.session
        if session.selection.model:
            viewing.show_faults(session, self._groups[index].faults)
        else:
            code = self._codes[index]
            session.set_filter(code=None if code == session.unit_filter.code else code)


def _unfolded(
    groups: Sequence[FaultGroup], marked: set[int], depth: int = 0
) -> Iterator[tuple[int, FaultGroup]]:
    for group in groups:
        yield depth, group
        if marked and marked <= set(group.faults):
            yield from _unfolded(group.parts, marked, depth + 1)
