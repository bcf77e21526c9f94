"""Exact triangle-triangle intersection tests."""

import numpy as np

from citymend.geometry.boxes import box_pairs, triangle_boxes
from citymend.geometry.jit import jit, lean
from citymend.geometry.predicates import Point2, orient2d, orient3d
from citymend.geometry.proximity import Triangle, corners_of, shared_corners
from citymend.model.arrays import Bools, Floats, Ints, Point


def crossing_pairs(vertices: Floats, triangles: Ints) -> Ints:
    """The (k, 2) pairs of triangles that intersect in more than the vertices and edge they share.

    Sharing goes by index, and touching counts. A triangle without area counts as its
    edges. The pairs are sorted, with the lower index first.
    """
    vertices = np.ascontiguousarray(vertices, np.float64)
    triangles = np.ascontiguousarray(triangles, np.int64)
    pairs = _crossing_pairs(vertices, triangles)
    return pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))] if len(pairs) else pairs


@jit
def _crossing_pairs(vertices: Floats, triangles: Ints) -> Ints:
    boxes = triangle_boxes(vertices, triangles, 0.0)
    pairs, count = box_pairs(boxes, boxes), 0
    for k in range(len(pairs)):
        s, t = pairs[k, 0], pairs[k, 1]
        if s < t and triangles_cross(vertices, triangles, s, t):
            pairs[count, 0], pairs[count, 1], count = s, t, count + 1
    return pairs[:count]


@jit
def crossing(vertices: Floats, triangles: Ints, pairs: Ints) -> Bools:
    """For each of (k, 2) pairs of triangles, whether `crossing_pairs` would list it."""
    result = np.empty(len(pairs), np.bool_)
    for k in range(len(pairs)):
        result[k] = triangles_cross(vertices, triangles, pairs[k, 0], pairs[k, 1])
    return result


@lean
def triangles_cross(vertices: Floats, triangles: Ints, s: int, t: int) -> bool:
    """Whether `crossing_pairs` would list two triangles."""
    one, other = corners_of(vertices, triangles, s), corners_of(vertices, triangles, t)
    return _cross(one, shared_corners(triangles, s, t), other, shared_corners(triangles, t, s))


@jit
def _cross(one: Triangle, ours: int, other: Triangle, theirs: int) -> bool:
    """`ours` and `theirs` have a bit for each corner that the other triangle has too."""
    if ours == 7 or theirs == 7:
        return True
    for corner in range(3):
        if ours == 7 - (1 << corner):
            tip = other[0] if not theirs & 1 else other[1] if not theirs & 2 else other[2]
            return _folded(one[(corner + 1) % 3], one[(corner + 2) % 3], one[corner], tip)
    for _ in range(2):
        a, b, c = other
        sides = (
            0 if ours & 1 else orient3d(a, b, c, one[0]),
            0 if ours & 2 else orient3d(a, b, c, one[1]),
            0 if ours & 4 else orient3d(a, b, c, one[2]),
        )
        if abs(sides[0] + sides[1] + sides[2]) == (2 if ours else 3):
            return False  # the plane of `other` has all the rest of `one` on one side
        for corner in range(3):
            i, j = (corner + 1) % 3, (corner + 2) % 3
            if not ours & ~(1 << corner) and _segment_meets(
                one[i], one[j], sides[i], sides[j], other
            ):
                return True
        one, ours, other, theirs = other, theirs, one, ours
    return False


@jit
def _drop(point: Point, axis: int) -> Point2:
    return point[(axis + 1) % 3], point[(axis + 2) % 3]


@jit
def _folded(p: Point, q: Point, a: Point, b: Point) -> bool:
    """Whether triangles `pqa` and `pqb` lie in one plane, on the same side of `pq`."""
    for axis in range(3):
        u, v = _drop(p, axis), _drop(q, axis)
        side = orient2d(u, v, _drop(a, axis))
        if side != 0:
            return side == orient2d(u, v, _drop(b, axis)) and orient3d(p, q, a, b) == 0
    return False


@jit
def _segment_meets(p: Point, q: Point, side_p: int, side_q: int, corners: Triangle) -> bool:
    """Whether the closed segment `pq` meets a closed triangle, given `orient3d` of its ends."""
    if side_p * side_q > 0:
        return False
    a, b, c = corners
    if side_p != 0 or side_q != 0:
        seen = 0
        for i in range(3):
            turn = orient3d(p, q, corners[i], corners[(i + 1) % 3])
            if turn * seen < 0:
                return False
            seen += turn
        return True
    for axis in range(3):
        winding = orient2d(_drop(a, axis), _drop(b, axis), _drop(c, axis))
        if winding == 0:
            continue
        # In the plane they meet unless a side of the triangle, or the segment, separates them.
        start, end = _drop(p, axis), _drop(q, axis)
        sides = 0
        for i in range(3):
            u, v = _drop(corners[i], axis), _drop(corners[(i + 1) % 3], axis)
            if orient2d(u, v, start) == -winding and orient2d(u, v, end) == -winding:
                return False
            sides += orient2d(start, end, u)
        return -3 < sides < 3
    return False
