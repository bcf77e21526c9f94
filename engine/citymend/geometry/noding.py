"""Noding: split segments in space where they meet, to a tolerance."""

from collections.abc import Callable

import numpy as np

from citymend.geometry.boxes import box_pairs, point_boxes, triangle_boxes
from citymend.geometry.grouping import distinct_rows, filled
from citymend.geometry.jit import jit
from citymend.geometry.proximity import to_segment
from citymend.geometry.vectors import dot, lerp, row, sub
from citymend.geometry.welding import merge
from citymend.model.arrays import Floats, Ints

_ROUNDS = 8  # at most; each split bends a segment, which can make it meet others
_PARALLEL = 1e-14  # a squared sine below this is rounding error, and gives no point of crossing


def node(
    vertices: Floats, segments: Ints, tolerance: float, snap: Callable[[Floats], Floats]
) -> tuple[Floats, Ints]:
    """Split segments at T-junctions and at crossings, until they meet at vertices only.

    Args:
        vertices: (n, 3), no two within `tolerance`.
        segments: (m, k): two vertex indices, then any columns that the pieces inherit.
        snap: moves a new vertex to where it can be written.

    Returns:
        The vertices followed by the new ones, and the pieces, each with its lower index first.
    """
    rounds = _ROUNDS
    while rounds:
        segments, points, pairs, rounds = _split_at_junctions(vertices, segments, tolerance, rounds)
        if not len(points):
            break
        vertices, indices = with_points(vertices, snap(points), tolerance)
        ends, which = unique_edges(segments)
        segments = _replaced(segments, which, *_split_at_crossings(vertices, ends, pairs, indices))
    return vertices, segments


@jit
def _split_at_junctions(
    vertices: Floats, segments: Ints, tolerance: float, rounds: int
) -> tuple[Ints, Floats, Ints, int]:
    """Split segments at T-junctions, round by round, until there is none or two segments cross.

    Returns:
        The pieces, what `_crossings` finds among their `unique_edges`, and the rounds left.
    """
    segments = _ordered(segments)
    ends, which = unique_edges(segments)
    points, pairs, used = np.empty((0, 3)), ends[:0], 0
    while used < rounds:
        pieces, counts = split_at_vertices(vertices, ends, tolerance)
        bent, used = len(pieces) > len(ends), used + 1
        if bent:
            segments = _replaced(segments, which, pieces, counts)
            ends, which = unique_edges(segments)
        if bent or used == 1:
            points, pairs = _crossings(vertices, ends, tolerance)
        if len(points) or not bent:
            break
    return segments, points, pairs, rounds - used


def with_points(vertices: Floats, points: Floats, tolerance: float) -> tuple[Floats, Ints]:
    """Append those of (k, 3) points that are near no vertex, and give each point's index."""
    everything, count = np.concatenate([vertices, points]), len(vertices)
    merged, indices = merge(everything, tolerance, count)
    return merged, indices[count:]


@jit
def unique_edges(segments: Ints) -> tuple[Ints, Ints]:
    """Number the undirected edges: the (k, 2) distinct ones, sorted, and each segment's number."""
    pairs = np.empty((len(segments), 2), np.int64)
    for s in range(len(segments)):
        a, b = segments[s, 0], segments[s, 1]
        pairs[s, 0], pairs[s, 1] = min(a, b), max(a, b)
    firsts, which = distinct_rows(pairs)
    ends = np.empty((len(firsts), 2), np.int64)
    for e in range(len(firsts)):
        ends[e, 0], ends[e, 1] = pairs[firsts[e], 0], pairs[firsts[e], 1]
    return ends, which


@jit
def triangle_edges(triangles: Ints) -> tuple[Ints, Ints]:
    """`unique_edges` of the 3m half-edges of (m, 3) triangles. Half-edge 3t + k leaves corner k."""
    halves = np.empty((3 * len(triangles), 2), np.int64)
    for t in range(len(triangles)):
        for k in range(3):
            halves[3 * t + k, 0], halves[3 * t + k, 1] = triangles[t, k], triangles[t, (k + 1) % 3]
    return unique_edges(halves)


@jit
def _ordered(segments: Ints) -> Ints:
    """Drop the segments without length, and put the lower index of each other first."""
    result, count = np.empty(segments.shape, np.int64), 0
    for s in range(len(segments)):
        a, b = segments[s, 0], segments[s, 1]
        result[count, 0], result[count, 1] = min(a, b), max(a, b)
        for column in range(2, segments.shape[1]):
            result[count, column] = segments[s, column]
        count += a != b
    return result[:count]


@jit
def _replaced(segments: Ints, which: Ints, pieces: Ints, counts: Ints) -> Ints:
    """Replace each segment by the `counts[which]` pieces of its edge."""
    starts, total = filled(len(counts) + 1, 0), 0
    for edge in range(len(counts)):
        starts[edge + 1] = starts[edge] + counts[edge]
    for edge in which:
        total += counts[edge]
    result, count = np.empty((total, segments.shape[1]), np.int64), 0
    for s in range(len(segments)):
        for piece in range(starts[which[s]], starts[which[s] + 1]):
            for column in range(segments.shape[1]):
                result[count, column] = pieces[piece, column] if column < 2 else segments[s, column]
            count += 1
    return _ordered(result)


@jit
def split_at_vertices(vertices: Floats, ends: Ints, tolerance: float) -> tuple[Ints, Ints]:
    """Split (m, 2) segments at T-junctions: at each vertex within `tolerance` of them.

    A vertex counts only where it sees the segment under an obtuse angle. Both pieces are then
    shorter than the whole, so the splitting ends.

    Returns:
        The (k, 2) pieces, in order and directed as their segment; and (m,) how many each has.
    """
    near = box_pairs(triangle_boxes(vertices, ends, 2 * tolerance), point_boxes(vertices))
    pieces = np.empty((len(ends) + len(near), 2), np.int64)
    counts = filled(len(ends), 0)
    used, stack = filled(len(vertices), -1), np.empty(len(vertices) + 1, np.int64)
    first = last = total = 0
    for s in range(len(ends)):
        while last < len(near) and near[last, 0] == s:
            last += 1
        start, stack[0], size = ends[s, 0], ends[s, 1], 1
        used[start] = used[stack[0]] = s
        while size:
            a, b = row(vertices, start), row(vertices, stack[size - 1])
            best, least = -1, tolerance * tolerance
            for k in range(first, last):
                point = row(vertices, near[k, 1])
                if used[near[k, 1]] != s and dot(sub(a, point), sub(b, point)) < 0.0:
                    squared = to_segment(point, a, b)
                    if squared < least:
                        best, least = near[k, 1], squared
            if best >= 0:
                used[best], stack[size] = s, best
                size += 1
            else:
                size -= 1
                pieces[total, 0], pieces[total, 1] = start, stack[size]
                start = stack[size]
                total += 1
                counts[s] += 1
        first = last
    return pieces[:total], counts


@jit
def _crossings(vertices: Floats, ends: Ints, tolerance: float) -> tuple[Floats, Ints]:
    """The points where two segments pass within the tolerance, and those pairs."""
    boxes = triangle_boxes(vertices, ends, tolerance / 2)
    pairs = box_pairs(boxes, boxes)
    points, count = np.empty((len(pairs), 3)), 0
    for k in range(len(pairs)):
        s, t = pairs[k, 0], pairs[k, 1]
        i, j, m, n = ends[s, 0], ends[s, 1], ends[t, 0], ends[t, 1]
        if s >= t or (i - m) * (i - n) == 0 or (j - m) * (j - n) == 0:
            continue
        a, b, c, d = row(vertices, i), row(vertices, j), row(vertices, m), row(vertices, n)
        u, v, w = sub(b, a), sub(d, c), sub(a, c)
        uu, uv, vv, uw, vw = dot(u, u), dot(u, v), dot(v, v), dot(u, w), dot(v, w)
        skew = uu * vv - uv * uv
        if skew <= _PARALLEL * uu * vv:
            continue
        along_u, along_v = (uv * vw - vv * uw) / skew, (uu * vw - uv * uw) / skew
        if 0.0 < along_u < 1.0 and 0.0 < along_v < 1.0:
            p, q = lerp(a, b, along_u), lerp(c, d, along_v)
            if dot(sub(p, q), sub(p, q)) < tolerance * tolerance:
                points[count, 0], points[count, 1], points[count, 2] = lerp(p, q, 0.5)
                pairs[count, 0], pairs[count, 1] = s, t
                count += 1
    return points[:count], pairs[:count]


def _split_at_crossings(vertices: Floats, ends: Ints, pairs: Ints, at: Ints) -> tuple[Ints, Ints]:
    """Route both segments of each pair through the vertex `at`."""
    everyone = np.arange(len(ends))
    crossed, at = pairs.ravel(), np.repeat(at, 2)
    inner = (at != ends[crossed, 0]) & (at != ends[crossed, 1])
    crossed, at = crossed[inner], at[inner]
    start = vertices[ends[crossed, 0]]
    along = np.einsum("ij,ij->i", vertices[at] - start, vertices[ends[crossed, 1]] - start)
    owner = np.concatenate([everyone, crossed, everyone])
    far = np.full(len(ends), np.inf)
    order = np.lexsort((np.concatenate([-far, along, far]), owner))
    stops, owner = np.concatenate([ends[:, 0], at, ends[:, 1]])[order], owner[order]
    pieces = np.column_stack([stops[:-1], stops[1:]])[owner[:-1] == owner[1:]]
    return pieces, np.bincount(owner) - 1
