"""Checks of how a shell's polygons are joined: 301 to 305, and 307."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from citymend.geometry.jit import jit
from citymend.model.arrays import Ints
from citymend.validate.findings import Finding, length_text
from citymend.validate.mesh import Mesh


class Joints(NamedTuple):
    """How the edges of a mesh pair up. An edge goes by the corner at which it starts.

    Attributes:
        open: the edges that no other polygon has.
        overused: (k, 2) edges that more than two polygons have, each with the first of its kind.
        opposed: (k, 2) pairs of edges that run the same way.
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
    return Joints(*_join(mesh.corners, mesh.following, mesh.owners, *sizes))


def topology_errors(mesh: Mesh, joints: Joints, closed: bool) -> Iterator[Finding]:
    """The polygons form one oriented 2-manifold; if `closed`, one without a boundary."""
    if closed and (count := len(mesh.planes)) < 4:
        message = f"The shell has {count} of the four polygons that it needs."
        yield Finding(301, message, mesh.place_on(0), mesh.indices, 4 - count, "polygons")
    if closed and len(joints.open):
        yield from _holes(mesh, joints.open)
    if len(joints.overused):
        yield from _overused_edges(mesh, joints.overused)
    for vertex, has_umbrella in joints.pinched.tolist():
        if has_umbrella or not closed:  # otherwise it is two holes that touch
            polygons = (mesh.owners[mesh.corners == vertex] + mesh.first).tolist()
            message = "Parts of the shell touch in a single vertex."
            place = mesh.vertices[vertex].tolist()
            yield Finding(303, message, place, polygons, name="CS-UMBRELLA")
    if joints.piece_count > 1:
        yield from _loose_pieces(mesh, joints.pieces)
    if len(joints.opposed):
        yield from _flipped_polygons(mesh, joints)


def _holes(mesh: Mesh, edges: Ints) -> Iterator[Finding]:
    """CS-OUTEREDGE: one error for each loop of edges that have only one polygon."""
    starts, ends = mesh.corners[edges].tolist(), mesh.corners[mesh.following[edges]].tolist()
    owners = (mesh.owners[edges] + mesh.first).tolist()
    for vertices, walked in _loops(starts, ends):
        path = mesh.vertices[vertices].tolist()
        length = sum(math.dist(a, b) for a, b in pairwise(path))
        a, b = max(pairwise(path), key=lambda edge: math.dist(*edge))
        place = [(x + y) / 2 for x, y in zip(a, b, strict=True)]
        message = f"The shell is open along {length_text(length)} of edges that have one polygon."
        yield Finding(302, message, place, [owners[edge] for edge in walked], length, "m", path)


def _loops(starts: list[int], ends: list[int]) -> Iterator[tuple[list[int], list[int]]]:
    """Split edges into simple loops, and chains where they do not close: (vertices, edges)."""
    at: dict[int, list[int]] = defaultdict(list)
    for side in (ends, starts):  # edges are taken from the back, so forwards where possible
        for edge, vertex in enumerate(side):
            at[vertex].append(edge)
    used = [False] * len(starts)
    for origin in sorted(at, key=lambda vertex: len(at[vertex]) % 2 == 0):
        vertices, edges, position = [origin], [], {origin: 0}
        while waiting := at[vertices[-1]]:
            if used[edge := waiting.pop()]:
                continue
            used[edge] = True
            reached = starts[edge] + ends[edge] - vertices[-1]
            edges.append(edge)
            if (back := position.get(reached)) is None:
                position[reached] = len(vertices)
                vertices.append(reached)
                continue
            yield [*vertices[back:], reached], edges[back:]
            for vertex in vertices[back + 1 :]:
                del position[vertex]
            del vertices[back + 1 :], edges[back:]
        if edges:
            yield vertices, edges


def _edge_finding(mesh: Mesh, code: int, message: str, edges: list[int]) -> Finding:
    a, b = mesh.points[edges[0]].tolist(), mesh.points[mesh.following[edges[0]]].tolist()
    place = [(x + y) / 2 for x, y in zip(a, b, strict=True)]
    return Finding(code, message, place, (mesh.owners[edges] + mesh.first).tolist(), path=(a, b))


def _overused_edges(mesh: Mesh, overused: Ints) -> Iterator[Finding]:
    """CS-OVERUSEDEDGE: no edge has more than two polygons."""
    kinds = defaultdict(list)
    for edge, kind in overused.tolist():
        kinds[kind].append(edge)
    for edges in kinds.values():
        message = f"{len(edges)} polygons meet at an edge, where there must be two."
        yield _edge_finding(mesh, 303, message, edges)._replace(
            name="CS-OVERUSEDEDGE", deviation=len(edges) - 2, measure="polygons"
        )


def _loose_pieces(mesh: Mesh, pieces: Ints) -> Iterator[Finding]:
    """CS-CONCOMP: one error for each piece but the largest."""
    members = defaultdict(list)
    for polygon, piece in enumerate(pieces.tolist()):
        if piece >= 0:
            members[piece].append(polygon)
    areas = mesh.areas.tolist()
    sized = sorted((sum(areas[p] for p in piece), piece) for piece in members.values())
    for area, piece in sized[:-1]:
        what = "One polygon is" if len(piece) == 1 else f"{len(piece)} polygons are"
        message = f"{what} not joined to the rest of the shell."
        largest = max(piece, key=areas.__getitem__)
        polygons, path = [mesh.first + p for p in piece], mesh.outline(mesh.polygons[largest])
        yield Finding(305, message, mesh.place_on(largest), polygons, area, "m²", path)


def _flipped_polygons(mesh: Mesh, joints: Joints) -> Iterator[Finding]:
    """CS-FACEORIENT: neighbours run along their common edge in opposite directions.

    The polygons at fault are those that face inward. Where a patch is open, and so has no
    inside, they are those with the smaller area.
    """
    patches, turned = joints.sides // 2, joints.sides % 2
    left, right = mesh.owners[joints.opposed].T
    twisted = (turned[left] == turned[right]).nonzero()[0]
    for edges in joints.opposed[twisted[:1]].tolist():
        message = "The surface is one-sided: its polygons cannot all face the same way."
        yield _edge_finding(mesh, 300, message, edges)
    signs = 1.0 - 2.0 * turned
    votes = np.bincount(patches, mesh.volumes * signs)
    leaky = patches[mesh.owners[np.concatenate([joints.open, joints.overused[:, 0]])]]
    votes[leaky] = np.bincount(patches, mesh.areas * signs)[leaky]
    wrong = np.isin(patches, patches[left]) & (turned != (votes[patches] < 0.0))
    for polygon in wrong.nonzero()[0].tolist():
        message = "The polygon faces the other way than the rest of the shell."
        path = mesh.outline(mesh.polygons[polygon])
        yield Finding(307, message, mesh.place_on(polygon), (mesh.first + polygon,), path=path)


@jit
def _counting(count: int) -> Ints:
    numbers = np.empty(count, np.int64)
    for i in range(count):
        numbers[i] = i
    return numbers


@jit
def _filled(count: int, value: int) -> Ints:
    numbers = np.empty(count, np.int64)
    for i in range(count):
        numbers[i] = value
    return numbers


@jit
def _root(parents: Ints, item: int) -> int:
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@jit
def _unite(parents: Ints, a: int, b: int) -> None:
    a, b = _root(parents, a), _root(parents, b)
    parents[max(a, b)] = min(a, b)


@jit
def _pair_edges(corners: Ints, following: Ints) -> tuple[Ints, Ints]:
    """For each edge the first that joins the same vertices, and for that one how many do."""
    kinds, uses = _counting(len(corners)), _filled(len(corners), len(corners) * 0)
    table = _filled(2 * len(corners) + 1, len(corners))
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
def _join(
    corners: Ints, following: Ints, owners: Ints, vertex_count: int, polygon_count: int
) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints, int]:
    count = len(corners)
    kinds, uses = _pair_edges(corners, following)
    opened = np.empty(count, np.int64)
    overused, opposed = np.empty((count, 2), np.int64), np.empty((count, 2), np.int64)
    opens = overuses = oppositions = 0
    fans = _counting(count)  # corners that are joined about their vertex
    faces = _counting(2 * polygon_count)  # fronts and backs that belong to one side
    for edge in range(count):
        other = kinds[edge]
        if uses[other] == 1:
            opened[opens] = edge
            opens += 1
            continue
        same_way = corners[edge] == corners[other]
        _unite(fans, edge, other if same_way else following[other])
        _unite(fans, following[edge], following[other] if same_way else other)
        if uses[other] > 2:
            overused[overuses, 0], overused[overuses, 1] = edge, other
            overuses += 1
        elif edge != other and owners[edge] != owners[other]:
            front, facing = 2 * owners[edge], 2 * owners[other] + same_way
            if _root(faces, front) != _root(faces, facing ^ 1):
                _unite(faces, front, facing)
                _unite(faces, front + 1, facing ^ 1)
            if same_way:
                opposed[oppositions, 0], opposed[oppositions, 1] = edge, other
                oppositions += 1

    torn = _filled(count, count * 0)
    for k in range(opens):
        torn[_root(fans, opened[k])] = torn[_root(fans, following[opened[k]])] = 1
    first_fan, state = _filled(vertex_count, count), _filled(vertex_count, count * 0)
    parents, pieces = _counting(polygon_count), _filled(polygon_count, count * 0 - 1)
    for corner in range(count):
        vertex, fan = corners[corner], _root(fans, corner)
        first_fan[vertex] = min(first_fan[vertex], fan)
        state[vertex] |= (fan != first_fan[vertex]) + 2 * (1 - torn[fan])
        _unite(parents, owners[corner], owners[first_fan[vertex]])
        pieces[owners[corner]] = 0
    pinched = np.empty((vertex_count, 2), np.int64)
    pinches = piece_count = 0
    for vertex in range(vertex_count):
        if state[vertex] & 1:
            pinched[pinches, 0], pinched[pinches, 1] = vertex, state[vertex] >> 1
            pinches += 1
    sides = np.empty(polygon_count, np.int64)
    for p in range(polygon_count):
        sides[p] = _root(faces, 2 * p)
        if pieces[p] == 0:
            pieces[p] = _root(parents, p)
            piece_count += pieces[p] == p
    lists = opened[:opens], overused[:overuses], opposed[:oppositions], pinched[:pinches]
    return lists[0], lists[1], lists[2], lists[3], pieces, sides, piece_count
