"""Triangle adjacency by half-edges. Half-edge 3t + k leaves corner k of triangle t."""

import numpy as np

from citymend.geometry.grouping import counting, distinct_rows, filled, roots, unite
from citymend.geometry.jit import jit
from citymend.geometry.measures import sides
from citymend.geometry.noding import triangle_edges, unique_edges
from citymend.model.arrays import Floats, Ints
from citymend.pipeline.local.interior import next_around_edges


def twins(triangles: Ints, groups: Ints | None = None) -> Ints:
    """(3m,) the opposite half-edge; -1 unless an edge has just two, within one of the groups."""
    if groups is None:
        return _twins(triangles)
    which = triangle_edges(triangles)[1]
    return _paired(triangles, distinct_rows(np.column_stack([which, groups.repeat(3) + 1]))[1])


@jit
def _twins(triangles: Ints) -> Ints:
    return _paired(triangles, triangle_edges(triangles)[1])


@jit
def _paired(triangles: Ints, which: Ints) -> Ints:
    count = len(which)
    uses, first, result = filled(count, 0), filled(count, -1), filled(count, -1)
    for half in range(count):
        uses[which[half]] += 1
    for half in range(count):
        other, first[which[half]] = first[which[half]], half
        if uses[which[half]] != 2 or other < 0:
            continue
        if triangles[other // 3, other % 3] != triangles[half // 3, half % 3]:
            result[half], result[other] = other, half
    return result


@jit
def is_nonmanifold(triangles: Ints) -> bool:
    """Whether a closed surface has a non-manifold edge or vertex."""
    twin, count = _twins(triangles), 0
    for half in range(len(twin)):
        if twin[half] < 0:
            return True
        count = max(count, triangles[half // 3, half % 3] + 1)
    fans, fan_at = fans_of(twin), filled(count, -1)
    for half in range(len(twin)):
        vertex = triangles[half // 3, half % 3]
        if 0 <= fan_at[vertex] != fans[half]:
            return True
        fan_at[vertex] = fans[half]
    return False


def wedge_twins(vertices: Floats, triangles: Ints, *, across_solid: bool) -> Ints:
    """As `twins` for a closed surface, with the triangles at a non-manifold edge paired as well.

    Each is paired with the next one around the edge, across the solid or across the air.
    """
    result = twins(triangles)
    if np.count_nonzero(result < 0):
        edges, after = sides(triangles), next_around_edges(vertices, triangles)
        forward, which = edges[:, 0] < edges[:, 1], unique_edges(edges)[1]
        alternating = np.bincount(which, forward == forward[after])[which] == 0
        halves = np.flatnonzero(alternating & (forward != across_solid))  # forward: air is ahead
        result[halves], result[after[halves]] = after[halves], halves
    return result


@jit
def connected(twin: Ints) -> Ints:
    """(m,) for each triangle, the lowest triangle of its connected component."""
    parents = counting(len(twin) // 3)
    for half in range(len(twin)):
        if twin[half] >= 0:
            unite(parents, half // 3, twin[half] // 3)
    return roots(parents)


@jit
def fans_of(twin: Ints) -> Ints:
    """(3m,) for each corner, the lowest corner of its fan around the vertex."""
    parents = counting(len(twin))
    for half in range(len(twin)):
        if twin[half] >= 0:
            unite(parents, half, twin[half] // 3 * 3 + (twin[half] + 1) % 3)
    return roots(parents)
