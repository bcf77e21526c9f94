"""The open file with its project, and the units that still need a person."""

from dataclasses import dataclass, field
from pathlib import Path

from citymend.studio_api.files import Project
from citymend_studio.state.city import NEEDS_A_PERSON, CityModel, UnitRow
from citymend_studio.state.history import History


@dataclass(eq=False)
class OpenProject:
    """A city model and the history of a person's edits to it. With no `city`, nothing is open.

    Attributes:
        path: the project file, once there is one.
    """

    city: CityModel | None = None
    history: History = field(default_factory=lambda: History(Project(Path(), "")))
    path: Path | None = None

    @property
    def current(self) -> Project:
        """The options, edits and decisions that are in force."""
        return self.history.project

    @property
    def rows(self) -> list[UnitRow]:
        return self.city.rows if self.city else []

    @property
    def is_ifc(self) -> bool:
        return self.city is not None and self.city.is_ifc

    def waiting(self) -> list[int]:
        """The rows that still need a person."""
        return [
            i
            for i, row in enumerate(self.rows)
            if row.status in NEEDS_A_PERSON and self.decision_on(i) is None
        ]

    def decision_on(self, index: int) -> str | None:
        """The decision on a row. Accepting is void while later edits leave no result to save."""
        row = self.rows[index]
        own = self.current.units.get(row.key)
        if own is None or own.fingerprint == row.stale:
            return None
        decision = own.edits.decision
        return None if decision == "accept" and row.status == "failed" else decision
