"""Point in solid: whether points lie inside a closed surface, and how deep."""

import math

import numpy as np

from citymend.geometry.boxes import box_pairs, point_boxes, triangle_boxes
from citymend.geometry.jit import jit
from citymend.geometry.predicates import orient2d, orient3d
from citymend.geometry.proximity import corners_of, triangle_distance
from citymend.geometry.vectors import row
from citymend.model.arrays import Bools, Floats, Ints


def contains(vertices: Floats, triangles: Ints, points: Floats) -> Bools:
    """Test which of (k, 3) points lie inside a closed surface of (m, 3) triangles.

    A point is inside if the ray straight up from it crosses the surface an odd number of times.
    The test is exact. The triangles may face either way, and need not share vertex indices. A
    point on the surface may get either answer.
    """
    return ~np.signbit(signed_distances(vertices, triangles, points, 0.0))


def signed_distances(vertices: Floats, triangles: Ints, points: Floats, limit: float) -> Floats:
    """The distances of (k, 3) points to a closed surface, up to `limit`; negative outside it."""
    vertices = np.ascontiguousarray(vertices, np.float64)
    triangles = np.ascontiguousarray(triangles, np.int64)
    points = np.ascontiguousarray(points, np.float64)
    return _signed_distances(vertices, triangles, points, limit)


@jit
def _signed_distances(vertices: Floats, triangles: Ints, points: Floats, limit: float) -> Floats:
    rays, result = point_boxes(points), np.empty(len(points))
    for i in range(len(points)):
        rays[i, 5], result[i] = math.inf, -limit
    pairs = box_pairs(rays, triangle_boxes(vertices, triangles, limit))
    for k in range(len(pairs)):
        i = pairs[k, 0]
        point, triangle = row(points, i), corners_of(vertices, triangles, pairs[k, 1])
        nearest = min(abs(result[i]), triangle_distance(point, triangle)) if limit > 0.0 else 0.0
        winding = 0
        for j in range(3):
            a, b = triangle[j], triangle[(j + 1) % 3]
            # The half-open rule gives a ray through an edge to just one of its two triangles.
            if (a[1] > point[1]) != (b[1] > point[1]):
                rising = 1 if b[1] > a[1] else -1
                if orient2d((a[0], a[1]), (b[0], b[1]), (point[0], point[1])) == rising:
                    winding += rising
        crosses = winding != 0 and winding * orient3d(*triangle, point) < 0
        result[i] = math.copysign(nearest, -result[i] if crosses else result[i])
    return result
