"""Merging the boundary faces of kinetic cells by plane, into a conforming triangle mesh."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import shapely

from citymend.geometry.delaunay import fill
from citymend.geometry.welding import weld
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.partition.kinetic.guides import near_pairs
from citymend.pipeline.partition.kinetic.kinetic_complex import KineticComplex
from citymend.pipeline.partition.kinetic.support_plane import SupportPlane

Edge = tuple[int, int]
Outlines = dict[tuple[int, bool], list[Edge]]  # by plane, and whether it is turned round


def _outlines(cells: KineticComplex, kept: Bools) -> Outlines:
    """The edges around each planar region of the kept cells' boundary, from corner to corner.

    They run anticlockwise as seen from outside. No kept cell may touch the box.
    """
    sides = cells.sides(kept)
    slots = np.flatnonzero((sides[:, 0] != sides[:, 1])[cells.corner_faces])
    faces = cells.corner_faces[slots]
    edges: dict[tuple[int, bool], set[Edge]] = defaultdict(set)
    columns = (
        cells.face_planes[faces],
        sides[faces, 1],
        cells.corners[slots],
        cells.next_corners[slots],
    )
    for plane, turned, u, v in zip(*(column.tolist() for column in columns), strict=True):
        if turned:
            u, v = v, u
        region = edges[plane, turned]
        if (v, u) in region:
            region.remove((v, u))
        else:
            region.add((u, v))

    creases = {(min(edge), max(edge)) for region in edges.values() for edge in region}
    degrees = Counter(vertex for edge in creases for vertex in edge)
    outlines: Outlines = {}
    for key, region in edges.items():
        following, outlines[key] = dict(region), []
        for u, v in sorted(region):
            if degrees[u] != 2:
                while degrees[v] == 2:
                    v = following[v]
                outlines[key].append((u, v))
    return outlines


def merged_boundary(
    cells: KineticComplex,
    kept: Bools,
    reach: float,
    input_edges: Floats | None = None,
    snap: Callable[[Floats], Floats] = np.asarray,
) -> tuple[Floats, Ints]:
    """The kept cells' boundary as (n, 3) vertices and (m, 3) outward triangles. In a worker.

    Planes that were meant to meet in a point or a line miss it by a little. So corners within
    `reach` metres become one, and an edge goes through the corners within `reach` of it, which
    closes the slivers in between.

    Args:
        input_edges: (k, 2, 3). Their ends stand for the corners near them, and those that lie
            in the boundary are edges of the mesh, so that input polygons come back whole.
        snap: moves new vertices to where they will be written.
    """
    outlines = _outlines(cells, kept)
    input_edges = np.empty((0, 2, 3)) if input_edges is None else input_edges
    corners = sorted({u for outline in outlines.values() for u, _ in outline})
    given = 2 * len(input_edges)
    points = np.vstack([input_edges.reshape(-1, 3), snap(cells.vertices[corners])])
    stands_for = weld(points, reach)
    moved = dict(zip(corners, stands_for[given:].tolist(), strict=True))
    outlines = {
        key: [(moved[u], moved[v]) for u, v in outline] for key, outline in outlines.items()
    }
    lines = [(u, v) for u, v in stands_for[:given].reshape(-1, 2).tolist()]
    paths = _paths(
        points,
        np.unique(stands_for),
        [e for outline in outlines.values() for e in outline] + lines,
        reach,
    )
    steps = np.array(sorted({(min(e), max(e)) for line in lines for e in paths[line]}), int)
    steps = steps.reshape(-1, 2)

    pieces: list[Ints] = [np.empty((0, 3), np.int64)]
    for (plane, turned), outline in outlines.items():
        turns = Counter(step for edge in outline for step in paths[edge])
        left = [(u, v) for (u, v), n in turns.items() if n > turns[v, u]]
        if left:
            triangles = _fill(cells.supports[plane], points, np.array(left), steps, reach)
            pieces.append(triangles[:, ::-1] if turned else triangles)
    triangles = _without_fins(np.vstack(pieces))
    used, numbers = np.unique(triangles, return_inverse=True)
    return points[used], numbers.reshape(-1, 3)


def _paths(points: Floats, used: Ints, edges: list[Edge], reach: float) -> dict[Edge, list[Edge]]:
    """Each edge, in both directions, as the steps between the used points that lie along it."""
    whole = sorted({(min(edge), max(edge)) for edge in edges})
    stops: list[list[int]] = [[] for _ in whole]
    p, s, shares, _ = near_pairs(points[used], points[np.array(whole, int).reshape(-1, 2)], reach)
    order = np.argsort(shares, kind="stable")
    order = order[(shares[order] > 0) & (shares[order] < 1)]
    for point, edge in zip(used[p[order]].tolist(), s[order].tolist(), strict=True):
        if point not in whole[edge]:
            stops[edge].append(point)
    paths = {}
    for (u, v), between in zip(whole, stops, strict=True):
        path = [u, *between, v] if u != v else []
        paths[u, v], paths[v, u] = list(pairwise(path)), list(pairwise(path[::-1]))
    return paths


def _fill(
    support: SupportPlane, points: Floats, outline: Ints, input_edges: Ints, reach: float
) -> Ints:
    """Triangulate a region, anticlockwise in its support, with the edges that cross nothing."""
    flat = support.flatten(points)
    on_plane = np.abs(points @ support.equation[:3] + support.equation[3]) <= reach
    input_edges = input_edges[on_plane[input_edges].all(axis=1)]
    keys = np.sort(outline, axis=1) @ (len(points), 1)
    input_edges = input_edges[~np.isin(input_edges @ (len(points), 1), keys)]
    if len(input_edges):
        lines = shapely.linestrings(flat[np.vstack([input_edges, outline])])
        crossed = shapely.STRtree(lines).query(lines[: len(input_edges)], "crosses")[0]
        input_edges = np.delete(input_edges, crossed, axis=0)
    used, segments = np.unique(np.vstack([outline, input_edges]), return_inverse=True)
    if len(np.unique(flat[used], axis=0)) < len(used):
        return np.empty((0, 3), np.int64)
    segments = segments.reshape(-1, 2)
    return used[fill(flat[used], segments, np.arange(len(segments)) < len(outline))]


def _without_fins(triangles: Ints) -> Ints:
    """Drop the triangles that have come to lie back to back."""
    _, same, counts = np.unique(
        np.sort(triangles, axis=1), axis=0, return_inverse=True, return_counts=True
    )
    return triangles[counts[same.ravel()] == 1]
