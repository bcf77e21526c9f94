"""Fixed sample points on a surface and in a box.

Additive recurrences fill a square and a cube more evenly than random points do.
"""

import math

import numpy as np

from citymend.geometry.boxes import box_of
from citymend.geometry.jit import jit
from citymend.geometry.vectors import row
from citymend.model.arrays import Floats, Ints
from citymend.pipeline.parameters import SURFACE_SAMPLES
from citymend.pipeline.prepare.original import Original

_SQUARE = np.arange(1, SURFACE_SAMPLES + 1)[:, None] * [0.7548776662, 0.5698402910] % 1
_CUBE = (0.8191725134, 0.6710436067, 0.5497004779)


def surface_samples(original: Original) -> tuple[Floats, Ints]:
    """Points spread evenly over the input by area, and the triangle of each."""
    running = np.cumsum(original.scene.areas)
    picked = np.searchsorted(running, (np.arange(len(_SQUARE)) + 0.5) / len(_SQUARE) * running[-1])
    shares = np.where(_SQUARE.sum(axis=1, keepdims=True) > 1, 1 - _SQUARE, _SQUARE)
    a, b, c = original.vertices[original.triangles[picked].T]
    return a + shares[:, :1] * (b - a) + shares[:, 1:] * (c - a), picked


@jit
def space_samples(points: Floats, count: int) -> Floats:
    """(count, 3) points spread evenly over a box around these, turned to fit them in plan."""
    x = y = xx = yy = xy = 0.0
    for i in range(len(points)):
        x, y = x + points[i, 0] / len(points), y + points[i, 1] / len(points)
    for i in range(len(points)):
        dx, dy = points[i, 0] - x, points[i, 1] - y
        xx, yy, xy = xx + dx * dx, yy + dy * dy, xy + dx * dy
    angle = math.atan2(2 * xy, xx - yy) / 2  # of the longer axis
    cos, sin = math.cos(angle), math.sin(angle)
    turned, space = np.empty_like(points), np.empty((count, 3))
    for i in range(len(points)):
        x, y, turned[i, 2] = row(points, i)
        turned[i, 0], turned[i, 1] = sin * x - cos * y, cos * x + sin * y
    low, high = box_of(turned)
    for i in range(len(space)):
        u, v, w = (i + 1) * _CUBE[0] % 1, (i + 1) * _CUBE[1] % 1, (i + 1) * _CUBE[2] % 1
        x, y = low[0] + u * (high[0] - low[0]), low[1] + v * (high[1] - low[1])
        space[i, 0], space[i, 1] = sin * x + cos * y, sin * y - cos * x
        space[i, 2] = low[2] + w * (high[2] - low[2])
    return space
