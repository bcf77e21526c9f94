"""Welding: merge points that lie within a tolerance of each other."""

import math

import numpy as np

from citymend.geometry.grouping import filled
from citymend.geometry.jit import jit
from citymend.geometry.vectors import dot, row, sub
from citymend.model.arrays import Floats, Ints

_OFFSET = 0.381966  # of a cell; keeps round coordinates away from the walls of the cells
_CELL = 8.0  # tolerances across a cell of the grid, so that most searches stay within one
_FINEST = 1e-11  # the least cell as a share of the largest coordinate, so that indices are exact


@jit
def _cell(coordinate: float, size: float) -> int:
    return math.floor(coordinate / size + _OFFSET)


@jit
def weld(points: Floats, tolerance: float) -> Ints:
    """For each of (n, 3) points, the index of its representative.

    That is the first earlier representative within `tolerance`, or else the point itself. No
    chains form, so no point moves farther than `tolerance`. A hash grid makes it linear in n.
    """
    count = len(points)
    size = max(_CELL * tolerance, 1e-30)
    for i in range(count):
        for axis in range(3):
            size = max(size, _FINEST * abs(points[i, axis]))
    buckets = 2 * count + 1
    heads = filled(buckets, -1)
    following = np.empty(count, np.int64)
    representatives = np.empty(count, np.int64)
    for i in range(count):
        x, y, z = point = row(points, i)
        best = i
        if abs(x) + abs(y) + abs(z) < math.inf:
            for a in range(_cell(x - tolerance, size), _cell(x + tolerance, size) + 1):
                for b in range(_cell(y - tolerance, size), _cell(y + tolerance, size) + 1):
                    for c in range(_cell(z - tolerance, size), _cell(z + tolerance, size) + 1):
                        other = heads[_hash(a, b, c) % buckets]
                        while other >= 0:
                            gap = sub(point, row(points, other))
                            if other < best and dot(gap, gap) <= tolerance * tolerance:
                                best = other
                            other = following[other]
            if best == i:
                bucket = _hash(_cell(x, size), _cell(y, size), _cell(z, size)) % buckets
                following[i] = heads[bucket]
                heads[bucket] = i
        representatives[i] = best
    return representatives


@jit
def merge(points: Floats, tolerance: float, fixed: int) -> tuple[Floats, Ints]:
    """Weld (n, 3) points: returns the representatives, and each point's index among them.

    The first `fixed` points all stay.
    """
    indices, kept, count = weld(points, tolerance), np.empty((len(points), 3)), 0
    for i in range(len(points)):
        if i < fixed or indices[i] == i:
            kept[count, 0], kept[count, 1], kept[count, 2] = row(points, i)
            indices[i], count = count, count + 1
        else:
            indices[i] = indices[indices[i]]
    return kept[:count], indices


@jit
def _hash(a: int, b: int, c: int) -> int:
    return (a * 73856093 + b * 19349663 + c * 83492791) & 0x3FFFFFFFFFFFFFFF
