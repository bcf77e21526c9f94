"""The thing that is validated and repaired."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from citymend.model.frame import Frame
from citymend.model.shape import Shape


@dataclass(frozen=True, slots=True, eq=False)
class Unit:
    """One LoD of a Building or BuildingPart that has geometry of its own.

    Attributes:
        id: the city object's id; `#0`, `#1`, ... for those that have none.
        lod: as the file writes it, such as `2` or `2.2`.
        shape: the geometry, in `frame`. Each polygon's `source` is its own index.
        declared: what the file calls the geometry: `Solid`, `CompositeSolid`, `MultiSolid`,
            `CompositeSurface` or `MultiSurface`.
        kind: the city object's type. Types other than buildings are read only on request.
        parent: the id of the building that a part belongs to.
        problem: why the geometry could not be read whole. Such a unit is never repaired.
        bare: whether it comes from a plain mesh, which need not be a building.
        siblings: the building's other parts at this LoD, which a repair takes as evidence.
    """

    id: str
    lod: str
    shape: Shape
    frame: Frame = field(default_factory=Frame)
    declared: str = "Solid"
    kind: str = "Building"
    parent: str | None = None
    problem: str | None = None
    bare: bool = False
    siblings: tuple[Unit, ...] = ()

    @property
    def key(self) -> tuple[str, str]:
        """What tells the unit from the others of its file."""
        return self.id, self.lod


def with_siblings(building: Sequence[Unit]) -> list[Unit]:
    """The units of one building and its parts, each told of the others at its LoD."""
    return [
        replace(unit, siblings=others)
        if (others := tuple(u for u in building if u is not unit and u.lod == unit.lod))
        else unit
        for unit in building
    ]
