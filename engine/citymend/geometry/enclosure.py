"""Whether points lie inside a closed surface, and how far from it."""

import math

import numpy as np

from citymend.geometry.boxes import box_pairs, triangle_boxes
from citymend.geometry.jit import jit
from citymend.geometry.predicates import orient2d, orient3d
from citymend.geometry.proximity import corners_of, triangle_distance
from citymend.geometry.vectors import row
from citymend.model.arrays import Floats, Ints


def depths(vertices: Floats, triangles: Ints, points: Floats, reach: float) -> Floats:
    """How deep (k, 3) points lie inside closed triangles; negative outside; at most `reach`.

    A point is inside if the ray straight up from it crosses the surface an odd number of times.
    """
    rays = np.concatenate([points, points], axis=1)
    rays[:, 5] = math.inf
    pairs = box_pairs(rays, triangle_boxes(vertices, triangles, reach))
    return _depths(vertices, triangles, points, pairs, reach)


@jit
def _depths(vertices: Floats, triangles: Ints, points: Floats, pairs: Ints, reach: float) -> Floats:
    result = np.empty(len(points))
    for i in range(len(points)):
        result[i] = -reach
    for k in range(len(pairs)):
        i = pairs[k, 0]
        point, triangle = row(points, i), corners_of(vertices, triangles, pairs[k, 1])
        nearest = min(abs(result[i]), triangle_distance(point, triangle))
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


@jit
def distances(vertices: Floats, triangles: Ints, points: Floats) -> Floats:
    """The distance from each of a few (k, 3) points to the nearest triangle."""
    result = np.empty(len(points))
    for i in range(len(points)):
        result[i] = math.inf
        for t in range(len(triangles)):
            distance = triangle_distance(row(points, i), corners_of(vertices, triangles, t))
            result[i] = min(result[i], distance)
    return result
