"""Carving paths: tetrahedra that go together so that the membrane stays a manifold."""

from typing import NamedTuple

import numpy as np

from citymend.geometry.jit import lean
from citymend.model.arrays import Bools, Ints
from citymend.pipeline.label.carving.codes import CARVED, FREE, LIVE, POST_ASSERTION
from citymend.pipeline.label.carving.constraints import Membrane, is_candidate, judge, pinch_at

MOST_PATHS = 6  # in one step; a path can pinch the membrane elsewhere and need another


class Scratch(NamedTuple):
    """Working space.

    Attributes:
        group: (m,) the tetrahedra of the step that is being tried.
        pinched: (n,) the vertices where the membrane touches itself already.
    """

    group: Ints
    pinched: Bools
    link: Ints
    came_from: Ints
    frontier: Ints


def scratch_for(vertices: int, tetrahedra: int) -> Scratch:
    """Fresh working space for a mesh of that size."""
    return Scratch(
        np.empty(tetrahedra, np.int64),
        np.zeros(vertices, bool),
        np.zeros((vertices, 2), np.int64),
        np.full(tetrahedra + 1, -1),
        np.empty(tetrahedra, np.int64),
    )


@lean
def gather(membrane: Membrane, scratch: Scratch, t: int) -> tuple[int, int]:
    """Fill `scratch.group` with a candidate and the paths that must be carved along with it.

    Returns:
        The size of the group, and the constraint that called for a path or FREE. If the candidate
        cannot go now: 0, and T2 or T3 where anchors bar every path, or else POST_ASSERTION.
    """
    group, size, cause = scratch.group, 1, FREE
    group[0] = t
    for paths in range(MOST_PATHS + 1):
        kind, vertex, end = _post_assert(membrane, scratch, size)
        if kind == FREE:
            return size, cause
        if kind == POST_ASSERTION or paths == MOST_PATHS:
            break
        grown = _add_path(membrane, scratch, size, vertex, end)
        if paths == 0:
            cause = kind
        if grown == size:
            if paths == 0 and not _touches_membrane(membrane, t, vertex, end):
                return 0, kind
            break
        size = grown
    return 0, POST_ASSERTION


@lean
def _post_assert(membrane: Membrane, scratch: Scratch, size: int) -> tuple[int, int, int]:
    """What would be wrong with the group carved, and at which vertex or edge."""
    group = scratch.group
    for i in range(size):
        membrane.state[group[i]] = CARVED
    kind, vertex, end = FREE, -1, -1
    for i in range(size):
        if kind == FREE and size > 1 and not judge(membrane, group[i])[0]:
            kind = POST_ASSERTION
        for corner in range(4):
            if kind == FREE and not scratch.pinched[membrane.tetrahedra[group[i], corner]]:
                vertex = membrane.tetrahedra[group[i], corner]
                kind, end = pinch_at(membrane, vertex, scratch.link)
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
            barred = membrane.anchor[t, k] and membrane.evidence[other] >= 0
            if not barred and _has(membrane, t, k, vertex, end) and judge(membrane, other)[0]:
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
