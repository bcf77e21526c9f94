"""List the alternative Delaunay triangulations of cocircular points, for the strict check.

A bent rectangle has two Delaunay triangulations. They are different surfaces, and another
validator may choose either.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np

from citymend.geometry.delaunay import in_circle
from citymend.geometry.grouping import filled, parts_of
from citymend.geometry.jit import jit
from citymend.geometry.predicates import orient2d
from citymend.geometry.vectors import norm, row, sub
from citymend.model.arrays import Floats, Ints
from citymend.validation.polygon_mesh import PolygonMesh

_ALL_TRIPLES = 12  # points on one circle up to which every triangle among them is tried: 220
_FLAT = 0.01  # of the rounding; in a polygon this flat, all triangulations are one surface


def add_cocircular_triangles(mesh: PolygonMesh, rounding: float) -> None:
    """Add to each bent polygon the triangles that are Delaunay if points move by `rounding`."""
    pairs = _cocircular_pairs(
        mesh.flat, mesh.points, mesh.triangles, mesh.triangle_owners, mesh.planes, rounding
    )
    if not len(pairs):
        return
    numbers = parts_of(len(mesh.triangles), pairs).tolist()
    circles = defaultdict[int, set[int]](set)
    for s, t in pairs.tolist():
        circles[numbers[s]].update((s, t))
    added = []
    for circle in circles.values():
        present = {tuple(sorted(mesh.triangles[t].tolist())) for t in circle}
        corners = sorted({corner for triangle in present for corner in triangle})
        flat = {corner: tuple(mesh.flat[corner].tolist()) for corner in corners}
        for a, b, c in sorted(_triples(corners) - present):
            added.append((a, b, c) if orient2d(flat[a], flat[b], flat[c]) > 0 else (a, c, b))
    triangles = np.concatenate([mesh.triangles, added])
    mesh.triangles = triangles[mesh.owners[triangles[:, 0]].argsort(kind="stable")]
    mesh.triangle_owners = mesh.owners[mesh.triangles[:, 0]]


def _triples(corners: list[int]) -> set[tuple[int, ...]]:
    if len(corners) <= _ALL_TRIPLES:
        return set(combinations(corners, 3))
    # The ears are the thinnest triangles of a circle, so they tilt the most.
    return {tuple(sorted(corners[i - k] for k in range(3))) for i in range(len(corners))}


@jit
def _cocircular_pairs(
    flat: Floats, points: Floats, triangles: Ints, owners: Ints, planes: Floats, rounding: float
) -> Ints:
    """The pairs of triangles whose common diagonal could as well be the other one."""
    heads = filled(len(flat), -1)  # with `links`, a list of the edges that leave each corner
    links = np.empty(3 * len(triangles), np.int64)
    found = np.empty((3 * len(triangles), 2), np.int64)
    count = 0
    for edge in range(len(links)):
        t, i = edge // 3, edge % 3
        if planes[owners[t], 6] < _FLAT * rounding:
            continue
        a, b, c = triangles[t, i], triangles[t, (i + 1) % 3], triangles[t, (i + 2) % 3]
        links[edge], heads[a] = heads[a], edge
        twin = heads[b]
        while twin >= 0 and triangles[twin // 3, (twin + 1) % 3] != a:
            twin = links[twin]
        if twin < 0:
            continue
        d = triangles[twin // 3, (twin + 2) % 3]
        value, _ = in_circle(
            (flat[a, 0], flat[a, 1]),
            (flat[b, 0], flat[b, 1]),
            (flat[c, 0], flat[c, 1]),
            (flat[d, 0], flat[d, 1]),
        )
        # The determinant changes with each point by the product of the other three's distances.
        slope = 0.0
        for left_out in range(4):
            product = 1.0
            for k in range(3):
                u = (a, b, c, d)[(left_out + 1 + k) % 4]
                v = (a, b, c, d)[(left_out + 1 + (k + 1) % 3) % 4]
                product *= norm(sub(row(points, u), row(points, v)))
            slope += product
        if abs(value) <= rounding * slope:
            found[count, 0], found[count, 1] = t, twin // 3
            count += 1
    return found[:count]
