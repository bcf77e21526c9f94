"""Find the segments along which facets intersect."""

import numpy as np

from citymend.geometry.boxes import box_pairs
from citymend.geometry.jit import jit, lean
from citymend.geometry.vectors import cross, dot, lerp, row, sub, unit
from citymend.model.arrays import Floats, Ints, Point
from citymend.pipeline.prepare.facets import Facets, edge_starts, facet_boxes, plane_of


@jit
def crossing_segments(facets: Facets, tolerance: float) -> tuple[Floats, Ints]:
    """Intersect the facets that each reach more than `tolerance` to both sides of the other.

    Facets that only touch or nearly coincide meet along their boundaries, and need no new segment.

    Returns:
        (2k, 3) the ends of the segments, and (k, 2) the two facets of each.
    """
    boxes, starts = facet_boxes(facets, 0.0), edge_starts(facets)
    pairs = box_pairs(boxes, boxes)
    first, second = np.empty((len(facets.edges), 4)), np.empty((len(facets.edges), 4))
    found = [((0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0, 0)][:0]
    for k in range(len(pairs)):
        f, g = pairs[k, 0], pairs[k, 1]
        if f >= g:
            continue
        line = unit(cross(plane_of(facets.planes, f)[1], plane_of(facets.planes, g)[1]))
        count = _plane_crossings(facets, starts, f, g, line, tolerance, first)
        other_count = (
            _plane_crossings(facets, starts, g, f, line, tolerance, second) if count else 0
        )
        i = j = 0
        while i + 1 < count and j + 1 < other_count:
            start = row(first, i) if first[i, 3] > second[j, 3] else row(second, j)
            if first[i + 1, 3] < second[j + 1, 3]:
                end = row(first, i + 1)
                i += 2
            else:
                end = row(second, j + 1)
                j += 2
            if dot(sub(end, start), line) > tolerance:
                found.append((start, end, f, g))
    ends, owners = np.empty((2 * len(found), 3)), np.empty((len(found), 2), np.int64)
    for k in range(len(found)):
        start, end, owners[k, 0], owners[k, 1] = found[k]
        for axis in range(3):
            ends[2 * k, axis], ends[2 * k + 1, axis] = start[axis], end[axis]
    return ends, owners


@lean
def _plane_crossings(
    facets: Facets, starts: Ints, facet: int, other: int, line: Point, tolerance: float, out: Floats
) -> int:
    """Write to `out` where a boundary passes the other facet's plane, sorted along `line`.

    Returns how many points there are: none, unless the facet reaches clearly to both sides.
    """
    centre, normal = plane_of(facets.planes, other)
    margin = tolerance + facets.planes[other, 6]
    count, above = 0, False
    for e in range(starts[facet], starts[facet + 1]):
        a, b = row(facets.vertices, facets.edges[e, 0]), row(facets.vertices, facets.edges[e, 1])
        from_a, from_b = dot(sub(a, centre), normal), dot(sub(b, centre), normal)
        above |= max(from_a, from_b) > margin
        if (from_a < -margin) == (from_b < -margin):
            continue
        point = lerp(a, b, from_a / (from_a - from_b))
        if max(from_a, from_b) <= margin:
            point = a if from_a > from_b else b
        along, place = dot(point, line), count
        while place and out[place - 1, 3] > along:
            for column in range(4):
                out[place, column] = out[place - 1, column]
            place -= 1
        out[place, 0], out[place, 1], out[place, 2] = point
        out[place, 3] = along
        count += 1
    return count if above else 0
