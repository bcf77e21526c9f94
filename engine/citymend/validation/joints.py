"""Finding how the polygons of a mesh are joined."""

from typing import NamedTuple

import numpy as np

from citymend.geometry.grouping import counting, filled, root, unite
from citymend.geometry.jit import jit
from citymend.model.arrays import Ints
from citymend.validation.mesh import Mesh


class Joints(NamedTuple):
    """How the edges of a mesh pair up. An edge goes by the corner at which it starts.

    Attributes:
        open: the edges that no other polygon has.
        overused: (k, 2) edges that more than two polygons have, each with the first of its kind.
        opposed: (k, 3) pairs of edges that do not fit, and whether no flip could make them.
        pinched: (k, 2) vertices with several fans of polygons, and whether one is a full umbrella.
        pieces: (p,) for each polygon the first one that it is connected to; -1 if it is empty.
        sides: (p,) twice the number of the polygon's patch, plus one if it faces the other way
            than the first polygon of that patch.
        piece_count: how many pieces there are.
    """

    open: Ints
    overused: Ints
    opposed: Ints
    pinched: Ints
    pieces: Ints
    sides: Ints
    piece_count: int


def joints_of(mesh: Mesh) -> Joints:
    """Pair up the edges, in linear time."""
    sizes = len(mesh.vertices), len(mesh.planes)
    return Joints(*join_edges(mesh.corners, mesh.following, mesh.owners, *sizes))


@jit
def _pair_edges(corners: Ints, following: Ints) -> tuple[Ints, Ints]:
    """For each edge the first that joins the same vertices, and for that one how many do."""
    kinds, uses = counting(len(corners)), filled(len(corners), 0)
    table = filled(2 * len(corners) + 1, len(corners))
    for edge in range(len(corners)):
        a, b = corners[edge], corners[following[edge]]
        slot = (min(a, b) * 73856093 + max(a, b) * 19349663) % len(table)
        while table[slot] < len(corners):
            c, d = corners[table[slot]], corners[following[table[slot]]]
            if (a == c and b == d) or (a == d and b == c):
                break
            slot = (slot + 1) % len(table)
        table[slot] = kinds[edge] = min(table[slot], edge)
        uses[kinds[edge]] += 1
    return kinds, uses


@jit
def join_edges(
    corners: Ints, following: Ints, owners: Ints, vertex_count: int, polygon_count: int
) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints, int]:
    """The fields of `Joints`."""
    count = len(corners)
    kinds, uses = _pair_edges(corners, following)
    opened = np.empty(count, np.int64)
    overused, opposed = np.empty((count, 2), np.int64), np.empty((count, 3), np.int64)
    opens = overuses = oppositions = 0
    fans = counting(count)  # corners that are joined about their vertex
    faces = counting(2 * polygon_count)  # fronts and backs that belong to one side
    for edge in range(count):
        other = kinds[edge]
        if uses[other] == 1:
            opened[opens] = edge
            opens += 1
            continue
        same_way = corners[edge] == corners[other]
        unite(fans, edge, other if same_way else following[other])
        unite(fans, following[edge], following[other] if same_way else other)
        if uses[other] > 2:
            overused[overuses, 0], overused[overuses, 1] = edge, other
            overuses += 1
        elif edge != other and owners[edge] != owners[other]:
            front, facing = 2 * owners[edge], 2 * owners[other] + same_way
            twisted = root(faces, front) == root(faces, facing ^ 1)
            if not twisted:
                unite(faces, front, facing)
                unite(faces, front + 1, facing ^ 1)
            if same_way or twisted:
                opposed[oppositions, 0], opposed[oppositions, 1] = edge, other
                opposed[oppositions, 2] = twisted
                oppositions += 1

    torn = filled(count, 0)
    for k in range(opens):
        torn[root(fans, opened[k])] = torn[root(fans, following[opened[k]])] = 1
    first_fan, state = filled(vertex_count, count), filled(vertex_count, 0)
    parents, pieces = counting(polygon_count), filled(polygon_count, -1)
    for corner in range(count):
        vertex, fan = corners[corner], root(fans, corner)
        first_fan[vertex] = min(first_fan[vertex], fan)
        state[vertex] |= (fan != first_fan[vertex]) + 2 * (1 - torn[fan])
        unite(parents, owners[corner], owners[first_fan[vertex]])
        pieces[owners[corner]] = 0
    pinched = np.empty((vertex_count, 2), np.int64)
    pinches = piece_count = 0
    for vertex in range(vertex_count):
        if state[vertex] & 1:
            pinched[pinches, 0], pinched[pinches, 1] = vertex, state[vertex] >> 1
            pinches += 1
    sides = np.empty(polygon_count, np.int64)
    for p in range(polygon_count):
        sides[p] = root(faces, 2 * p)
        if pieces[p] == 0:
            pieces[p] = root(parents, p)
            piece_count += pieces[p] == p
    lists = opened[:opens], overused[:overuses], opposed[:oppositions], pinched[:pinches]
    return lists[0], lists[1], lists[2], lists[3], pieces, sides, piece_count
