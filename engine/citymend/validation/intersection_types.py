"""The types of intersection of Wagner et al. 2015: point, line, embedded polygon or edge."""

import math

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.proximity import Triangle, corners_of, normal_of, segment_distance
from citymend.geometry.vectors import cross, dot, lerp, norm, row, sub, unit
from citymend.model.arrays import Floats, Ints, Point

POINT, SEGMENT, AREA = 0, 1, 2
_PARALLEL = 0.99  # a cosine, of 8 degrees; a steeper triangle lies near a plane only by being thin


@jit
def _heights(triangle: Triangle, plane: Triangle, tolerance: float) -> Point:
    """The corners' heights above the plane of another triangle; zero within the tolerance."""
    normal = normal_of(plane)
    a = dot(sub(triangle[0], plane[0]), normal)
    b = dot(sub(triangle[1], plane[0]), normal)
    c = dot(sub(triangle[2], plane[0]), normal)
    return a * (abs(a) > tolerance), b * (abs(b) > tolerance), c * (abs(c) > tolerance)


@jit
def _section(triangle: Triangle, heights: Point, line: Point) -> tuple[float, float, Point, Point]:
    """Where a triangle is at height zero: the range along `line`, and the points at its ends."""
    low, high, start, end = math.inf, -math.inf, triangle[0], triangle[0]
    for i in range(3):
        here, there = heights[i], heights[(i + 1) % 3]
        if here == 0.0 or here * there < 0.0:
            point = lerp(triangle[i], triangle[(i + 1) % 3], here / (here - there) if here else 0.0)
            along = dot(point, line)
            if along < low:
                low, start = along, point
            if along > high:
                high, end = along, point
    return low, high, start, end


@jit
def _overlap(one: Triangle, other: Triangle, tolerance: float) -> bool:
    """Whether triangles in one plane reach into each other by more than the tolerance."""
    for side in range(2):
        first, second = (one, other) if side == 0 else (other, one)
        normal = normal_of(first)
        for i in range(3):
            inward = unit(cross(normal, sub(first[(i + 1) % 3], first[i])))
            reach = -math.inf
            for j in range(3):
                reach = max(reach, dot(sub(second[j], first[i]), inward))
            if reach <= tolerance:
                return False
    return True


@jit
def classify_intersections(
    points: Floats,
    triangles: Ints,
    owners: Ints,
    following: Ints,
    starts: Ints,
    pairs: Ints,
    tolerance: float,
) -> tuple[Ints, Floats]:
    """Classify the intersections of (k, 2) pairs of triangles: `POINT`, `SEGMENT` or `AREA`.

    A segment counts as a point if it is no longer than the tolerance, or runs along the boundary
    of both polygons. Polygon p's corners are `starts[p]` to `starts[p + 1]`.

    Returns:
        The (k,) kinds, and the (k, 6) ends of the segments.
    """
    kinds, segments = np.empty(len(pairs), np.int64), np.zeros((len(pairs), 6))
    for k in range(len(pairs)):
        kinds[k] = POINT
        one = corners_of(points, triangles, pairs[k, 0])
        other = corners_of(points, triangles, pairs[k, 1])
        ours, theirs = _heights(one, other, tolerance), _heights(other, one, tolerance)
        if dot(ours, ours) == 0.0 or dot(theirs, theirs) == 0.0:
            parallel = abs(dot(normal_of(one), normal_of(other))) > _PARALLEL
            if parallel and _overlap(one, other, tolerance):
                kinds[k] = AREA
            continue
        line = unit(cross(normal_of(one), normal_of(other)))
        low, high, start, end = _section(one, ours, line)
        other_low, other_high, other_start, other_end = _section(other, theirs, line)
        if not min(high, other_high) - max(low, other_low) > tolerance:
            continue
        start = other_start if other_low > low else start
        end = other_end if other_high < high else end
        middle, boundaries = lerp(start, end, 0.5), 0
        for side in range(2):
            polygon = owners[pairs[k, side]]
            for corner in range(starts[polygon], starts[polygon + 1]):
                a, b = row(points, corner), row(points, following[corner])
                if segment_distance(middle, a, b) <= 2.0 * tolerance:
                    boundaries += 1
                    break
        if boundaries < 2:
            kinds[k] = SEGMENT
            for axis in range(3):
                segments[k, axis], segments[k, axis + 3] = start[axis], end[axis]
    return kinds, segments


@jit
def embedded_edges(
    points: Floats, edges: Ints, owners: Ints, pairs: Ints, tolerance: float
) -> tuple[Ints, Floats]:
    """Select those of (k, 2) pairs of (m, 2) edges that run along each other, in two polygons.

    Returns:
        For each the two polygons and whether one edge is inside the other with no end in common;
        and the (j, 6) ends of the common stretch.
    """
    found, segments = np.empty((len(pairs), 3), np.int64), np.empty((len(pairs), 6))
    count = 0
    for k in range(len(pairs)):
        s, t = pairs[k, 0], pairs[k, 1]
        if owners[edges[s, 0]] >= owners[edges[t, 0]]:
            continue
        a, b = row(points, edges[s, 0]), row(points, edges[s, 1])
        c, d = row(points, edges[t, 0]), row(points, edges[t, 1])
        length, line = norm(sub(b, a)), unit(sub(b, a))
        at_c, at_d = dot(sub(c, a), line), dot(sub(d, a), line)
        low, high = min(at_c, at_d), max(at_c, at_d)
        if min(high, length) - max(low, 0.0) <= 2.0 * tolerance:
            continue
        start, end = lerp(a, b, max(low / length, 0.0)), lerp(a, b, min(high / length, 1.0))
        if max(segment_distance(start, c, d), segment_distance(end, c, d)) > tolerance:
            continue
        inside = low > tolerance and high < length - tolerance
        around = low < -tolerance and high > length + tolerance
        found[count, 0], found[count, 1] = owners[edges[s, 0]], owners[edges[t, 0]]
        found[count, 2] = inside or around
        for axis in range(3):
            segments[count, axis], segments[count, axis + 3] = start[axis], end[axis]
        count += 1
    return found[:count], segments[:count]
