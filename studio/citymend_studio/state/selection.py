"""The selected unit, with its geometry, outcome, options and edits."""

from functools import cached_property

from citymend.studio_api.data import Edits, Fault, Floats, Options, Outcome, Point, as_point
from citymend.studio_api.files import Project
from citymend_studio.state.city import ENVELOPE_ROW, UnitRow
from citymend_studio.state.display_mesh import DisplayMesh, grouped_mesh
from citymend_studio.state.project import OpenProject
from citymend_studio.state.surroundings import surroundings


class UnitSelection:
    """One row of an open project, or none.

    Attributes:
        model: the unit's geometry.
        marked: the rows that are selected together with it, to be given one fix.
    """

    def __init__(self, project: OpenProject, index: int | None = None) -> None:
        self.index = index
        self.row: UnitRow | None = None if index is None else project.rows[index]
        self.model = self.row.unpack() if self.row else None
        self.marked: frozenset[int] = frozenset()
        self._project = project
        self._steering: tuple[Project, tuple[Options, Edits]] | None = None

    @property
    def steering(self) -> tuple[Options, Edits]:
        """The unit's options and edits. They are cached, since finding them hashes every ring."""
        project = self._project.current
        if self.model is None:
            return project.options, Edits()
        if self._steering is None or self._steering[0] is not project:
            self._steering = project, project.steering(self.model.unit)
        return self._steering[1]

    @cached_property
    def surroundings(self) -> DisplayMesh:
        """One polygon for each neighbour, other part and installation, in the unit's frame."""
        city = self._project.city
        if city is None or self.index is None or self.model is None or city.is_ifc:
            return grouped_mesh([])
        return surroundings(city, self.index, self.model)

    @property
    def rows(self) -> list[int]:
        """All the selected rows."""
        return [] if self.index is None else sorted({self.index, *self.marked})

    @property
    def options(self) -> Options:
        return self.steering[0]

    @property
    def edits(self) -> Edits:
        return self.steering[1]

    @property
    def outcome(self) -> Outcome | None:
        """The unit's latest outcome, without its shape."""
        return self.row.outcome if self.row else None

    @property
    def faults(self) -> tuple[Fault, ...]:
        """The unit's errors, then its warnings."""
        return (*self.outcome.errors, *self.outcome.warnings) if self.outcome else ()

    @property
    def queued(self) -> bool:
        """Whether the unit is in the queue of those that have needed a person."""
        return self.row is not None and self.row.queued

    @property
    def editable(self) -> bool:
        """Whether a unit is selected that is repaired by itself, as an IFC element is not."""
        return self.is_envelope or (self.model is not None and not self._project.is_ifc)

    @property
    def is_envelope(self) -> bool:
        """Whether it is the envelope of an IFC model, whose input is all the elements."""
        return self._project.is_ifc and self.index == ENVELOPE_ROW

    @property
    def project(self) -> Project:
        return self._project.current

    def places(self, points: Floats) -> list[Point]:
        """(n, 3) points of the unit's frame in the file's coordinates, as edits name them."""
        assert self.model is not None
        return [as_point(point) for point in self.model.unit.frame.to_file(points)]
