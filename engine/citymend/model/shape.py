"""Polygons, shells and solids."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from citymend.model.arrays import Floats


@dataclass(frozen=True, slots=True, eq=False)
class Polygon:
    """A surface patch, as the file gives it or as a repair made it. It need not be valid.

    Attributes:
        rings: (n, 3) arrays in the unit's frame, exterior first, without the closing point.
        label: the CityGML surface type, such as `RoofSurface` or `Window`.
        id: the id in the file. A polygon that a repair cut keeps it on its largest piece.
        source: the index in the input's `Shape.polygons` of the polygon that this is, or is a
            piece of; None for a new face. Writers find materials, images and the semantic
            object through it.
        uvs: for each texture theme, one (n, 2) array a ring.
        unclosed: the rings whose last point in the file was not their first.
    """

    rings: tuple[Floats, ...]
    label: str | None = None
    id: str | None = None
    source: int | None = None
    uvs: Mapping[str, tuple[Floats, ...]] = field(default_factory=dict)
    unclosed: tuple[int, ...] = ()

    def flipped(self) -> Polygon:
        """The same polygon, facing the other way."""
        uvs = {theme: tuple(ring[::-1] for ring in rings) for theme, rings in self.uvs.items()}
        return replace(self, rings=tuple(ring[::-1] for ring in self.rings), uvs=uvs)


Shell = tuple[Polygon, ...]
Solid = tuple[Shell, ...]  # the exterior shell, then the voids


@dataclass(frozen=True, slots=True, eq=False)
class Shape:
    """All the geometry of one unit.

    Attributes:
        solids: in a repaired shape, the largest comes first.
        surfaces: polygons that are in no solid: everything, where the file has no solid, and
            otherwise sheets such as roof overhangs.
    """

    solids: tuple[Solid, ...] = ()
    surfaces: tuple[Polygon, ...] = ()

    @property
    def boundary(self) -> list[Polygon]:
        """The polygons of the solids, shell by shell."""
        polygons: list[Polygon] = []
        for solid in self.solids:
            for shell in solid:
                polygons += shell
        return polygons

    @property
    def polygons(self) -> list[Polygon]:
        """The boundary, then the surfaces. Polygon indices everywhere count in this order."""
        return [*self.boundary, *self.surfaces]

    @property
    def has_voids(self) -> bool:
        """Whether any solid has an inner shell."""
        return any(len(solid) > 1 for solid in self.solids)

    def mapped(self, function: Callable[[Polygon], Polygon]) -> Shape:
        """The same structure with `function` of each polygon, called in the order of `polygons`."""
        solids = tuple(tuple(tuple(map(function, shell)) for shell in s) for s in self.solids)
        return Shape(solids, tuple(map(function, self.surfaces)))

    def as_solids(self) -> tuple[Solid, ...]:
        """The solids; where there are none, the surfaces taken as one shell."""
        return self.solids or ((self.surfaces,),)
