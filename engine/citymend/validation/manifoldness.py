"""300 to 305, and 307: a shell is one closed 2-manifold, with a consistent orientation."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from citymend.model.arrays import Ints
from citymend.validation.adjacency import Adjacency
from citymend.validation.findings import Finding, length_text, midpoint
from citymend.validation.polygon_mesh import PolygonMesh


def manifoldness_errors(mesh: PolygonMesh, adjacency: Adjacency, closed: bool) -> Iterator[Finding]:
    """Check that the polygons form one oriented 2-manifold; if `closed`, without a boundary."""
    if closed and (count := len(mesh.planes)) < 4:
        message = f"The shell has {count} of the four polygons that it needs."
        yield Finding(301, message, mesh.place_on(0), mesh.indices, 4 - count, "polygons")
    if closed and len(adjacency.open):
        yield from _holes(mesh, adjacency.open)
    if len(adjacency.overused):
        yield from _overused_edges(mesh, adjacency.overused)
    for vertex, has_umbrella in adjacency.pinched.tolist():
        if has_umbrella or not closed:  # otherwise it is two holes that touch
            polygons = (mesh.owners[mesh.corners == vertex] + mesh.first).tolist()
            message = "Parts of the shell touch in a single vertex."
            place = mesh.vertices[vertex].tolist()
            yield Finding(303, message, place, polygons, name="CS-UMBRELLA")
    if adjacency.component_count > 1:
        yield from _loose_components(mesh, adjacency.components)
    if len(adjacency.misoriented):
        yield from _flipped_polygons(mesh, adjacency)


def _holes(mesh: PolygonMesh, edges: Ints) -> Iterator[Finding]:
    """CS-OUTEREDGE: one error for each loop of edges that have only one polygon."""
    starts, ends = mesh.corners[edges].tolist(), mesh.corners[mesh.following[edges]].tolist()
    owners = (mesh.owners[edges] + mesh.first).tolist()
    for vertices, walked in _boundary_loops(starts, ends):
        path = mesh.vertices[vertices].tolist()
        length = sum(math.dist(a, b) for a, b in pairwise(path))
        place = midpoint(*max(pairwise(path), key=lambda edge: math.dist(*edge)))
        message = f"The shell is open along {length_text(length)} of edges that have one polygon."
        yield Finding(302, message, place, [owners[edge] for edge in walked], length, "m", path)


def _boundary_loops(starts: list[int], ends: list[int]) -> Iterator[tuple[list[int], list[int]]]:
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


def _edge_finding(mesh: PolygonMesh, code: int, message: str, edges: list[int]) -> Finding:
    a, b = mesh.points[edges[0]].tolist(), mesh.points[mesh.following[edges[0]]].tolist()
    polygons = (mesh.owners[edges] + mesh.first).tolist()
    return Finding(code, message, midpoint(a, b), polygons, path=(a, b))


def _overused_edges(mesh: PolygonMesh, overused: Ints) -> Iterator[Finding]:
    """CS-OVERUSEDEDGE: no edge has more than two polygons."""
    uses = defaultdict(list)
    for edge, leader in overused.tolist():
        uses[leader].append(edge)
    for edges in uses.values():
        message = f"{len(edges)} polygons meet at an edge, where there must be two."
        yield _edge_finding(mesh, 303, message, edges)._replace(
            name="CS-OVERUSEDEDGE", deviation=len(edges) - 2, measure="polygons"
        )


def _loose_components(mesh: PolygonMesh, components: Ints) -> Iterator[Finding]:
    """CS-CONCOMP: one error for each connected component but the largest."""
    members = defaultdict(list)
    for polygon, piece in enumerate(components.tolist()):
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


def _flipped_polygons(mesh: PolygonMesh, adjacency: Adjacency) -> Iterator[Finding]:
    """CS-FACEORIENT: neighbours run along their common edge in opposite directions.

    The polygons at fault are those that face inward. Where a patch is open, and so has no
    inside, they are those with the smaller area.
    """
    patches, turned = adjacency.sides // 2, adjacency.sides % 2
    conflicting, one_sided = (
        patches[mesh.owners[adjacency.misoriented[:, 0]]],
        adjacency.misoriented[:, 2] == 1,
    )
    for edges in adjacency.misoriented[one_sided, :2][:1].tolist():
        message = "The surface is one-sided: its polygons cannot all face the same way."
        yield _edge_finding(mesh, 300, message, edges)
    signs = 1.0 - 2.0 * turned
    votes = np.bincount(patches, mesh.volumes * signs)
    open_patches = patches[mesh.owners[np.concatenate([adjacency.open, adjacency.overused[:, 0]])]]
    votes[open_patches] = np.bincount(patches, mesh.areas * signs)[open_patches]
    mendable = np.zeros(len(votes), np.bool_)
    mendable[conflicting] = True
    mendable[conflicting[one_sided]] = False
    wrong = mendable[patches] & (turned != (votes[patches] < 0.0))
    for polygon in wrong.nonzero()[0].tolist():
        message = "The polygon faces the other way than the rest of the shell."
        path = mesh.outline(mesh.polygons[polygon])
        yield Finding(307, message, mesh.place_on(polygon), (mesh.first + polygon,), path=path)
