"""Which triangles are neighbours. Half-edge 3t + k leaves corner k of triangle t."""

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.measures import sides
from citymend.geometry.noding import unique_edges
from citymend.geometry.planes import plane_axes
from citymend.geometry.vectors import unit
from citymend.model.arrays import Floats, Ints, as_point


def following(half_edges: Ints) -> Ints:
    """The next half-edge of the same triangle."""
    return half_edges + 1 - 3 * (half_edges % 3 == 2)


def twins(triangles: Ints, groups: Ints | None = None) -> Ints:
    """(3m,) the opposite half-edge; -1 unless an edge has just two, within one of the groups."""
    edges = sides(triangles)
    which = unique_edges(edges)[1]
    if groups is not None:
        which = np.unique(which << 32 | np.repeat(groups, 3), return_inverse=True)[1]
    return _paired(np.ascontiguousarray(edges[:, 0]), which)


@jit
def _paired(starts: Ints, which: Ints) -> Ints:
    count = len(which)
    uses, first, result = np.full(count, 0), np.full(count, -1), np.full(count, -1)
    for half in range(count):
        uses[which[half]] += 1
    for half in range(count):
        other, first[which[half]] = first[which[half]], half
        if uses[which[half]] == 2 and other >= 0 and starts[other] != starts[half]:
            result[half], result[other] = other, half
    return result


def wedge_twins(vertices: Floats, triangles: Ints, *, across_solid: bool) -> Ints:
    """As `twins` for a closed surface, with the triangles at a complex edge paired as well.

    Each is paired with the next one around the edge, across the solid or across the air.
    """
    result, edges = twins(triangles), sides(triangles)
    around: dict[tuple[int, int], list[int]] = {}
    for half in np.flatnonzero(result < 0).tolist():
        around.setdefault((edges[half].min(), edges[half].max()), []).append(half)
    for (a, b), listed in around.items():
        halves = np.array(listed)
        u, v = plane_axes(unit(as_point(vertices[b] - vertices[a])))
        tips = vertices[edges[following(halves), 1]] - vertices[a]
        halves = halves[np.argsort(np.arctan2(tips @ v, tips @ u), kind="stable")]
        forward = edges[halves, 0] == a  # such a triangle has the air ahead of it
        partners = np.roll(halves, 1 if across_solid else -1)[forward]
        if 2 * forward.sum() == len(halves) and (edges[partners, 0] == b).all():
            result[halves[forward]], result[partners] = partners, halves[forward]
    return result


def connected(twin: Ints) -> Ints:
    """(m,) for each triangle, the lowest one that it is joined to through twins."""
    halves = np.flatnonzero(twin >= 0)
    return joined(len(twin) // 3, halves // 3, twin[halves] // 3)


@jit
def joined(count: int, first: Ints, second: Ints) -> Ints:
    """(count,) for each node, the lowest node that these links connect it to."""
    roots = np.arange(count)
    for link in range(len(first)):
        a, b = first[link], second[link]
        while roots[a] != a:
            roots[a] = roots[roots[a]]
            a = roots[a]
        while roots[b] != b:
            roots[b] = roots[roots[b]]
            b = roots[b]
        roots[max(a, b)] = min(a, b)
    for node in range(count):
        roots[node] = roots[roots[node]]
    return roots
