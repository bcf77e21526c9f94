"""Find the chambers into which closed surfaces divide space, and which of them are solid."""

import math
from collections.abc import Callable

import numpy as np

from citymend.geometry.containment import contains
from citymend.geometry.grouping import counting, filled, row_order, set_numbers, unite
from citymend.geometry.jit import jit
from citymend.geometry.measures import centroids, cone_volumes, normals_and_areas
from citymend.geometry.noding import triangle_edges
from citymend.geometry.rays import DEPTH, first_hit, tree_over
from citymend.geometry.vectors import add, cross, dot, row, scale, sub, unit
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.parameters import MAX_PROBE_DEPTH, MIN_PROBE_DEPTH

_SKEW = (1e-7, 1e-7, 1e-7)  # keeps a ray from running exactly along a wall
_OBLIQUE = (0.36, 0.48, 0.8)  # a direction that no edge is likely to have, to count angles from


def solid_sides(
    vertices: Floats, triangles: Ints, in_void: Callable[[Floats], Bools] | None = None
) -> Bools:
    """(m, 2) whether the space behind each triangle is solid, and the space in front of it.

    The triangles may face either way, but must have no open edge. All that they enclose is solid,
    unless `in_void` says otherwise of a point. So crossing solids merge, faces between them drop
    out, and a void that breaks through the exterior becomes a recess.
    """
    chambers, volumes = chambers_of(vertices, triangles)
    solid = volumes > 0
    around = (~solid).nonzero()[0]
    if len(around) > 1 or in_void:
        probes = probes_of(vertices, triangles, chambers)
        for chamber in around:  # what lies around one part is solid if it is inside another
            others, walls = around[around != chamber], (chambers == chamber).nonzero()[0] // 2
            solid[others] |= contains(vertices, triangles[walls], probes[others])
        if in_void:
            solid &= ~in_void(probes)
    return solid[chambers].reshape(-1, 2)


@jit
def chambers_of(vertices: Floats, triangles: Ints) -> tuple[Ints, Floats]:
    """(2m,) the chamber behind (2t) and in front of (2t + 1) each triangle, and their volumes.

    A chamber that holds separate parts has one number for its outer wall, and one for each part,
    whose volume is negative.
    """
    after, ahead = next_around_edges(vertices, triangles), np.empty(3 * len(triangles), np.int64)
    for t in range(len(triangles)):
        for k in range(3):  # the side that faces the next triangle around the edge
            ahead[3 * t + k] = 2 * t + int(triangles[t, k] < triangles[t, (k + 1) % 3])
    parents = counting(2 * len(triangles))
    for half in range(len(ahead)):
        unite(parents, ahead[half], ahead[after[half]] ^ 1)
    chambers, cones = set_numbers(parents), cone_volumes(vertices, triangles)
    volumes, count = np.zeros(len(chambers)), 0
    for side in range(len(chambers)):
        volumes[chambers[side]] += -cones[side // 2] if side % 2 else cones[side // 2]
        count = max(count, chambers[side] + 1)
    return chambers, volumes[:count]


@jit
def probes_of(vertices: Floats, triangles: Ints, chambers: Ints) -> Floats:
    """A point just inside the largest triangle of each chamber."""
    tree, centres = tree_over(vertices, triangles), centroids(vertices, triangles)
    normals, areas = normals_and_areas(vertices, triangles)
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


@jit
def next_around_edges(vertices: Floats, triangles: Ints) -> Ints:
    """(3m,) for each half-edge, the next one on the same edge, turning about that edge.

    The turn is anticlockwise about the direction from the edge's lower vertex to its higher one.
    """
    which = triangle_edges(triangles)[1].reshape(3 * len(triangles), 1)
    order = row_order(which, 0, 0)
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
