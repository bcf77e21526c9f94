"""101 to 104: each ring is closed, has three distinct points, and is simple."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from citymend.geometry.jit import jit, lean
from citymend.geometry.proximity import segment_distance
from citymend.geometry.vectors import lerp, row
from citymend.model.arrays import Floats, Ints, Point
from citymend.model.shape import Polygon
from citymend.validation.findings import Finding, length_text
from citymend.validation.limits import Limits
from citymend.validation.polygon_mesh import PolygonMesh

_BLOCK = 16  # edges under one bounding box, so that long rings need not test every pair


def close_rings(
    polygons: Sequence[Polygon], first: int, snap: float
) -> tuple[Sequence[Polygon], list[Finding]]:
    """CP-CLOSE: a ring ends where it starts, to within `snap`.

    Returns:
        The polygons without closing points that were just a little off, and the errors.
    """
    findings = []
    closed = list(polygons)
    for index, polygon in enumerate(polygons):
        if not polygon.unclosed:
            continue
        rings = list(polygon.rings)
        for number in polygon.unclosed:
            if len(rings[number]) < 2:
                continue
            ends = rings[number][[-1, 0]].tolist()
            gap = math.dist(*ends)
            if gap <= snap:
                rings[number] = rings[number][:-1]
            else:
                message = f"The ring ends {length_text(gap)} from where it starts."
                findings.append(Finding(103, message, ends[0], (first + index,), gap, "m", ends))
        closed[index] = replace(polygon, rings=tuple(rings))
    return closed, findings


def ring_errors(mesh: PolygonMesh, limits: Limits) -> Iterator[Finding]:
    """CP-NUMPOINTS, CP-DUPPOINT, CP-NULLAREA and CP-SELFINT.

    A ring has three points or more, none of them twice, and its edges meet only at their ends
    when it is projected on the polygon's fitted plane.
    """
    faulty, places = faulty_rings(
        mesh.flat, mesh.points, mesh.rings, mesh.polygons, mesh.repeats, limits.clearance
    )
    for (polygon, ring, touches), place in zip(faulty.tolist(), places.tolist(), strict=True):
        index = (mesh.first + polygon,)
        start, end = mesh.given_rings[ring : ring + 2] if ring >= 0 else (0, 0)
        given = mesh.vertices[start:end]
        if len(given) < 3:
            mesh.usable[polygon] = False
            path = given.tolist()
            message = f"The ring has {len(path)} of the three points that it needs."
            place = path[0] if path else mesh.place_on(polygon)
            yield Finding(101, message, place, index, 3 - len(path), "points", path)
            continue
        if (repeat := mesh.repeats[ring]) >= 0:
            place_twice = mesh.vertices[repeat].tolist()
            gap = math.dist(place_twice, given[repeat - start - 1])
            how = f"only {length_text(gap)} apart" if gap else "the same"
            message = f"Two consecutive points of the ring are {how}."
            yield Finding(102, message, place_twice, index, gap, "m")
        if touches or mesh.rings[ring] == mesh.rings[ring + 1]:
            mesh.usable[polygon] = False
            yield _not_simple(mesh, ring, place, limits.clearance)._replace(polygons=index)


def _not_simple(mesh: PolygonMesh, ring: int, place: list[float], clearance: float) -> Finding:
    """The error 104 of a ring that touches itself at `place`, named for its cause."""
    path = mesh.outline(ring)
    points = [(x, y, z) for x, y, z in path[1:]]
    if points:
        a = max(points, key=lambda point: math.dist(point, points[0]))
        b = max(points, key=lambda point: math.dist(point, a))
    else:
        path = mesh.vertices[mesh.given_rings[ring] : mesh.given_rings[ring + 1]].tolist()
        place = path[0]
    if all(segment_distance(point, a, b) <= clearance for point in points):
        message = "The ring has no area: its points lie on one line."
        return Finding(104, message, place, path=path, name="CP-NULLAREA")
    seen = set()
    for point in points:
        if point in seen:
            message = "The ring passes through the same point twice."
            return Finding(104, message, point, path=path, name="CP-DUPPOINT")
        seen.add(point)
    return Finding(104, "The ring crosses or touches itself.", place, path=path, name="CP-SELFINT")


@jit
def faulty_rings(
    flat: Floats, points: Floats, rings: Ints, polygons: Ints, repeats: Ints, clearance: float
) -> tuple[Ints, Floats]:
    """List the rings with an error, and the (k, 3) places where they touch themselves.

    A row holds the polygon, the ring or -1 if there is none, and whether it touches itself.
    """
    found = np.empty((len(rings) + len(polygons), 3), np.int64)
    places = np.empty((len(found), 3))
    blocks = np.empty((len(flat) // _BLOCK + 1, 4))
    count = 0
    for p in range(len(polygons) - 1):
        if polygons[p] == polygons[p + 1]:
            found[count, 0], found[count, 1], found[count, 2] = p, -1, 0
            count += 1
        for ring in range(polygons[p], polygons[p + 1]):
            start, end = rings[ring], rings[ring + 1]
            edge, share = _self_contact(flat[start:end], blocks, clearance)
            if edge >= 0:
                a, b = row(points, start + edge), row(points, start + (edge + 1) % (end - start))
                places[count, 0], places[count, 1], places[count, 2] = lerp(a, b, share)
            if edge >= 0 or repeats[ring] >= 0 or start == end:
                found[count, 0], found[count, 1], found[count, 2] = p, ring, edge >= 0
                count += 1
    return found[:count], places[:count]


@lean
def _lifted(ring: Floats, index: int) -> Point:
    """A point of an (n, 2) ring at z = 0. Index n is the first point again."""
    index = index if index < len(ring) else 0
    return ring[index, 0], ring[index, 1], 0.0


@lean
def _self_contact(ring: Floats, blocks: Floats, clearance: float) -> tuple[int, float]:
    """An edge of an (n, 2) ring that meets another, or -1; and how far along it that is."""
    count = len(ring)
    for block in range((count + _BLOCK - 1) // _BLOCK):
        start, end = block * _BLOCK, min(count, (block + 1) * _BLOCK)
        for axis in range(2):
            low = high = ring[end % count, axis]
            for i in range(start, end):
                low, high = min(low, ring[i, axis]), max(high, ring[i, axis])
            blocks[block, axis], blocks[block, axis + 2] = low - clearance, high + clearance
        for other in range(block + 1):
            if blocks[block, 0] > blocks[other, 2] or blocks[other, 0] > blocks[block, 2]:
                continue
            if blocks[block, 1] > blocks[other, 3] or blocks[other, 1] > blocks[block, 3]:
                continue
            for i in range(start, end):
                a, b = _lifted(ring, i), _lifted(ring, i + 1)
                for j in range(other * _BLOCK, min(i, (other + 1) * _BLOCK)):
                    c, d = _lifted(ring, j), _lifted(ring, j + 1)
                    # Each point starts one edge, so testing the starts tests them all.
                    if j + 1 != i and segment_distance(a, c, d) <= clearance:
                        return i, 0.0
                    if i + 1 - count != j and segment_distance(c, a, b) <= clearance:
                        return j, 0.0
                    if j + 1 == i or i + 1 - count == j:
                        continue
                    side_a, side_b = _side(c, d, a), _side(c, d, b)
                    if side_a * side_b < 0.0 and _side(a, b, c) * _side(a, b, d) < 0.0:
                        share = side_a / (side_a - side_b)
                        # Between collinear edges the signs are noise.
                        if segment_distance(lerp(a, b, share), c, d) <= clearance:
                            return i, share
    return -1, 0.0


@jit
def _side(a: Point, b: Point, point: Point) -> float:
    """Twice the signed area of a triangle in the plane."""
    return (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])
