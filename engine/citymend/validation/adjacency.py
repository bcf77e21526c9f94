"""The adjacency of polygons: open and overused edges, vertex fans, components, orientation."""

from typing import NamedTuple

import numpy as np

from citymend.geometry.grouping import counting, distinct_rows, filled, root, unite
from citymend.geometry.jit import jit
from citymend.model.arrays import Ints
from citymend.validation.polygon_mesh import PolygonMesh


class Adjacency(NamedTuple):
    """How the polygons of a mesh are joined. An edge is named by the corner at which it starts.

    Attributes:
        open: the edges that no other polygon has.
        overused: (k, 2) edges that more than two polygons have, each with the first between
            the same vertices.
        misoriented: (k, 3) pairs of edges whose polygons disagree in orientation, and whether the
            surface is one-sided there, so that no flip could mend it.
        pinched: (k, 2) vertices with several fans of polygons, and whether one is a full umbrella.
        components: (p,) for each polygon the first one that it is connected to; -1 if it is empty.
        sides: (p,) twice the number of the polygon's patch, plus one if it faces the other way
            than the first polygon of that patch. Edges with just two polygons join a patch.
        component_count: how many connected components there are.
    """

    open: Ints
    overused: Ints
    misoriented: Ints
    pinched: Ints
    components: Ints
    sides: Ints
    component_count: int


def adjacency_of(mesh: PolygonMesh) -> Adjacency:
    """Find the adjacency, in linear time."""
    sizes = len(mesh.vertices), len(mesh.planes)
    return Adjacency(*match_edges(mesh.corners, mesh.following, mesh.owners, *sizes))


@jit
def _pair_edges(corners: Ints, following: Ints) -> tuple[Ints, Ints]:
    """For each edge the first that joins the same vertices, and for that one how many do."""
    ends = np.empty((len(corners), 2), np.int64)
    for edge in range(len(corners)):
        a, b = corners[edge], corners[following[edge]]
        ends[edge, 0], ends[edge, 1] = min(a, b), max(a, b)
    (firsts, leaders), uses = distinct_rows(ends), filled(len(corners), 0)
    for edge in range(len(corners)):
        leaders[edge] = firsts[leaders[edge]]
        uses[leaders[edge]] += 1
    return leaders, uses


@jit
def match_edges(
    corners: Ints, following: Ints, owners: Ints, vertex_count: int, polygon_count: int
) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints, int]:
    """Compute the fields of `Adjacency`, by union-find."""
    count = len(corners)
    leaders, uses = _pair_edges(corners, following)
    opened = np.empty(count, np.int64)
    overused, misoriented = np.empty((count, 2), np.int64), np.empty((count, 3), np.int64)
    opens = overuses = conflicts = 0
    fans = counting(count)  # corners that are joined about their vertex
    faces = counting(2 * polygon_count)  # fronts and backs that belong to one side
    for edge in range(count):
        other = leaders[edge]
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
            one_sided = root(faces, front) == root(faces, facing ^ 1)
            if not one_sided:
                unite(faces, front, facing)
                unite(faces, front + 1, facing ^ 1)
            if same_way or one_sided:
                misoriented[conflicts, 0], misoriented[conflicts, 1] = edge, other
                misoriented[conflicts, 2] = one_sided
                conflicts += 1

    torn = filled(count, 0)  # whether a fan has an open edge
    for k in range(opens):
        torn[root(fans, opened[k])] = torn[root(fans, following[opened[k]])] = 1
    # A vertex's state has bit 0 if it has several fans, and bit 1 if one of them is closed.
    first_fan, state = filled(vertex_count, count), filled(vertex_count, 0)
    parents, components = counting(polygon_count), filled(polygon_count, -1)
    for corner in range(count):
        vertex, fan = corners[corner], root(fans, corner)
        first_fan[vertex] = min(first_fan[vertex], fan)
        state[vertex] |= (fan != first_fan[vertex]) + 2 * (1 - torn[fan])
        unite(parents, owners[corner], owners[first_fan[vertex]])
        components[owners[corner]] = 0
    pinched = np.empty((vertex_count, 2), np.int64)
    pinches = component_count = 0
    for vertex in range(vertex_count):
        if state[vertex] & 1:
            pinched[pinches, 0], pinched[pinches, 1] = vertex, state[vertex] >> 1
            pinches += 1
    sides = np.empty(polygon_count, np.int64)
    for p in range(polygon_count):
        sides[p] = root(faces, 2 * p)
        if components[p] == 0:
            components[p] = root(parents, p)
            component_count += components[p] == p
    lists = opened[:opens], overused[:overuses], misoriented[:conflicts], pinched[:pinches]
    return lists[0], lists[1], lists[2], lists[3], components, sides, component_count
