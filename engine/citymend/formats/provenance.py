"""Matching the polygons and vertices of a repaired shape to the input's, for all writers."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np

from citymend.model.arrays import Floats
from citymend.model.frame import Frame
from citymend.model.shape import Polygon, Shape, Solid
from citymend.model.unit import Unit

_SAME = 1e-8  # metres within which two vertices are one: above rounding noise, below any grid
_THIN = 1e-3  # a polygon's extent, over its largest, below which the texture fit ignores an axis
_NO_POINTS = np.empty((0, 3))


def source_of(polygon: Polygon, total: int) -> int | None:
    """A polygon's source, if it is one of the input's `total` polygons."""
    source = polygon.source
    return int(source) if source is not None and 0 <= source < total else None


def same_rings(new: Polygon, old: Polygon) -> bool:
    """Whether two polygons have the same points in the same order."""
    return len(new.rings) == len(old.rings) and all(map(_same_points, new.rings, old.rings))


def same_polygons(new: Sequence[Polygon], old: Sequence[Polygon]) -> bool:
    """Whether no polygon was added, dropped, moved or reordered."""
    return len(new) == len(old) and all(map(same_rings, new, old))


def only_relabelled(new: Shape, old: Shape) -> bool:
    """Whether two shapes differ in labels, and in nothing else."""
    after, before = new.polygons, old.polygons
    return (
        [list(map(len, solid)) for solid in new.solids]
        == [list(map(len, solid)) for solid in old.solids]
        and same_polygons(after, before)
        and any(a.label != b.label for a, b in zip(after, before, strict=True))
    )


def _same_points(a: Floats, b: Floats) -> bool:
    return a.shape == b.shape and (a.tobytes() == b.tobytes() or np.abs(a - b).max() <= _SAME)


def points_of(polygons: Sequence[Polygon]) -> Floats:
    """The (n, 3) points of all the polygons' rings, end to end."""
    return np.concatenate([_NO_POINTS, *(r for p in polygons for r in p.rings if len(r))])


def keys_of(points: Floats) -> list[tuple[float, ...]]:
    """Hashable keys for (n, 3) local points, equal for the same vertex."""
    return list(zip(*np.rint(points / _SAME).T.tolist(), strict=True))


def ring_origins(new: Polygon, old: Polygon) -> list[int | None]:
    """For each ring, the old ring that it continues: the exterior, or a hole that it touches."""
    holes = {key: n for n, ring in enumerate(old.rings) if n for key in keys_of(ring)}
    origins: list[int | None] = [0]
    for ring in new.rings[1:]:
        touched = (holes[key] for key in keys_of(ring) if key in holes)
        origins.append(next((number for number in touched if number not in origins), None))
    return origins


def uvs_of(new: Polygon, old: Polygon) -> dict[str, tuple[Floats, ...]]:
    """The texture coordinates of a piece of a polygon, in each theme of that polygon.

    Where the piece brings none, they follow the affine map that fits the source's best.
    """
    found = {}
    for theme, given in old.uvs.items():
        own = new.uvs.get(theme, ())
        fits = [len(uvs) for uvs in own] == [len(ring) for ring in new.rings]
        if fits and all(np.isfinite(uvs).all() for uvs in own):
            found[theme] = own
            continue
        points, uvs = np.concatenate(old.rings), np.concatenate(given)
        if len(points):
            centre, middle = points.mean(axis=0), uvs.mean(axis=0)
            slope = np.linalg.lstsq(points - centre, uvs - middle, rcond=_THIN)[0]
            known = dict(zip(keys_of(points), uvs, strict=True))
            found[theme] = tuple(
                np.array([known.get(k, uv) for k, uv in zip(keys_of(ring), guess, strict=True)])
                for ring in new.rings
                for guess in [((ring - centre) @ slope + middle).round(6)]
            )
    return found


def solids_by_part(new: Shape, old: Shape, declared: str) -> list[tuple[Solid, ...]]:
    """Group a shape's solids: those of the object itself, then those of each new BuildingPart.

    A CompositeSolid stays one as long as its polygons do, or are only cut into triangles.
    """
    if declared == "CompositeSolid":
        before, after = old.boundary, new.boundary
        cut = len(after) > len(before) and all([*map(len, p.rings)] == [3] for p in after)
        if same_polygons(after, before) or (cut and _vertices(after) == _vertices(before)):
            return [new.solids]
    return [(solid,) for solid in new.solids] or [()]


def _vertices(polygons: Sequence[Polygon]) -> set[tuple[float, ...]]:
    return set(keys_of(points_of(polygons)))


def is_composite_surface(polygons: Sequence[Polygon]) -> bool:
    """Whether polygons are a valid CompositeSurface: one connected, oriented 2-manifold."""
    from citymend.validation.unit import validate_unit  # loads numba

    unit = Unit("", "", Shape(surfaces=tuple(polygons)), declared="CompositeSurface")
    return not validate_unit(unit, as_declared=True).errors


def surface_type(shape: Shape, declared: str) -> str:
    """The geometry type for a shape's surfaces. A CompositeSurface stays one if it is valid."""
    composite = declared == "CompositeSurface" and not shape.solids
    return declared if composite and is_composite_surface(shape.surfaces) else "MultiSurface"


def map_nested(nested: Sequence[Any], value: Callable[[Polygon], Any]) -> list[Any]:
    """Apply a function to each polygon in nested sequences, keeping the nesting."""
    return [
        value(item) if isinstance(item, Polygon) else map_nested(item, value) for item in nested
    ]


def shape_like(solids: Sequence[Sequence[Sequence[Any]]], polygons: Iterator[Polygon]) -> Shape:
    """A shape whose solids are nested like `solids`. The remaining polygons are its surfaces."""
    shells = tuple(tuple(tuple(next(polygons) for _ in shell) for shell in s) for s in solids)
    return Shape(shells, tuple(polygons))


def part_ids(building: str, is_taken: Callable[[str], bool]) -> Iterator[str]:
    """Unused ids for a building's new parts."""
    return (name for n in count(1) if not is_taken(name := f"{building}-part{n}"))


def vertex_indexer(
    old: Shape, indices: Sequence[int], add: Callable[[Floats], int]
) -> Callable[[Floats], list[int]]:
    """A function from (n, 3) local points to their indices in a file's vertex list.

    Args:
        indices: the index of each point of the input shape `old`, ring by ring.
        add: appends a new (3,) local point to the list, and returns its index.
    """
    known = dict(zip(keys_of(points_of(old.polygons))[::-1], indices[::-1], strict=True))

    def index(points: Floats) -> list[int]:
        keys = keys_of(points)
        for number, key in enumerate(keys):
            if key not in known:
                known[key] = add(points[number])
        return [known[key] for key in keys]

    return index


def material_donors(polygons: Sequence[Polygon]) -> dict[str | None, int]:
    """For each label, the polygon whose material a new face of that label takes."""
    return {polygon.label: index for index, polygon in reversed(list(enumerate(polygons)))}


class FileCoordinates:
    """Converts local points to file coordinates: input vertices exactly, new ones on the grid.

    Args:
        points: the input's (n, 3) file coordinates.
    """

    def __init__(self, frame: Frame, points: Floats = _NO_POINTS) -> None:
        self._frame = frame
        self._known = dict(zip(keys_of(frame.to_local(points)), points.tolist(), strict=True))
        self._per_unit = np.where(frame.step < 1, np.rint(1 / frame.step), 1 / frame.step)

    def of(self, ring: Floats) -> list[list[float]]:
        """The file coordinates of (n, 3) local points."""
        keys = keys_of(ring)
        if any(key not in self._known for key in keys):
            grid = np.rint(self._frame.to_file(ring) * self._per_unit) / self._per_unit + 0.0
            for key, point in zip(keys, grid.tolist(), strict=True):
                self._known.setdefault(key, point)
        return [self._known[key] for key in keys]
