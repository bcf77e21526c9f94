"""How two closed surfaces lie to each other.

Each surface is cut wherever the other comes near, so that a piece lies wholly inside the other,
outside it or on it. One point of each piece then tells which.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from citymend.geometry.boxes import box_pairs
from citymend.geometry.containment import signed_distances
from citymend.geometry.cutting import cut_triangles
from citymend.geometry.planes import plane_axes
from citymend.geometry.rays import nearest, tree_of
from citymend.model.arrays import Bools, Floats, Ints, as_point
from citymend.validation.findings import length_text
from citymend.validation.mesh import Mesh

THINNEST = 1e-6  # metres: the finest tolerance at which bodies can be compared

_PROBES = 64  # pieces of each body whose depth is measured
_JUST_BEHIND, _CLEAR = -0.55, 1.6  # steps off a piece, in tolerances
_SEAM = 1e-5  # metres by which pieces are grown to join them


@dataclass(frozen=True, slots=True, eq=False)
class Body:
    """Closed triangles that face outward: (n, 3) vertices, (m, 3) triangles, (m,) polygons."""

    vertices: Floats
    triangles: Ints
    polygons: Ints

    def inverted(self) -> "Body":
        """The same surface, facing the other way."""
        return Body(self.vertices, self.triangles[:, ::-1].copy(), self.polygons)

    @property
    def box(self) -> Floats:
        """The low corner, then the high corner."""
        return np.concatenate([self.vertices.min(axis=0), self.vertices.max(axis=0)])


def body_of(meshes: Sequence[Mesh]) -> Body:
    """The body that some valid shells bound."""
    if len(meshes) == 1:
        [mesh] = meshes
        return Body(mesh.points, mesh.triangles, mesh.triangle_owners + mesh.first)
    starts = np.cumsum([0] + [len(mesh.points) for mesh in meshes])
    return Body(
        np.concatenate([mesh.points for mesh in meshes]),
        np.concatenate([mesh.triangles + n for mesh, n in zip(meshes, starts, strict=False)]),
        np.concatenate([mesh.triangle_owners + mesh.first for mesh in meshes]),
    )


def neighbours(bodies: Sequence[Body], reach: float) -> list[tuple[int, int]]:
    """The pairs of bodies whose boxes are within `reach`, lower index first."""
    boxes = np.array([body.box for body in bodies]).reshape(-1, 6)
    boxes[:, 3:] += reach
    return sorted((i, j) for i, j in box_pairs(boxes, boxes).tolist() if i < j)


@dataclass(eq=False)
class Pieces:
    """The pieces of one body's surface, and how each lies to another body.

    Attributes:
        places: (k, 3) a point of each; `normals`, `areas` and `polygons` go with it.
        corners: (c, 3) the pieces' corners; `starts` (k + 1,) where each piece's begin.
    """

    places: Floats
    normals: Floats
    areas: Floats
    polygons: Ints
    corners: Floats
    starts: Ints
    body: Body
    other: Body
    tolerance: float

    @cached_property
    def overlapping(self) -> Bools:
        """(k,) whether both bodies fill the space just behind the piece."""
        result = self._depths(self.other, _JUST_BEHIND) >= self.tolerance / 2
        if result.any():  # the body may be thinner than the step
            result &= self._depths(self.body, _JUST_BEHIND) >= self.tolerance / 2
        return result

    @property
    def outside(self) -> Bools:
        """(k,) whether the other body does not fill the space just behind it."""
        return self._depths(self.other, _JUST_BEHIND) <= -self.tolerance / 2

    @cached_property
    def facing(self) -> Bools:
        """(k,) whether it lies on the other surface, with that body in front of it."""
        return self._between(_CLEAR, -_CLEAR)

    @cached_property
    def aligned(self) -> Bools:
        """(k,) whether it lies on the other surface, with that body behind it."""
        return self._between(-_CLEAR, _CLEAR)

    def _between(self, inside: float, outside: float) -> Bools:
        one, other = self._depths(self.other, inside), self._depths(self.other, outside)
        return (one >= self.tolerance / 2) & (other <= -self.tolerance / 2)

    def _depths(self, body: Body, step: float) -> Floats:
        """How deep in a body the points lie that are `step` tolerances in front of the pieces."""
        probes = self.places + step * self.tolerance * self.normals
        return signed_distances(body.vertices, body.triangles, probes, self.tolerance / 2)

    def largest(self, chosen: Bools) -> list[float]:
        """The point of the largest chosen piece."""
        return self.places[(self.areas * chosen).argmax()].tolist()

    def outline(self, chosen: Bools) -> list[list[float]]:
        """A loop about the chosen pieces of the polygon that has most of them."""
        import shapely  # slow to import, and seldom needed

        polygon = np.bincount(self.polygons[chosen], self.areas[chosen] + _SEAM**2).argmax()
        pieces = np.flatnonzero(chosen & (self.polygons == polygon))
        centre, normal = self.places[pieces[0]], as_point(self.normals[pieces[0]])
        axes = np.array(plane_axes(normal))
        flat = (self.corners - centre) @ axes.T
        hulls = [shapely.multipoints(flat[self.starts[k] : self.starts[k + 1]]) for k in pieces]
        grown = shapely.buffer(shapely.convex_hull(hulls), _SEAM, quad_segs=1)
        patch = max(shapely.get_parts(shapely.union_all(grown)), key=shapely.area)
        loop = shapely.get_coordinates(patch.simplify(3 * _SEAM).exterior)
        return (centre + loop @ axes).tolist()

    def coincide(self) -> bool:
        """Whether the whole surface, slivers apart, lies on the other and faces as it does."""
        return bool(self.areas[self.aligned].sum() > 0.9999 * self.areas.sum())


def pieces_of(body: Body, other: Body, tolerance: float) -> Pieces:
    """Cut the surface of `body` by `other`, ignoring what is thinner than the tolerance."""
    corners, starts, sources, places, normals, areas = cut_by(body, other, tolerance / 8)
    polygons = body.polygons[sources]
    return Pieces(places, normals, areas, polygons, corners, starts, body, other, tolerance)


def cut_by(
    body: Body, other: Body, tolerance: float
) -> tuple[Floats, Ints, Ints, Floats, Floats, Floats]:
    """What `cut_triangles` gives for the triangles of `body` and those of `other`."""
    return cut_triangles(body.vertices, body.triangles, other.vertices, other.triangles, tolerance)


@dataclass(frozen=True, slots=True, eq=False)
class Overlap:
    """Space that two bodies both fill.

    Attributes:
        place: the point of either surface that was found deepest in the other body.
        depth: how deep that is, in metres.
        polygons: for each of the two bodies, its polygons that bound the common space.
        path: a loop about the largest patch of one surface that lies in the other body.
    """

    place: list[float]
    depth: float
    polygons: tuple[list[int], list[int]]
    path: list[list[float]]

    @property
    def extent(self) -> str:
        """The depth as the end of a sentence; nothing where the surfaces coincide."""
        return f" by {length_text(self.depth)} or more" if self.depth > THINNEST else ""


def overlap_of(one: Body, ours: Pieces, other: Body, theirs: Pieces) -> Overlap | None:
    """The overlap that the pieces of two bodies show, if any."""
    deepest = []
    for pieces, host in ((ours, other), (theirs, one)):
        if pieces.overlapping.any():
            order = np.argsort(-pieces.areas[pieces.overlapping])[:_PROBES]
            places = pieces.places[pieces.overlapping][order]
            found = nearest(tree_of(host.vertices[host.triangles]), places, np.inf)[1]
            deepest.append((float(found.max()), places[found.argmax()].tolist()))
    if not deepest:
        return None
    depth, place = max(deepest)
    polygons = ours.polygons[ours.overlapping], theirs.polygons[theirs.overlapping]
    widest = max(ours, theirs, key=lambda pieces: pieces.areas[pieces.overlapping].max(initial=-1))
    path = widest.outline(widest.overlapping)
    return Overlap(place, depth, (polygons[0].tolist(), polygons[1].tolist()), path)
