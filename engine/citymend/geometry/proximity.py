"""Distances between points, segments and triangles, and the triangles that nearly touch."""

import math

import numpy as np

from citymend.geometry.jit import jit, lean
from citymend.geometry.vectors import cross, dot, lerp, row, scale, sub, unit
from citymend.model.arrays import Floats, Ints, Point

Triangle = tuple[Point, Point, Point]


@lean
def corners_of(vertices: Floats, triangles: Ints, t: int) -> Triangle:
    """The three points of triangle `t`."""
    i, j, k = triangles[t, 0], triangles[t, 1], triangles[t, 2]
    return row(vertices, i), row(vertices, j), row(vertices, k)


@jit
def normal_of(triangle: Triangle) -> Point:
    """The unit normal; zero if the triangle has no area."""
    return unit(cross(sub(triangle[1], triangle[0]), sub(triangle[2], triangle[0])))


@jit
def to_segment(point: Point, a: Point, b: Point) -> float:
    """The squared distance from a point to a segment."""
    along, offset = sub(b, a), sub(point, a)
    length = dot(along, along)
    share = min(1.0, max(0.0, dot(offset, along) / length)) if length > 0.0 else 0.0
    gap = sub(offset, scale(along, share))
    return dot(gap, gap)


@jit
def to_triangle(point: Point, a: Point, b: Point, c: Point) -> float:
    """The squared distance from a point to a triangle."""
    normal = cross(sub(b, a), sub(c, a))
    if (
        dot(cross(sub(b, a), sub(point, a)), normal) > 0.0
        and dot(cross(sub(c, b), sub(point, b)), normal) > 0.0
        and dot(cross(sub(a, c), sub(point, c)), normal) > 0.0
    ):
        height = dot(sub(point, a), normal)
        return height * height / dot(normal, normal)
    return min(to_segment(point, a, b), to_segment(point, b, c), to_segment(point, c, a))


@jit
def segment_distance(point: Point, a: Point, b: Point) -> float:
    """How far a point is from the segment `ab`."""
    return math.sqrt(to_segment(point, a, b))


@jit
def triangle_distance(point: Point, triangle: Triangle) -> float:
    """How far a point is from a triangle."""
    return math.sqrt(to_triangle(point, *triangle))


@lean
def shared_corners(triangles: Ints, s: int, t: int) -> int:
    """A bit for each corner of `s` that `t` has too."""
    bits = 0
    for i in range(3):
        for j in range(3):
            if triangles[s, i] == triangles[t, j]:
                bits |= 1 << i
    return bits


@jit
def _separated(one: Triangle, one_shared: int, other: Triangle, shared: int, margin: float) -> bool:
    """Whether the plane of `one`, or one upright on an edge of it, is a separating plane."""
    normal = normal_of(one)
    for plane in range(4):
        if plane > 0 and one_shared & (1 << (plane + 1) % 3):
            continue  # this edge does not hold all the shared corners
        base = one[(plane + 2) % 3]
        direction = unit(cross(sub(one[plane % 3], base), normal)) if plane > 0 else normal
        low, high = math.inf, -math.inf
        for i in range(3):
            if not shared & (1 << i):
                height = dot(sub(other[i], base), direction)
                low, high = min(low, height), max(high, height)
        if low > margin or (plane == 0 and high < -margin):
            return True
    return False


@jit
def _closest_approach(
    one: Triangle, one_shared: int, other: Triangle, shared: int, margin: float
) -> tuple[float, Point]:
    """The least distance from the corners and edges of `one` to `other`, and where it is.

    Features that have a shared corner in common are not compared.
    """
    normal = normal_of(other)
    least, place = math.inf, one[0]
    for i in range(3):
        p, q = one[i], one[(i + 1) % 3]
        p_shared, q_shared = one_shared >> i & 1, one_shared >> (i + 1) % 3 & 1
        above_p, above_q = dot(sub(p, other[0]), normal), dot(sub(q, other[0]), normal)
        if not p_shared:
            distance = triangle_distance(p, other)
            if distance < least:
                least, place = distance, p
            if not q_shared and above_p * above_q < 0.0:
                point = lerp(p, q, above_p / (above_p - above_q))
                distance = triangle_distance(point, other)
                if distance < least:
                    least, place = distance, point
        for j in range(3):
            a, b = other[j], other[(j + 1) % 3]
            if shared and (p == a or p == b or q == a or q == b):  # noqa: SIM109
                continue
            across = cross(sub(b, a), cross(sub(q, p), sub(b, a)))
            reach = dot(sub(q, p), across)  # zero if the edges are parallel
            share = dot(sub(a, p), across) / reach if reach != 0.0 else 0.0
            if 0.0 < share < 1.0:
                point = lerp(p, q, share)
                distance = segment_distance(point, a, b)
                if distance < least:
                    least, place = distance, point
        if least <= margin:
            break
    return least, place


@jit
def near_pairs(
    vertices: Floats, triangles: Ints, diagonals: Ints, pairs: Ints, margin: float
) -> tuple[Ints, Floats]:
    """Select the pairs of triangles that come within `margin`, other than where they are joined.

    Args:
        vertices: (n, 3) points; triangles share a corner if they have the same index.
        triangles: (m, 3) vertex indices.
        diagonals: (m,) bit i is set if the edge that faces corner i is a diagonal of a polygon,
            and so no place to be joined.
        pairs: (k, 2) the pairs to test.
        margin: well above the rounding error of the coordinates.

    Returns:
        The pairs found, and for each a point where they are that close.
    """
    found = np.empty((len(pairs), 2), np.int64)
    places = np.empty((len(pairs), 3))
    count = 0
    for k in range(len(pairs)):
        s, t = pairs[k, 0], pairs[k, 1]
        one, other = corners_of(vertices, triangles, s), corners_of(vertices, triangles, t)
        ours, theirs = shared_corners(triangles, s, t), shared_corners(triangles, t, s)
        distance, place = math.inf, one[0]
        for i in range(3):
            edge = 7 - (1 << i)
            if ours == 7 or (ours == edge and diagonals[s] >> i & 1):
                distance, place = 0.0, lerp(one[(i + 1) % 3], one[(i + 2) % 3], 0.5)
            if theirs == edge and diagonals[t] >> i & 1:
                distance, place = 0.0, lerp(other[(i + 1) % 3], other[(i + 2) % 3], 0.5)
        if distance > margin:
            if _separated(one, ours, other, theirs, margin):
                continue
            if _separated(other, theirs, one, ours, margin):
                continue
            distance, place = _closest_approach(one, ours, other, theirs, margin)
        if distance > margin:
            distance, place = _closest_approach(other, theirs, one, ours, margin)
        if distance <= margin:
            found[count, 0], found[count, 1] = s, t
            places[count, 0], places[count, 1], places[count, 2] = place
            count += 1
    return found[:count], places[:count]
