"""306, CS-SELFINT: a shell's polygons meet only at the edges and vertices that they share."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from citymend.geometry.boxes import box_pairs, triangle_boxes
from citymend.geometry.broad_phase import possible_pairs
from citymend.geometry.grouping import filled
from citymend.geometry.jit import jit
from citymend.geometry.proximity import near_pairs
from citymend.model.arrays import Bools, Ints
from citymend.validation.findings import Finding, Place, length_text, midpoint
from citymend.validation.intersection_types import (
    AREA,
    SEGMENT,
    classify_intersections,
    embedded_edges,
)
from citymend.validation.limits import THINNEST, Limits
from citymend.validation.polygon_mesh import PolygonMesh

_GAP = 4  # tolerances between two segments of one line: each end may be off by two


def self_intersection_errors(
    mesh: PolygonMesh, open_edges: Ints, limits: Limits, exact: bool
) -> Iterator[Finding]:
    """One error for each two usable polygons that intersect, with the type of intersection.

    If `exact`, any contact is an error. Otherwise the shell is known to be invalid, and contacts
    are judged to the snapping tolerance, so that rounding does not bury the real crossings.
    """
    margin = limits.contact or (limits.clearance if exact else limits.snap)
    tolerance = max(margin, THINNEST)
    if len(open_edges):
        yield from _embedded_edges(mesh, open_edges, max(tolerance, limits.snap))

    triangles, vertices, owners, diagonals = usable_triangles(
        *(mesh.triangles, mesh.triangle_owners, mesh.corners, mesh.owners),
        *(mesh.following, mesh.usable, len(mesh.vertices)),
    )
    possible = possible_pairs(mesh.vertices, vertices, owners, margin)
    pairs, places = near_pairs(mesh.vertices, vertices, diagonals, possible, margin)
    if not len(pairs):
        return
    starts = mesh.rings[mesh.polygons]
    kinds, segments = classify_intersections(
        mesh.points, triangles, owners, mesh.following, starts, pairs, tolerance
    )
    if limits.contact and exact:  # a point is allowed only at a common vertex
        apart = (vertices[pairs[:, 0], :, None] != vertices[pairs[:, 1], None]).all(axis=(1, 2))
        touching, _ = near_pairs(mesh.vertices, vertices, diagonals, pairs[apart], limits.clearance)
        counted = (kinds > 0) | np.isin(pairs @ (len(owners), 1), touching @ (len(owners), 1))
    else:
        counted = (kinds > 0) | exact

    hits = defaultdict(list)
    chosen = counted.nonzero()[0]
    for hit, polygons in zip(chosen.tolist(), owners[pairs[chosen]].tolist(), strict=True):
        hits[tuple(polygons)].append(hit)
    kind_of = kinds.tolist()
    for (p, q), found in sorted(hits.items()):
        lines = [hit for hit in found if kind_of[hit] == SEGMENT]
        if any(kind_of[hit] == AREA for hit in found):
            finding = _embedded_polygon(mesh, p, q, places[found[0]].tolist(), tolerance)
        elif lines:
            finding = _crossing(segments[lines].tolist(), tolerance)
        else:
            message = "Two polygons touch where they share no vertex."
            finding = Finding(306, message, places[found[0]].tolist())
        yield finding._replace(polygons=(mesh.first + p, mesh.first + q))


def _segment_finding(message: str, a: Place, b: Place) -> Finding:
    length = math.dist(a, b)
    message = message.format(length_text(length))
    return Finding(306, message, midpoint(a, b), (), length, "m", (a, b))


def _crossing(segments: list[list[float]], tolerance: float) -> Finding:
    """The longest unbroken stretch of the triangles' segments, which lie on one line."""
    longest = max(segments, key=lambda segment: math.dist(segment[:3], segment[3:]))
    axis = max(range(3), key=lambda i: abs(longest[i] - longest[i + 3]))
    ordered = [(s[:3], s[3:]) if s[axis] < s[axis + 3] else (s[3:], s[:3]) for s in segments]
    stretches: list[list[list[float]]] = []
    for start, end in sorted(ordered, key=lambda ends: ends[0][axis]):
        if not stretches or start[axis] > stretches[-1][1][axis] + _GAP * tolerance:
            stretches.append([start, end])
        elif end[axis] > stretches[-1][1][axis]:
            stretches[-1][1] = end
    start, end = max(stretches, key=lambda ends: math.dist(*ends))
    return _segment_finding("Two polygons intersect along a line of {}.", start, end)


def _embedded_edges(mesh: PolygonMesh, open_edges: Ints, tolerance: float) -> Iterator[Finding]:
    edges = np.column_stack([open_edges, mesh.following[open_edges]])
    boxes = triangle_boxes(mesh.points, edges, tolerance)
    pairs = box_pairs(boxes, boxes)
    found, segments = embedded_edges(mesh.points, edges, mesh.owners, pairs, tolerance)
    for (p, q, fully), ends in zip(found.tolist(), segments.tolist(), strict=True):
        kind = "fully" if fully else "partially"
        message = f"Two edges run together for {{}} with different ends ({kind} embedded edge)."
        finding = _segment_finding(message, ends[:3], ends[3:])
        yield finding._replace(polygons=(mesh.first + p, mesh.first + q))


def _embedded_polygon(mesh: PolygonMesh, p: int, q: int, place: Place, tolerance: float) -> Finding:
    import shapely  # slow to import, and seldom needed

    centre, axes = mesh.plane_of(p)

    def projected(polygon: int) -> shapely.Geometry:
        rings = [mesh.points[mesh.corners_of(ring)] for ring in mesh.rings_of(polygon)]
        outer, *inner = [(ring - centre) @ axes.T for ring in rings]
        return shapely.make_valid(shapely.Polygon(outer, inner), method="structure")

    one, other = projected(p), projected(q)
    common = shapely.intersection(one, other)
    if not common.area:
        return Finding(306, "Two polygons lie on each other.", place)
    smaller = min(one, other, key=shapely.area)
    kind = "fully" if smaller.area - common.area <= tolerance * smaller.length else "partially"
    largest = max(shapely.get_parts(common), key=shapely.area)
    flat = shapely.get_coordinates([largest.point_on_surface(), largest.exterior])
    place, *path = (centre + flat @ axes).tolist()
    message = f"Two polygons lie on each other over {common.area:.3g} m² ({kind} embedded polygon)."
    return Finding(306, message, place, (), common.area, "m²", path)


@jit
def usable_triangles(
    triangles: Ints,
    owners: Ints,
    corners: Ints,
    polygons: Ints,
    following: Ints,
    usable: Bools,
    vertex_count: int,
) -> tuple[Ints, Ints, Ints, Ints]:
    """Select the triangles of the usable polygons.

    Returns:
        Them as (m, 3) corners and as (m, 3) vertices; their (m,) polygons; and which of their
        edges are diagonals, as `near_pairs` takes that.
    """
    kept, vertices = np.empty((len(owners), 3), np.int64), np.empty((len(owners), 3), np.int64)
    kept_owners, diagonals = np.empty(len(owners), np.int64), np.empty(len(owners), np.int64)
    twins = np.empty(len(corners), np.int64)  # the polygon's next corner at the same vertex
    latest = filled(vertex_count, -1)
    for corner in range(len(corners) - 1, -1, -1):
        later = latest[corners[corner]]
        twins[corner] = later if later >= 0 and polygons[later] == polygons[corner] else -1
        latest[corners[corner]] = corner
    count = 0
    for t in range(len(owners)):
        if not usable[owners[t]]:
            continue
        kept_owners[count], diagonals[count] = owners[t], 0
        for i in range(3):
            kept[count, i], vertices[count, i] = triangles[t, i], corners[triangles[t, i]]
            a, b = triangles[t, (i + 1) % 3], triangles[t, (i + 2) % 3]
            while a >= 0 and corners[following[a]] != corners[b]:
                a = twins[a]
            diagonals[count] |= (a < 0) << i
        count += 1
    return kept[:count], vertices[:count], kept_owners[:count], diagonals[:count]
