"""The search, filters and sort order of the list of units."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from citymend_studio.state.city import STATUSES, CityModel, UnitRow

Column = Literal["id", "status", "errors"]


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
        if self.order == "errors":
            return not row.codes, row.codes
        return re.sub(r"\d+", lambda number: number[0].zfill(20), row.name.casefold())
