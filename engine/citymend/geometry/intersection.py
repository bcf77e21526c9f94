"""Exact triangle-triangle intersection tests."""

import numpy as np

from citymend.geometry.boxes import box_pairs, triangle_boxes
from citymend.geometry.jit import jit
from citymend.geometry.predicates import Point2, orient2d, orient3d
from citymend.geometry.proximity import shared_corners
from citymend.geometry.vectors import row
from citymend.model.arrays import Bools, Floats, Ints, Point


def crossing_pairs(vertices: Floats, triangles: Ints) -> Ints:
    """The (k, 2) pairs of triangles that intersect in more than the vertices and edge they share.

    Sharing goes by index, and touching counts. A triangle without area counts as its
    edges. The pairs are sorted, with the lower index first.
    """
    vertices = np.ascontiguousarray(vertices, np.float64)
    triangles = np.ascontiguousarray(triangles, np.int64)
    boxes = triangle_boxes(vertices, triangles, 0.0)
    pairs = box_pairs(boxes, boxes)
    pairs = pairs.compress(pairs[:, 0] < pairs[:, 1], axis=0)
    pairs = pairs.compress(crossing(vertices, triangles, pairs), axis=0)
    return pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))] if len(pairs) else pairs


@jit
def crossing(vertices: Floats, triangles: Ints, pairs: Ints) -> Bools:
    """For each of (k, 2) pairs of triangles, whether `crossing_pairs` would list it."""
    result = np.empty(len(pairs), np.bool_)
    for k in range(len(pairs)):
        meets = False
        for side in range(2):
            s, t = pairs[k, side], pairs[k, 1 - side]
            i, j, m = triangles[t, 0], triangles[t, 1], triangles[t, 2]
            a, b, c = row(vertices, i), row(vertices, j), row(vertices, m)
            shared = shared_corners(triangles, s, t)
            meets = shared == 7
            for corner in range(3):
                p = row(vertices, triangles[s, (corner + 1) % 3])
                q = row(vertices, triangles[s, (corner + 2) % 3])
                others = shared & ~(1 << corner)
                if others == 0:
                    meets = meets or _segment_meets(p, q, a, b, c)
                elif others == 7 - (1 << corner) and side == 0:
                    u, v = triangles[s, (corner + 1) % 3], triangles[s, (corner + 2) % 3]
                    tip = a if i != u and i != v else b if j != u and j != v else c
                    meets = meets or _folded(p, q, row(vertices, triangles[s, corner]), tip)
            if meets:
                break
        result[k] = meets
    return result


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
def _segment_meets(p: Point, q: Point, a: Point, b: Point, c: Point) -> bool:
    """Whether the closed segment `pq` meets the closed triangle `abc`."""
    side_p, side_q = orient3d(a, b, c, p), orient3d(a, b, c, q)
    if side_p * side_q > 0:
        return False
    corners = (a, b, c)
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
