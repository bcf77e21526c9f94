"""The open file with its project, and the units that still need a person."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from citymend.studio_api.data import Options, Outcome, StoredSolid, stored_solid
from citymend.studio_api.files import Key, Project, UnitEdits
from citymend_studio.state.city import NEEDS_A_PERSON, CityModel, UnitRow
from citymend_studio.state.history import History
from citymend_studio.state.measures import CityMeasures


@dataclass(eq=False)
class OpenProject:
    """A city model and the history of a person's edits to it. With no `city`, nothing is open.

    Attributes:
        path: the project file, once there is one.
        saved_early: whether that was written before all solids were worked out.
    """

    city: CityModel | None = None
    history: History = field(default_factory=lambda: History(Project(Path(), "")))
    path: Path | None = None
    saved_early: bool = False
    _solids: dict[tuple[Key, UnitEdits, Options], StoredSolid | None] = field(default_factory=dict)
    measures: CityMeasures = field(default_factory=CityMeasures)

    @property
    def current(self) -> Project:
        """The options, edits and decisions that are in force."""
        return self.history.project

    def keep_solid(self, project: Project, row: UnitRow, outcome: Outcome) -> None:
        """Remember the result of a unit's edits in a project, for when that project is saved."""
        own = project.units.get(row.key)
        if not own or own.edits.solid or own.fingerprint == row.stale:
            return
        if outcome.status == "repaired":
            solid = stored_solid(row.unpack(siblings=False).unit, outcome)
            self._solids[row.key, own, project.options] = solid
            if self.saved_early and solid and project.units == self.current.units:
                self.history.saved = None

    def with_solids(self) -> Project:
        """The current project, with the solid that each unit's edits have come to."""
        project, units = self.current, dict(self.current.units)
        for key, own in project.units.items():
            if not own.edits.solid and (solid := self._solids.get((key, own, project.options))):
                units[key] = replace(own, edits=replace(own.edits, solid=solid))
        return replace(project, units=units)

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


def repair_settings(project: Project, key: Key) -> tuple[Options, UnitEdits | None]:
    """What of a project bears on a unit's repair. An outcome holds while this stays the same."""
    return project.options, project.units.get(key)
