"""Carving paths: tetrahedra that go together so that the membrane stays a manifold."""

from typing import NamedTuple

import numpy as np

from citymend.geometry.jit import lean
from citymend.model.arrays import Bools, Ints
from citymend.pipeline.label.carving.constraints.complex_edge import complex_edge_end
from citymend.pipeline.label.carving.constraints.singular_vertex import is_singular
from citymend.pipeline.label.carving.membrane import (
    FREE,
    WAITING,
    Membrane,
    held_by,
    is_candidate,
    link_of,
)
from citymend.pipeline.label.labelling import CARVED, LIVE
from citymend.pipeline.parameters import MAX_PATHS


class Scratch(NamedTuple):
    """Working space.

    Attributes:
        group: (c,) the tetrahedra of the step that is being tried.
        pinched: (n,) the vertices where the membrane touches itself already.
    """

    group: Ints
    pinched: Bools
    link: Ints
    per_vertex: Ints
    came_from: Ints
    frontier: Ints


def scratch_for(vertices: int, tetrahedra: int) -> Scratch:
    """Fresh working space for so many vertices and tetrahedra."""
    return Scratch(
        np.empty(tetrahedra, np.int64),
        np.zeros(vertices, bool),
        np.empty((3 * tetrahedra, 2), np.int64),
        np.empty(vertices, np.int64),
        np.full(tetrahedra + 1, -1),
        np.empty(tetrahedra, np.int64),
    )


@lean
def gather(membrane: Membrane, scratch: Scratch, t: int) -> tuple[int, int]:
    """Fill `scratch.group` with a candidate and the paths that must be carved along with it.

    Returns:
        The size of the group, and `FREE`. If the candidate cannot go now: 0, and the topological
        constraint where anchors bar every path, or else `WAITING`.
    """
    group, size = scratch.group, 1
    group[0] = t
    for paths in range(MAX_PATHS + 1):
        kind, vertex, end = _post_assert(membrane, scratch, size)
        if kind == FREE:
            return size, FREE
        if kind == WAITING or paths == MAX_PATHS:
            break
        grown = _add_path(membrane, scratch, size, vertex, end)
        if grown == size:
            if paths == 0 and not _touches_membrane(membrane, t, vertex, end):
                return 0, kind
            break
        size = grown
    return 0, WAITING


@lean
def pinch_at(membrane: Membrane, scratch: Scratch, vertex: int) -> tuple[int, int]:
    """The topological constraint that the membrane breaks at a vertex, or `FREE`; and where.

    The place is the other end of a complex edge, or else the vertex itself.
    """
    link = scratch.link[: link_of(membrane, vertex, scratch.link)]
    end = complex_edge_end(link, scratch.per_vertex)
    if end >= 0 and membrane.complex_edge != FREE:
        return membrane.complex_edge, end
    return membrane.singular_vertex if is_singular(link, scratch.per_vertex) else FREE, vertex


@lean
def _post_assert(membrane: Membrane, scratch: Scratch, size: int) -> tuple[int, int, int]:
    """What would be wrong with the group carved, and at which vertex or edge."""
    group = scratch.group
    for i in range(size):
        membrane.state[group[i]] = CARVED
    kind, vertex, end = FREE, -1, -1
    for i in range(size):
        if kind == FREE and size > 1 and held_by(membrane, group[i]) != FREE:
            kind = WAITING
        for corner in range(4):
            if kind == FREE and not scratch.pinched[membrane.tetrahedra[group[i], corner]]:
                vertex = membrane.tetrahedra[group[i], corner]
                kind, end = pinch_at(membrane, scratch, vertex)
    for i in range(size):
        membrane.state[group[i]] = LIVE
    return kind, vertex, end


@lean
def _has(membrane: Membrane, t: int, k: int, vertex: int, end: int) -> bool:
    """Whether face k of a tetrahedron has both vertices, which may be the same one."""
    first = second = False
    for corner in range(4):
        first |= corner != k and membrane.tetrahedra[t, corner] == vertex
        second |= corner != k and membrane.tetrahedra[t, corner] == end
    return first and second


@lean
def _touches_membrane(membrane: Membrane, t: int, vertex: int, end: int) -> bool:
    """Whether a candidate triangle of the tetrahedron has the vertex or edge: it is not hidden."""
    found = False
    for k in range(4):
        found |= is_candidate(membrane, t, k) and _has(membrane, t, k, vertex, end)
    return found


@lean
def _add_path(membrane: Membrane, scratch: Scratch, size: int, vertex: int, end: int) -> int:
    """Add the shortest path, around a vertex or an edge, from the group to the membrane."""
    group, came_from, frontier = scratch.group, scratch.came_from, scratch.frontier
    for i in range(size):
        frontier[i] = came_from[group[i]] = group[i]
    head, tail, goal = 0, size, -1
    while head < tail and goal < 0:
        t = frontier[head]
        head += 1
        for k in range(4):
            other = membrane.neighbours[t, k]
            if goal >= 0 or came_from[other] >= 0 or membrane.state[other] != LIVE:
                continue
            barred = membrane.anchor[t, k] and not membrane.must_go[other]
            free = held_by(membrane, other) == FREE
            if free and not barred and _has(membrane, t, k, vertex, end):
                came_from[other], frontier[tail] = t, other
                tail += 1
                if _touches_membrane(membrane, other, vertex, end):
                    goal = other
    while goal >= 0 and came_from[goal] != goal:
        group[size] = goal
        size += 1
        goal = came_from[goal]
    for i in range(tail):
        came_from[frontier[i]] = -1
    return size
