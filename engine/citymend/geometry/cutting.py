"""Cut the triangles of one surface into convex pieces that another does not pass through."""

import math
from typing import NamedTuple

import numpy as np

from citymend.geometry.boxes import box_pairs, triangle_boxes
from citymend.geometry.jit import jit, lean
from citymend.geometry.proximity import Triangle, corners_of, normal_of
from citymend.geometry.vectors import add, cross, dot, lerp, norm, row, scale, sub
from citymend.model.arrays import Floats, Ints, Point

_CORNERS = 32  # the room for one piece; one with nearly this many corners is cut no further
_REACH = 16.0  # tolerances within which a cutter counts as touching; too many only add cuts


class ConvexPieces(NamedTuple):
    """The k convex polygons into which triangles were cut.

    Attributes:
        corners: (c, 3) their corners, end to end; `starts` (k + 1,) is where each one's begin.
        triangles: (k,) the triangle that each is a piece of.
        centres: (k, 3); `normals` is (k, 3) and `areas` (k,).
    """

    corners: Floats
    starts: Ints
    triangles: Ints
    centres: Floats
    normals: Floats
    areas: Floats


def cut_triangles(
    vertices: Floats, triangles: Ints, others: Floats, cutters: Ints, tolerance: float
) -> ConvexPieces:
    """Split triangles along the planes of the cutters that touch them.

    Args:
        vertices: (n, 3) the points of the (m, 3) `triangles`.
        others: the points of the (j, 3) `cutters`.
        tolerance: no piece thinner than this is cut off.
    """
    margin = _REACH / 2 * tolerance
    pairs = box_pairs(
        triangle_boxes(vertices, triangles, margin), triangle_boxes(others, cutters, margin)
    )
    room = 8 * (len(triangles) + len(pairs)) + _CORNERS
    while True:
        points, index = np.empty((room, 3)), np.empty((room // 3 + 1, 2), np.int64)
        count = _cut(vertices, triangles, others, cutters, pairs, tolerance, points, index)
        if count >= 0:
            break
        room *= 4
    starts, sources = index[: count + 1, 0].copy(), index[:count, 1].copy()
    measures = _measure(vertices, triangles, points, starts, sources)
    centres, normals, areas = measures[:, :3], measures[:, 3:6], measures[:, 6]
    return ConvexPieces(points[: starts[-1]], starts, sources, centres, normals, areas)


@lean
def _span(points: Floats, start: int, end: int, base: Point, normal: Point) -> tuple[float, float]:
    """The least and greatest height of some points above a plane."""
    low, high = math.inf, -math.inf
    for i in range(start, end):
        height = dot(sub(row(points, i), base), normal)
        low, high = min(low, height), max(high, height)
    return low, high


@lean
def _splits(
    stack: Floats, start: int, end: int, normal: Point, cutter: Triangle, tolerance: float
) -> bool:
    """Whether the cutter comes near a piece, and its plane passes through it."""
    low, high = _span(stack, start, end, cutter[0], normal_of(cutter))
    if low >= -tolerance or high <= tolerance:
        return False
    reach = _REACH * tolerance
    for direction in (normal, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
        low, high = _span(stack, start, end, cutter[0], direction)
        b, c = dot(sub(cutter[1], cutter[0]), direction), dot(sub(cutter[2], cutter[0]), direction)
        if low > max(0.0, max(b, c)) + reach or high < min(0.0, min(b, c)) - reach:
            return False
    return True


@jit
def _cut(
    vertices: Floats,
    triangles: Ints,
    others: Floats,
    cutters: Ints,
    pairs: Ints,
    tolerance: float,
    points: Floats,
    index: Ints,
) -> int:
    """Fill `points` and `index`; returns the number of pieces, or -1 if they do not fit."""
    longest = run = 0
    for k in range(len(pairs)):
        run = run + 1 if k > 0 and pairs[k, 0] == pairs[k - 1, 0] else 1
        longest = max(longest, run)
    stack = np.empty(((longest + 3) * _CORNERS, 3))
    state = np.empty((longest + 3, 2), np.int64)  # each piece's size, and its next pair
    count = first = index[0, 0] = 0
    for t in range(len(triangles)):
        last = first
        while last < len(pairs) and pairs[last, 0] == t:
            last += 1
        triangle = corners_of(vertices, triangles, t)
        normal = normal_of(triangle)
        for i in range(3):
            stack[i, 0], stack[i, 1], stack[i, 2] = triangle[i]
        state[0, 0], state[0, 1] = 3, first
        top, first = 0, last
        while top >= 0:
            start, size, k = top * _CORNERS, state[top, 0], state[top, 1]
            if k == last or size >= _CORNERS - 2:
                end = index[count, 0]
                if end + size > len(points):
                    return -1
                for i in range(size):
                    points[end + i, 0], points[end + i, 1], points[end + i, 2] = row(
                        stack, start + i
                    )
                index[count, 1], index[count + 1, 0] = t, end + size
                count, top = count + 1, top - 1
                continue
            state[top, 1] = k + 1
            cutter = corners_of(others, cutters, pairs[k, 1])
            if not _splits(stack, start, start + size, normal, cutter, tolerance):
                continue
            across, copy = normal_of(cutter), start + 2 * _CORNERS
            for i in range(size):
                stack[copy + i, 0], stack[copy + i, 1], stack[copy + i, 2] = row(stack, start + i)
            for side in range(2):
                base, kept = start + side * _CORNERS, 0
                for i in range(size):
                    a, b = row(stack, copy + i), row(stack, copy + (i + 1) % size)
                    here = dot(sub(a, cutter[0]), across) * (1 - 2 * side)
                    there = dot(sub(b, cutter[0]), across) * (1 - 2 * side)
                    crossed = min(here, there) < -tolerance and max(here, there) > tolerance
                    for step in range(2):
                        if (crossed if step else here >= -tolerance) and kept < _CORNERS:
                            x, y, z = lerp(a, b, here / (here - there)) if step else a
                            stack[base + kept, 0], stack[base + kept, 1] = x, y
                            stack[base + kept, 2] = z
                            kept += 1
                state[top + side, 0], state[top + side, 1] = kept, k + 1
            top += 1
    return count


@jit
def _measure(
    vertices: Floats, triangles: Ints, points: Floats, starts: Ints, sources: Ints
) -> Floats:
    """(k, 7) each piece's centre, normal and area."""
    measures = np.empty((len(sources), 7))
    for k in range(len(sources)):
        a = row(points, starts[k])
        total, area = a, 0.0
        for i in range(starts[k] + 1, starts[k + 1]):
            total = add(total, row(points, i))
            area += norm(cross(sub(row(points, i - 1), a), sub(row(points, i), a))) / 2.0
        centre = scale(total, 1.0 / (starts[k + 1] - starts[k]))
        normal = normal_of(corners_of(vertices, triangles, sources[k]))
        for axis in range(3):
            measures[k, axis], measures[k, axis + 3] = centre[axis], normal[axis]
        measures[k, 6] = area
    return measures
