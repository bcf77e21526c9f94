"""Compare two closed surfaces: do they overlap, share faces or coincide?

Each surface is cut wherever the other comes near, so that a piece lies wholly inside the other,
outside it or on it. A point-in-solid test beside each piece then tells which. The checks of
voids, composites and building parts rest on this.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from citymend.geometry.boxes import overlapping
from citymend.geometry.containment import signed_distances
from citymend.geometry.cutting import cut_triangles
from citymend.geometry.planes import plane_axes
from citymend.geometry.rays import nearest, tree_of
from citymend.model.arrays import Bools, Floats, Ints, as_point
from citymend.validation.findings import Finding, length_text
from citymend.validation.limits import THINNEST
from citymend.validation.polygon_mesh import PolygonMesh

# Lengths in tolerances.
CUT = 1 / 8  # the thinnest piece that is cut off: too thin to matter to a probe
_MARGIN = 0.5  # the distance from a surface at which a probe is clearly on one side
_JUST_BEHIND = -1.1 * _MARGIN  # the step from a piece to just beyond that margin in its own solid
_ACROSS = 1.1 + _MARGIN  # the step to just beyond that margin of a surface one tolerance away

_MEASURED = 64  # of the largest overlapping pieces, whose depth is measured for the message
_SEAM = 10 * THINNEST  # metres by which pieces are grown to join them into an outline
_WHOLE = 0.9999  # the share of a surface's area that counts as all; the rest are slivers


@dataclass(frozen=True, slots=True, eq=False)
class ClosedSurface:
    """A solid's boundary: (n, 3) vertices, (m, 3) outward triangles, and their (m,) polygons."""

    vertices: Floats
    triangles: Ints
    polygons: Ints

    def inverted(self) -> "ClosedSurface":
        """The same surface, facing the other way."""
        return ClosedSurface(self.vertices, self.triangles[:, ::-1].copy(), self.polygons)


def surface_of(meshes: Sequence[PolygonMesh]) -> ClosedSurface:
    """Join some valid shells into one surface."""
    starts = np.cumsum([0] + [len(mesh.points) for mesh in meshes])
    return ClosedSurface(
        np.concatenate([mesh.points for mesh in meshes]),
        np.concatenate([mesh.triangles + n for mesh, n in zip(meshes, starts, strict=False)]),
        np.concatenate([mesh.triangle_owners + mesh.first for mesh in meshes]),
    )


def nearby_pairs(surfaces: Sequence[ClosedSurface], reach: float) -> list[tuple[int, int]]:
    """The pairs of surfaces whose boxes are within `reach`, lower index first."""
    boxes = np.array([(s.vertices.min(axis=0), s.vertices.max(axis=0)) for s in surfaces])
    boxes = boxes.reshape(-1, 6)
    boxes[:, 3:] += max(reach, THINNEST)
    return [(i, j) for i, j in overlapping(boxes, boxes).tolist() if i < j]


class CutSurface:
    """A closed surface in k convex pieces, and how each piece lies to another surface."""

    def __init__(self, surface: ClosedSurface, other: ClosedSurface, tolerance: float) -> None:
        self.surface, self.other, self.tolerance = surface, other, tolerance
        self.pieces = cut_triangles(
            surface.vertices, surface.triangles, other.vertices, other.triangles, CUT * tolerance
        )
        self.polygons = surface.polygons[self.pieces.triangles]

    @cached_property
    def overlapping(self) -> Bools:
        """(k,) whether both solids fill the space just behind the piece."""
        result = self._side(self.other, _JUST_BEHIND) > 0
        if result.any():  # the piece's own solid may be thinner than the step
            result &= self._side(self.surface, _JUST_BEHIND) > 0
        return result

    @property
    def outside(self) -> Bools:
        """(k,) whether the space just behind the piece is outside the other solid."""
        return self._side(self.other, _JUST_BEHIND) < 0

    @cached_property
    def facing(self) -> Bools:
        """(k,) whether the piece lies on the other surface, with that solid in front of it."""
        return (self._side(self.other, _ACROSS) > 0) & (self._side(self.other, -_ACROSS) < 0)

    @cached_property
    def aligned(self) -> Bools:
        """(k,) whether the piece lies on the other surface, with that solid behind it."""
        return (self._side(self.other, -_ACROSS) > 0) & (self._side(self.other, _ACROSS) < 0)

    def coincides(self) -> bool:
        """Whether the whole surface lies on the other, and faces as it does."""
        return bool(self.pieces.areas[self.aligned].sum() > _WHOLE * self.pieces.areas.sum())

    def _side(self, solid: ClosedSurface, step: float) -> Floats:
        """Probe `step` tolerances in front of each piece: 1 inside, -1 outside, 0 if unclear."""
        probes = self.pieces.centres + step * self.tolerance * self.pieces.normals
        margin = _MARGIN * self.tolerance
        return np.trunc(signed_distances(solid.vertices, solid.triangles, probes, margin) / margin)

    def largest(self, chosen: Bools) -> list[float]:
        """The centre of the largest chosen piece."""
        return self.pieces.centres[(self.pieces.areas * chosen).argmax()].tolist()

    def outline(self, chosen: Bools) -> list[list[float]]:
        """A loop about the chosen pieces of the polygon that has most of them."""
        import shapely  # slow to import, and seldom needed

        corners, starts, _, centres, normals, areas = self.pieces
        polygon = np.bincount(self.polygons[chosen], areas[chosen] + _SEAM**2).argmax()
        pieces = np.flatnonzero(chosen & (self.polygons == polygon))
        centre, axes = centres[pieces[0]], np.array(plane_axes(as_point(normals[pieces[0]])))
        flat = (corners - centre) @ axes.T
        hulls = [shapely.multipoints(flat[starts[k] : starts[k + 1]]) for k in pieces]
        grown = shapely.buffer(shapely.convex_hull(hulls), _SEAM, quad_segs=1)
        patch = max(shapely.get_parts(shapely.union_all(grown)), key=shapely.area)
        loop = shapely.get_coordinates(patch.simplify(3 * _SEAM).exterior)
        return (centre + loop @ axes).tolist()


def cut_pair(
    one: ClosedSurface, other: ClosedSurface, tolerance: float = THINNEST
) -> tuple[CutSurface, CutSurface]:
    """Cut two surfaces by each other. What is thinner than `tolerance` metres is ignored."""
    tolerance = max(tolerance, THINNEST)
    return CutSurface(one, other, tolerance), CutSurface(other, one, tolerance)


@dataclass(frozen=True, slots=True, eq=False)
class Overlap:
    """Space that two solids both fill.

    Attributes:
        place: the point of either surface that was found deepest in the other solid.
        depth: how deep that is, in metres.
        polygons: for each of the two solids, its polygons that bound the common space.
        path: a loop about the largest patch of one surface that lies in the other solid.
    """

    place: list[float]
    depth: float
    polygons: tuple[list[int], list[int]]
    path: list[list[float]]

    def finding(self, code: int, clause: str, polygons: Iterable[int]) -> Finding:
        """The overlap as an error, whose message is `clause` and the depth, if there is any."""
        extent = f" by {length_text(self.depth)} or more" if self.depth > THINNEST else ""
        return Finding(code, f"{clause}{extent}.", self.place, polygons, self.depth, "m", self.path)


def overlap_of(ours: CutSurface, theirs: CutSurface) -> Overlap | None:
    """The overlap of a pair from `cut_pair`, if there is one."""
    sides = [side for side in (ours, theirs) if side.overlapping.any()]
    if not sides:
        return None
    deepest = []
    for side in sides:
        order = np.argsort(-side.pieces.areas[side.overlapping])[:_MEASURED]
        places = side.pieces.centres[side.overlapping][order]
        _, depths = nearest(tree_of(side.other.vertices[side.other.triangles]), places, np.inf)
        deepest.append((float(depths.max()), places[depths.argmax()].tolist()))
    depth, place = max(deepest)
    polygons = ours.polygons[ours.overlapping], theirs.polygons[theirs.overlapping]
    widest = max(sides, key=lambda side: side.pieces.areas[side.overlapping].max())
    path = widest.outline(widest.overlapping)
    return Overlap(place, depth, (polygons[0].tolist(), polygons[1].tolist()), path)
