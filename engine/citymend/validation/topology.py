"""Checks of how a shell's polygons are joined: 301 to 305, and 307."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from citymend.model.arrays import Ints
from citymend.validation.findings import Finding, length_text
from citymend.validation.joints import Joints
from citymend.validation.mesh import Mesh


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
    at_odds, twisted = patches[mesh.owners[joints.opposed[:, 0]]], joints.opposed[:, 2] == 1
    for edges in joints.opposed[twisted, :2][:1].tolist():
        message = "The surface is one-sided: its polygons cannot all face the same way."
        yield _edge_finding(mesh, 300, message, edges)
    signs = 1.0 - 2.0 * turned
    votes = np.bincount(patches, mesh.volumes * signs)
    leaky = patches[mesh.owners[np.concatenate([joints.open, joints.overused[:, 0]])]]
    votes[leaky] = np.bincount(patches, mesh.areas * signs)[leaky]
    mendable = np.zeros(len(votes), np.bool_)
    mendable[at_odds] = True
    mendable[at_odds[twisted]] = False
    wrong = mendable[patches] & (turned != (votes[patches] < 0.0))
    for polygon in wrong.nonzero()[0].tolist():
        message = "The polygon faces the other way than the rest of the shell."
        path = mesh.outline(mesh.polygons[polygon])
        yield Finding(307, message, mesh.place_on(polygon), (mesh.first + polygon,), path=path)
