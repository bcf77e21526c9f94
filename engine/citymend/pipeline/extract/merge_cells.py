"""The boundary of a set of cells, as few planar regions and as a conforming triangle mesh."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
import shapely

from citymend.geometry.delaunay import fill
from citymend.geometry.welding import weld
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.shape import Polygon
from citymend.pipeline.partition.kinetic.guides import near_pairs
from citymend.pipeline.partition.kinetic.partition import Partition
from citymend.pipeline.partition.kinetic.sheet import Sheet

Edge = tuple[int, int]
Rims = dict[tuple[int, bool], list[Edge]]  # by plane, and whether the region faces the other way


def rims_of(partition: Partition, kept: Bools) -> Rims:
    """The edges around each planar region of the kept cells' boundary, from corner to corner.

    They run anticlockwise as seen from outside. No kept cell may touch the box.
    """
    sides = np.append(kept, False)[partition.face_cells]
    slots = np.flatnonzero((sides[:, 0] != sides[:, 1])[partition.corner_faces])
    faces = partition.corner_faces[slots]
    edges: dict[tuple[int, bool], set[Edge]] = defaultdict(set)
    columns = (
        partition.face_planes[faces],
        sides[faces, 1],
        partition.corners[slots],
        partition.next_corners[slots],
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
    rims: Rims = {}
    for key, region in edges.items():
        following, rims[key] = dict(region), []
        for u, v in sorted(region):
            if degrees[u] != 2:
                while degrees[v] == 2:
                    v = following[v]
                rims[key].append((u, v))
    return rims


def mesh(
    partition: Partition,
    kept: Bools,
    reach: float,
    seams: Floats | None = None,
    snap: Callable[[Floats], Floats] = np.asarray,
) -> tuple[Floats, Ints]:
    """The kept cells' boundary as (n, 3) vertices and (m, 3) outward triangles. In a worker.

    Planes that were meant to meet in a point or a line miss it by a little. So corners within
    `reach` metres become one, and an edge goes through the corners within `reach` of it, which
    closes the slivers in between.

    Args:
        seams: (k, 2, 3) the input's edges. Their ends stand for the corners near them, and those
            that lie in the boundary are edges of the mesh, so that input polygons come back whole.
        snap: moves new vertices to where they will be written.
    """
    rims = rims_of(partition, kept)
    seams = np.empty((0, 2, 3)) if seams is None else seams
    corners = sorted({u for rim in rims.values() for u, _ in rim})
    given = 2 * len(seams)
    points = np.vstack([seams.reshape(-1, 3), snap(partition.vertices[corners])])
    stands_for = weld(points, reach)
    moved = dict(zip(corners, stands_for[given:].tolist(), strict=True))
    rims = {key: [(moved[u], moved[v]) for u, v in rim] for key, rim in rims.items()}
    lines = [(u, v) for u, v in stands_for[:given].reshape(-1, 2).tolist()]
    paths = _paths(
        points, np.unique(stands_for), [e for rim in rims.values() for e in rim] + lines, reach
    )
    steps = np.array(sorted({(min(e), max(e)) for line in lines for e in paths[line]}), int)
    steps = steps.reshape(-1, 2)

    pieces: list[Ints] = [np.empty((0, 3), np.int64)]
    for (plane, turned), rim in rims.items():
        turns = Counter(step for edge in rim for step in paths[edge])
        left = [(u, v) for (u, v), n in turns.items() if n > turns[v, u]]
        if left:
            triangles = _fill(partition.sheets[plane], points, np.array(left), steps, reach)
            pieces.append(triangles[:, ::-1] if turned else triangles)
    triangles = _without_fins(np.vstack(pieces))
    used, numbers = np.unique(triangles, return_inverse=True)
    return points[used], numbers.reshape(-1, 3)


def ring_edges(polygons: Iterable[Polygon]) -> Floats:
    """The (k, 2, 3) edges of some polygons' rings."""
    rings = [ring for polygon in polygons for ring in polygon.rings]
    return np.concatenate([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings])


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


def _fill(sheet: Sheet, points: Floats, rim: Ints, seams: Ints, reach: float) -> Ints:
    """Triangulate a region, anticlockwise in its sheet, with the seams that cross nothing."""
    flat = sheet.flatten(points)
    on_plane = np.abs(points @ sheet.equation[:3] + sheet.equation[3]) <= reach
    seams = seams[on_plane[seams].all(axis=1)]
    keys = np.sort(rim, axis=1) @ (len(points), 1)
    seams = seams[~np.isin(seams @ (len(points), 1), keys)]
    if len(seams):
        lines = shapely.linestrings(flat[np.vstack([seams, rim])])
        crossed = shapely.STRtree(lines).query(lines[: len(seams)], "crosses")[0]
        seams = np.delete(seams, crossed, axis=0)
    used, segments = np.unique(np.vstack([rim, seams]), return_inverse=True)
    if len(np.unique(flat[used], axis=0)) < len(used):
        return np.empty((0, 3), np.int64)
    segments = segments.reshape(-1, 2)
    return used[fill(flat[used], segments, np.arange(len(segments)) < len(rim))]


def _without_fins(triangles: Ints) -> Ints:
    """Drop the triangles that have come to lie back to back."""
    _, same, counts = np.unique(
        np.sort(triangles, axis=1), axis=0, return_inverse=True, return_counts=True
    )
    return triangles[counts[same.ravel()] == 1]
