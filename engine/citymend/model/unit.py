"""The thing that is validated and repaired."""

from __future__ import annotations

from dataclasses import dataclass, field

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
    """

    id: str
    lod: str
    shape: Shape
    frame: Frame = field(default_factory=Frame)
    declared: str = "Solid"
    kind: str = "Building"
    parent: str | None = None
    problem: str | None = None

    @property
    def key(self) -> tuple[str, str]:
        """What tells the unit from the others of its file."""
        return self.id, self.lod
