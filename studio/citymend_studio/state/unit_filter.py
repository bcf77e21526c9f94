"""The search, filters and sort order of the list of units."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from citymend_studio.state.city import STATUSES, CityModel, UnitRow

Column = Literal["id", "status", "errors", "range", "guessed"]


def figure_of(row: UnitRow, column: Column) -> float | None:
    """A row's number of errors, the width of its volume range as a share, or its guessed share."""
    if (outcome := row.outcome) is None:
        return None
    if column == "range":
        low, high = outcome.volume_range or (0.0, 0.0)
        return 1 - low / high if high else None
    return len(outcome.errors) if column == "errors" else outcome.guessed_share


@dataclass(frozen=True, slots=True)
class UnitFilter:
    """A search, two filters and an order. With no `order`, units come as in the file."""

    text: str = ""
    status: str | None = None
    code: int | None = None
    order: Column | None = None
    descending: bool = False

    def admits(self, row: UnitRow) -> bool:
        return (
            self.text.strip().casefold() in f"{row.name} {row.key[0]}".casefold()
            and self.status in (None, row.status)
            and (self.code is None or self.code in row.codes)
        )

    def rows_of(self, city: CityModel) -> list[int]:
        """The indices of the rows to show."""
        shown = [i for i, row in enumerate(city.rows) if self.admits(row)]
        if self.order:
            shown.sort(key=lambda i: self._rank(city.rows[i]), reverse=self.descending)
        return shown

    def _rank(self, row: UnitRow) -> Any:
        if self.order == "status":
            return STATUSES.index(row.status)
        if self.order in ("errors", "range", "guessed"):
            figure = figure_of(row, self.order)
            return -1.0 if figure is None else figure
        return re.sub(r"\d+", lambda number: number[0].zfill(20), row.name.casefold())
