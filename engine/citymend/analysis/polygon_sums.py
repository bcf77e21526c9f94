"""The area, direction and heights of each polygon, summed over its triangles."""

import math

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.vectors import add, cross, dot, norm, row, sub, unit
from citymend.model.arrays import Floats, Ints


@jit
def polygon_sums(
    corners: Floats, owners: Ints, count: int
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """Sum (m, 3, 3) triangles by their (m,) ascending `owners`, in one call for a unit.

    Returns:
        For each of `count` polygons the (p,) area, (p, 3) unit normal, and (p,) lowest and
        highest z; and the volume that they enclose.
    """
    areas, normals = np.empty(count), np.empty((count, 3))
    lows, highs, volume, t = np.empty(count), np.empty(count), 0.0, 0
    for p in range(count):
        area, low, high, total = 0.0, math.inf, -math.inf, (0.0, 0.0, 0.0)
        while t < len(owners) and owners[t] == p:
            a, b, c = row(corners[t], 0), row(corners[t], 1), row(corners[t], 2)
            normal = cross(sub(b, a), sub(c, a))
            area, total, t = area + norm(normal) / 2, add(total, normal), t + 1
            low, high = min(low, a[2], b[2], c[2]), max(high, a[2], b[2], c[2])
            volume += dot(normal, sub(a, row(corners[0], 0))) / 6
        areas[p], lows[p], highs[p] = area, low, high
        normals[p, 0], normals[p, 1], normals[p, 2] = unit(total)
    return areas, normals, lows, highs, volume
