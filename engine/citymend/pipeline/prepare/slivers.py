"""Geometrical constraint II: remove ill-shaped triangles (Zhao et al. 2018, section 4.2.2).

A sliver has a sharp angle and next to no area. After Botsch and Kobbelt (2001), one with an angle
near 180 degrees has its longest edge flipped, and the others are collapsed at their shortest edge.
"""

import math
from collections.abc import Sequence

import numpy as np

from citymend.geometry.boxes import overlapping, triangle_boxes
from citymend.geometry.grouping import parts_of, renumbered
from citymend.geometry.intersection import crossing
from citymend.geometry.jit import jit
from citymend.geometry.measures import normals_and_areas, side_lengths
from citymend.geometry.noding import triangle_edges, with_points
from citymend.geometry.planes import fit_plane
from citymend.geometry.rays import nearest, tree_over
from citymend.geometry.tetrahedra import MICROMETRES
from citymend.geometry.triangulation import pack
from citymend.geometry.vectors import row
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.shape import Polygon
from citymend.pipeline.parameters import FLIP_ANGLE, MAX_TURN, SLIVER_ANGLE, SLIVER_WIDTH
from citymend.pipeline.prepare.decompose import Decomposition

_SLIVER_SINE = math.sin(math.radians(SLIVER_ANGLE))


def remove_slivers(
    pieces: Decomposition, polygons: Sequence[Polygon], tolerance: float
) -> Decomposition:
    """Flip and collapse the slivers of a decomposition of `polygons` that are not needed.

    A flip stays within one polygon. A collapse removes a vertex that cutting made, or one of a
    polygon that is itself a sliver and bends the boundary of an otherwise flat hole. Every other
    polygon keeps its vertices, and its outline to within `tolerance`. No vertex moves, and a
    removed one lies within `SLIVER_WIDTH` of the result. No triangle crosses or turns over.
    """
    ill_shaped, widths = _ill_shaped(pieces.vertices, pieces.triangles)
    if not np.count_nonzero(ill_shaped):
        return pieces
    owners, count = pieces.polygons[:, 0], len(polygons)
    thin = np.bincount(owners, ill_shaped, count) > 0
    thin &= np.bincount(owners, widths >= SLIVER_WIDTH, count) == 0
    mesh = _EditableMesh(pieces, thin, tolerance)
    flipped = sum(bool(mesh.flip(*edge)) for edge in _flippable_edges(pieces, ill_shaped).tolist())
    waiting, collapsed = _removable_vertices(pieces, polygons, ill_shaped, thin, tolerance), 0
    while len(left := [v for v in waiting if not mesh.collapse(v)]) < len(waiting):
        waiting, collapsed = left, collapsed + len(waiting) - len(left)
    if not flipped + collapsed:
        return pieces
    used, triangles = renumbered(mesh.triangles)
    return pieces._replace(
        vertices=pieces.vertices[used],
        triangles=triangles,
        polygons=mesh.polygons,
        flipped=pieces.flipped + flipped,
        collapsed=pieces.collapsed + collapsed,
    )


@jit
def _ill_shaped(vertices: Floats, triangles: Ints) -> tuple[Bools, Floats]:
    """(m,) whether each triangle is a sliver, and its height over its longest edge."""
    lengths, widths = side_lengths(vertices, triangles), normals_and_areas(vertices, triangles)[1]
    ill_shaped = np.empty(len(triangles), np.bool_)
    for t in range(len(triangles)):
        a, b, c = row(lengths, t)
        widths[t], middle = 2 * widths[t] / max(a, b, c), max(min(a, b), min(max(a, b), c))
        ill_shaped[t] = widths[t] < min(_SLIVER_SINE * middle, SLIVER_WIDTH)
    return ill_shaped, widths


def _flippable_edges(pieces: Decomposition, ill_shaped: Bools) -> Ints:
    """(k, 2) the longest edges of the slivers with a wide angle, where they are in one polygon."""
    lengths = side_lengths(pieces.vertices, pieces.triangles)
    a, b, c = np.sort(lengths).T
    wide = ill_shaped & (a * a + b * b - c * c < 2 * a * b * np.cos(np.radians(FLIP_ANGLE)))
    if not wide.any():
        return np.empty((0, 2), np.int64)
    edges, which = triangle_edges(pieces.triangles)
    longest = which.reshape(-1, 3)[wide, lengths[wide].argmax(axis=1)]
    owner_sums = np.bincount(which, pieces.polygons[:, 0].repeat(3))[longest]
    inner = (np.bincount(which)[longest] == 2) & (owner_sums == 2 * pieces.polygons[wide, 0])
    return edges[longest[inner]]


def _removable_vertices(
    pieces: Decomposition,
    polygons: Sequence[Polygon],
    ill_shaped: Bools,
    thin: Bools,
    tolerance: float,
) -> list[int]:
    """The vertices of slivers that no right polygon needs. `thin` is (p,), by polygon."""
    if not thin.any() and not len(pieces.crossed):
        return []
    vertices, count = pieces.vertices, len(pieces.vertices)
    points, rings, starts = pack(polygons)
    indices = with_points(vertices, points, tolerance)[1]
    of_thin = thin[: len(polygons)].repeat(np.diff(rings[starts]))
    given, needed = (
        np.bincount(i, minlength=count)[:count] > 0 for i in (indices, indices[~of_thin])
    )
    removable = ~given
    if (spare := given & ~needed).any():
        edges, which = triangle_edges(pieces.triangles)
        boundary = edges[np.bincount(which) == 1]
        loops, on_boundary = parts_of(count, boundary), np.unique(boundary)
        for number in np.unique(loops[on_boundary[spare[on_boundary]]]):
            loop = on_boundary[loops[on_boundary] == number]
            rest = vertices[loop[~spare[loop]]]
            bend = fit_plane(vertices[loop])[2]
            if len(rest) > 2 and bend > max(tolerance, 2 * fit_plane(rest)[2]):
                removable[loop[spare[loop]]] = True
    corners = np.unique(pieces.triangles[ill_shaped])
    return corners[removable[corners]].tolist()


class _EditableMesh:
    """The triangles of a decomposition, with flips and collapses that are checked first."""

    def __init__(self, pieces: Decomposition, thin: Bools, tolerance: float) -> None:
        self.triangles, self.polygons = pieces.triangles, pieces.polygons
        self._vertices, self._thin, self._tolerance = pieces.vertices, thin, tolerance
        self._removed: list[int] = []

    def flip(self, a: int, b: int) -> bool:
        """Flip an edge if that leaves fewer slivers."""
        pair = np.flatnonzero(((self.triangles == a) | (self.triangles == b)).sum(axis=1) == 2)
        if len(pair) != 2 or (self.polygons[pair[0]] != self.polygons[pair[1]]).any():
            return False
        old = self.triangles[pair]
        tips = old.sum(axis=1) - a - b
        if np.isin(self.triangles, tips).sum(axis=1).max() > 1:
            return False  # the other diagonal is an edge already
        new = np.where(old == [[a], [b]], tips[::-1, None], old)
        before, after = (_ill_shaped(self._vertices, t)[0].sum() for t in (old, new))
        normals, areas = normals_and_areas(self._vertices, old)
        return after < before and self._replace(pair, new, pair, normals[[areas.argmax()] * 2])

    def collapse(self, vertex: int) -> bool:
        """Remove a vertex along the shortest edge of its slivers that allows it."""
        fan = np.flatnonzero((self.triangles == vertex).any(axis=1))
        old = self.triangles[fan]
        targets = np.setdiff1d(old[_ill_shaped(self._vertices, old)[0]], [vertex])
        lengths = np.linalg.norm(self._vertices[targets] - self._vertices[vertex], axis=1)
        self._removed.append(vertex)
        for target in targets[lengths.argsort(kind="stable")].tolist():
            gone = (old == target).any(axis=1)
            new = np.where(old == vertex, target, old)[~gone]
            normals = normals_and_areas(self._vertices, old[~gone])[0]
            if self._keeps_outlines(fan, gone, new) and self._replace(
                fan, new, fan[~gone], normals
            ):
                return True
        self._removed.pop()
        return False

    def _keeps_outlines(self, fan: Ints, gone: Bools, new: Ints) -> bool:
        """Whether a collapse slides along each polygon that is no sliver, and keeps its area."""
        old, owners = self.triangles[fan], self.polygons[fan, 0]
        areas = normals_and_areas(self._vertices, old)[1]
        areas[~gone] -= normals_and_areas(self._vertices, new)[1]
        lengths = side_lengths(self._vertices, old)
        for owner in np.unique(owners[~self._thin[owners]]):
            own = owners == owner
            moved = 2 * abs(areas[own].sum()) / lengths[own].max()
            if gone[own].all() or not gone[own].any() or moved > self._tolerance:
                return False
        return True

    def _replace(self, old: Ints, new: Ints, parents: Ints, normals: Floats) -> bool:
        """Put (k, 3) triangles in the place of the `old` ones, if that is safe.

        Each takes the polygon of its triangle in `parents`, and must face as its one of `normals`.
        None may cross another, and every removed vertex must stay near the surface.
        """
        turned = (normals_and_areas(self._vertices, new)[0] * normals).sum(axis=1)
        if (
            len(old) - len(new) == len(self.triangles)
            or (turned < np.cos(np.radians(MAX_TURN))).any()
        ):
            return False
        triangles = np.vstack([new, np.delete(self.triangles, old, axis=0)])
        whole = np.rint(self._vertices * MICROMETRES)
        boxes = triangle_boxes(whole, triangles, 0.0)
        pairs = overlapping(boxes, boxes[: len(new)])
        if crossing(whole, triangles, pairs[pairs[:, 0] != pairs[:, 1]]).any():
            return False
        tree = tree_over(self._vertices, triangles)
        if (nearest(tree, self._vertices[self._removed], SLIVER_WIDTH)[0] < 0).any():
            return False
        self.triangles = triangles
        self.polygons = np.vstack([self.polygons[parents], np.delete(self.polygons, old, axis=0)])
        return True
