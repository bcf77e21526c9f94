"""Find the chambers into which closed surfaces divide space, and which of them are solid."""

import math
from collections.abc import Callable

import numpy as np

from citymend.geometry.containment import contains
from citymend.geometry.grouping import filled, parts_of, row_order
from citymend.geometry.jit import jit
from citymend.geometry.measures import centroids, cone_volumes, normals_and_areas, sides
from citymend.geometry.noding import unique_edges
from citymend.geometry.rays import DEPTH, Tree, first_hit, tree_of
from citymend.geometry.vectors import add, cross, dot, row, scale, sub, unit
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.parameters import MAX_PROBE_DEPTH, MIN_PROBE_DEPTH

_SKEW = (1e-7, 1e-7, 1e-7)  # keeps a ray from running exactly along a wall
_OBLIQUE = (0.36, 0.48, 0.8)  # a direction that no edge is likely to have, to count angles from


def solid_sides(vertices: Floats, triangles: Ints, in_void: Callable[[Floats], Bools]) -> Bools:
    """(m, 2) whether the space behind each triangle is solid, and the space in front of it.

    The triangles may face either way, but must have no open edge. All that they enclose is solid,
    unless `in_void` says otherwise of a point. So crossing solids merge, faces between them drop
    out, and a void that breaks through the exterior becomes a recess.
    """
    both = np.hstack([triangles, triangles[:, ::-1]]).reshape(-1, 3)
    chambers, probes = chambers_of(vertices, triangles)
    solid = np.bincount(chambers, cone_volumes(vertices, both)) > 0

    # What lies around one part is solid if it is inside another.
    around = (~solid).nonzero()[0]
    if len(around) > 1:
        for chamber in around:
            others = around[around != chamber]
            solid[others] |= contains(vertices, both[chambers == chamber], probes[others])
    solid &= ~in_void(probes)
    return solid[chambers].reshape(-1, 2)


def chambers_of(vertices: Floats, triangles: Ints) -> tuple[Ints, Floats]:
    """(2m,) the chamber behind (2t) and in front of (2t + 1) each triangle, and a point in each.

    A chamber that holds separate parts has one number for its outer wall, and one for each part.
    """
    starts, ends = sides(triangles).T
    ahead = np.arange(len(starts)) // 3 * 2 + (starts < ends)  # the side that faces the next one
    links = np.column_stack([ahead, ahead[next_around_edges(vertices, triangles)] ^ 1])
    chambers = parts_of(2 * len(triangles), links)
    tree = tree_of(vertices.take(triangles, axis=0))
    normals, areas = normals_and_areas(vertices, triangles)
    return chambers, _probes(tree, chambers, centroids(vertices, triangles), normals, areas)


@jit
def _probes(tree: Tree, chambers: Ints, centres: Floats, normals: Floats, areas: Floats) -> Floats:
    """A point just inside the largest triangle of each chamber."""
    largest, count = filled(len(chambers), -1), 0
    for side in range(len(chambers)):
        chamber = chambers[side]
        if largest[chamber] < 0 or areas[side // 2] >= areas[largest[chamber] // 2]:
            largest[chamber], count = side, max(count, chamber + 1)
    probes, stack = np.empty((count, 3)), np.empty(DEPTH, np.int64)
    for chamber in range(count):
        t = largest[chamber] // 2
        start, inward = row(centres, t), scale(row(normals, t), 2.0 * (largest[chamber] % 2) - 1.0)
        origin, way = add(start, scale(inward, MIN_PROBE_DEPTH)), add(inward, _SKEW)
        room = first_hit(tree, origin, way, stack, False)[1]
        probe = add(start, scale(inward, min(room / 2, MAX_PROBE_DEPTH)))
        probes[chamber, 0], probes[chamber, 1], probes[chamber, 2] = probe
    return probes


def next_around_edges(vertices: Floats, triangles: Ints) -> Ints:
    """(3m,) for each half-edge, the next one on the same edge, turning about that edge.

    The turn is anticlockwise about the direction from the edge's lower vertex to its higher one.
    """
    which = unique_edges(sides(triangles))[1].reshape(-1, 1)
    return _radial_order(vertices, triangles, row_order(which, 0, 0), which)


@jit
def _radial_order(vertices: Floats, triangles: Ints, order: Ints, which: Ints) -> Ints:
    """`which` is (3m, 1), the edge of each half-edge, and `order` sorts the half-edges by it."""
    angles, after, first = np.empty(len(order)), np.empty(len(order), np.int64), 0
    for last in range(len(order)):
        half = order[last]
        t, k = half // 3, half % 3
        a, b = triangles[t, k], triangles[t, (k + 1) % 3]
        start = row(vertices, min(a, b))
        axis = unit(sub(row(vertices, max(a, b)), start))
        u, tip = cross(axis, _OBLIQUE), sub(row(vertices, triangles[t, (k + 2) % 3]), start)
        angle, place = math.atan2(dot(tip, cross(axis, u)), dot(tip, u)), last
        while place > first and angles[place - 1] > angle:
            angles[place], order[place], place = angles[place - 1], order[place - 1], place - 1
        angles[place], order[place] = angle, half
        if last + 1 == len(order) or which[order[last + 1], 0] != which[half, 0]:
            for place in range(first, last + 1):
                after[order[place]] = order[place + 1 if place < last else first]
            first = last + 1
    return after
