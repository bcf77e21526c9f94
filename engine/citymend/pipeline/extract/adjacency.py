"""Triangle adjacency by half-edges. Half-edge 3t + k leaves corner k of triangle t."""

import numpy as np

from citymend.geometry.grouping import filled, parts_of
from citymend.geometry.jit import jit
from citymend.geometry.measures import sides
from citymend.geometry.noding import unique_edges
from citymend.model.arrays import Floats, Ints
from citymend.pipeline.local.interior import next_around_edges


def twins(triangles: Ints, groups: Ints | None = None) -> Ints:
    """(3m,) the opposite half-edge; -1 unless an edge has just two, within one of the groups."""
    edges = sides(triangles)
    which = unique_edges(edges)[1]
    if groups is not None:
        which = np.unique(which << 32 | groups.repeat(3), return_inverse=True)[1]
    return _paired(edges, which)


@jit
def _paired(edges: Ints, which: Ints) -> Ints:
    count = len(which)
    uses, first, result = filled(count, 0), filled(count, -1), filled(count, -1)
    for half in range(count):
        uses[which[half]] += 1
    for half in range(count):
        other, first[which[half]] = first[which[half]], half
        if uses[which[half]] == 2 and other >= 0 and edges[other, 0] != edges[half, 0]:
            result[half], result[other] = other, half
    return result


def wedge_twins(vertices: Floats, triangles: Ints, *, across_solid: bool) -> Ints:
    """As `twins` for a closed surface, with the triangles at a non-manifold edge paired as well.

    Each is paired with the next one around the edge, across the solid or across the air.
    """
    result = twins(triangles)
    if (result < 0).any():
        edges, after = sides(triangles), next_around_edges(vertices, triangles)
        forward, which = edges[:, 0] < edges[:, 1], unique_edges(edges)[1]
        alternating = np.bincount(which, forward == forward[after])[which] == 0
        halves = np.flatnonzero(alternating & (forward != across_solid))  # forward: air is ahead
        result[halves], result[after[halves]] = after[halves], halves
    return result


def connected(twin: Ints) -> Ints:
    """(m,) the number of each triangle's connected component."""
    halves = np.flatnonzero(twin >= 0)
    return parts_of(len(twin) // 3, np.column_stack([halves, twin[halves]]) // 3)


def fans_of(twin: Ints) -> Ints:
    """(3m,) for each corner, the number of its fan of triangles around the vertex."""
    halves = np.flatnonzero(twin >= 0)
    across = twin[halves] // 3 * 3 + (twin[halves] + 1) % 3
    return parts_of(len(twin), np.column_stack([halves, across]))
