"""The cells into which closed surfaces divide space, and which of them are solid."""

import math
from collections.abc import Callable

import numpy as np

from citymend.geometry.grouping import counting, filled, renumbered, roots, row_order, unite
from citymend.geometry.jit import jit
from citymend.geometry.measures import centroids, cone_volumes, normals_and_areas, sides
from citymend.geometry.noding import unique_edges
from citymend.geometry.rays import DEPTH, Tree, first_hit, tree_of
from citymend.geometry.vectors import add, cross, dot, row, scale, sub, unit
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.prepare.scene import is_enclosed

NUDGE, STEP = 1e-6, 0.05  # metres off a face at which its cell is probed, at least and at most


def solid_sides(vertices: Floats, triangles: Ints, in_void: Callable[[Floats], Bools]) -> Bools:
    """(m, 2) whether the space behind each triangle is solid, and the space in front of it.

    The triangles may look either way, but must have no open edge. All that they enclose is solid,
    unless `in_void` says otherwise of a point. So crossing solids merge, faces between them drop
    out, and a void that breaks through the exterior becomes a recess.
    """
    both, (cells, probes) = _both_sides(triangles), cells_of(vertices, triangles)
    solid = np.bincount(cells, cone_volumes(vertices, both)) > 0

    # What lies around one part is solid if it is inside another.
    around = (~solid).nonzero()[0]
    if len(around) > 1:
        for cell in around:
            others = around[around != cell]
            solid[others] |= is_enclosed(tree_of(vertices[both[cells == cell]]), probes[others])
    solid &= ~in_void(probes)
    return solid[cells].reshape(-1, 2)


def cells_of(vertices: Floats, triangles: Ints) -> tuple[Ints, Floats]:
    """(2m,) the cell behind (2t) and in front of (2t + 1) each triangle, and a point in each cell.

    A cell with parts afloat in it has one number for its own wall, and one around each part.
    """
    which = unique_edges(sides(triangles))[1].reshape(-1, 1)
    cells = renumbered(_walls(vertices, triangles, row_order(which, 0, 0), which))[1]
    tree = tree_of(vertices.take(triangles, axis=0))
    normals, areas = normals_and_areas(vertices, triangles)
    return cells, _probes(tree, cells, centroids(vertices, triangles), normals, areas)


def _both_sides(triangles: Ints) -> Ints:
    return triangles.take((0, 1, 2, 2, 1, 0), axis=1).reshape(-1, 3)


@jit
def _probes(tree: Tree, cells: Ints, centres: Floats, normals: Floats, areas: Floats) -> Floats:
    """A point just inside the largest triangle of each cell."""
    largest, count = filled(len(cells), -1), 0
    for side in range(len(cells)):
        cell = cells[side]
        if largest[cell] < 0 or areas[side // 2] >= areas[largest[cell] // 2]:
            largest[cell], count = side, max(count, cell + 1)
    probes, stack = np.empty((count, 3)), np.empty(DEPTH, np.int64)
    for cell in range(count):
        t = largest[cell] // 2
        start, inward = row(centres, t), scale(row(normals, t), 2.0 * (largest[cell] % 2) - 1.0)
        origin, way = add(start, scale(inward, NUDGE)), add(inward, (1e-7, 1e-7, 1e-7))
        room = first_hit(tree, origin, way, stack, False)[1]
        probe = add(start, scale(inward, min(room / 2, STEP)))
        probes[cell, 0], probes[cell, 1], probes[cell, 2] = probe
    return probes


@jit
def _walls(vertices: Floats, triangles: Ints, order: Ints, which: Ints) -> Ints:
    """(2m,) the sides of triangles, joined where they follow each other around an edge.

    `which` is (3m, 1), the edge of each half-edge, and `order` sorts the half-edges by it.
    """
    parents, first = counting(2 * len(triangles)), 0
    angles, ahead = np.empty(len(order)), np.empty(len(order), np.int64)
    for last in range(len(order)):
        t, k = order[last] // 3, order[last] % 3
        a, b = triangles[t, k], triangles[t, (k + 1) % 3]
        start = row(vertices, min(a, b))
        axis = unit(sub(row(vertices, max(a, b)), start))
        u, tip = (
            cross(axis, (0.36, 0.48, 0.8)),
            sub(row(vertices, triangles[t, (k + 2) % 3]), start),
        )
        angle, place = math.atan2(dot(tip, cross(axis, u)), dot(tip, u)), last
        while place > first and angles[place - 1] > angle:
            angles[place], ahead[place], place = angles[place - 1], ahead[place - 1], place - 1
        angles[place], ahead[place] = angle, 2 * t + (a < b)  # the side that faces the next one
        if last + 1 == len(order) or which[order[last + 1], 0] != which[order[last], 0]:
            for place in range(first, last + 1):
                unite(parents, ahead[place], ahead[place + 1 if place < last else first] ^ 1)
            first = last + 1
    return roots(parents)
