"""A candidate: a method's result, valid as it will be written, and measured against the input."""

from dataclasses import dataclass
from functools import cached_property

from citymend.geometry.measures import cone_volumes, normals_and_areas
from citymend.geometry.triangulation import Triangulated, triangulate
from citymend.model.arrays import Floats, Ints
from citymend.model.options import Options
from citymend.model.shape import Shape
from citymend.model.surface import Surface
from citymend.pipeline.choose.fidelity import Fidelity, measure
from citymend.pipeline.choose.likelihood import NewFaces, cost_of, new_faces
from citymend.pipeline.extract.finish import finish
from citymend.pipeline.label.labelling import Labelling
from citymend.pipeline.parameters import (
    CLEAR_IRREGULAR,
    CLEAR_MEASURES,
    LEAN_GROWTH,
    LEAN_SPARE,
    MEASURE_LIMITS,
)
from citymend.pipeline.prepare.original import Original


@dataclass(frozen=True, eq=False)
class Candidate:
    """A valid shape, and how likely it is to be the building.

    Attributes:
        labelling: the cells that it is the boundary of; None for local repair.
        mesh: the shape's triangles.
        bloat: its polygons over those of a lean result.
        cost: how unlikely it is; see `likelihood`.
    """

    method: str
    labelling: Labelling | None
    surface: Surface
    shape: Shape
    mesh: Triangulated
    fidelity: Fidelity
    new: NewFaces
    bloat: float
    cost: float

    @cached_property
    def solid(self) -> tuple[Floats, Ints]:
        """The vertices, and the triangles that bound the solids."""
        vertices, triangles, owners = self.mesh
        return vertices, triangles[: owners.searchsorted(len(self.shape.boundary))]

    @cached_property
    def volume(self) -> float:
        """In cubic metres."""
        return float(cone_volumes(*self.solid).sum())

    @property
    def area(self) -> float:
        """Square metres of the solids' boundary."""
        return float(normals_and_areas(*self.solid)[1].sum())

    @property
    def faithful(self) -> bool:
        """Whether it is true enough to the input to be written without a person's word."""
        return self.fidelity.over(MEASURE_LIMITS) is None

    @property
    def is_plain(self) -> bool:
        """Whether it is lean, and hardly any of its new faces are irregular."""
        dented = self.new.irregular > 0 and self.new.irregular > CLEAR_IRREGULAR * self.area
        return self.bloat <= 1 and not dented

    @property
    def flaw(self) -> str:
        """Why another method may do better, as a clause; empty if nothing speaks against it."""
        if excess := self.fidelity.over(CLEAR_MEASURES):
            return excess[0]
        if self.bloat > 1:
            return f"it would take {len(self.shape.polygons)} polygons"
        dent = f"{self.new.irregular:.3g} m² of its new faces lie in no plane of the input"
        return "" if self.is_plain else dent


def certify(
    method: str,
    surface: Surface,
    labelling: Labelling | None,
    original: Original,
    options: Options,
    noise: float,
) -> Candidate:
    """Make polygons of a surface, validate them, and measure them against the input.

    Raises:
        Refusal: if it gives no valid shape.
    """
    shape, surface = finish(surface, original, options)
    bloat = len(shape.polygons) / (LEAN_GROWTH * len(original.polygons) + LEAN_SPARE)
    if bloat > 1:  # a bent polygon has to be split, whatever the method
        bloat = len(shape.polygons) / (LEAN_GROWTH * original.flat_pieces + LEAN_SPARE)
    mesh = triangulate(shape.polygons)
    fidelity = measure(original, shape, mesh, noise, capped=surface.capped)
    new = new_faces(original, shape, mesh, noise, capped=surface.capped)
    cost = cost_of(original, new, fidelity, bloat)
    return Candidate(method, labelling, surface, shape, mesh, fidelity, new, bloat, cost)
