"""Axis-aligned bounding boxes, their hierarchy, and the pairs that overlap.

A box is a row of six numbers: its low corner, then its high corner.
"""

import math

import numpy as np

from citymend.geometry.grouping import counting
from citymend.geometry.jit import jit, lean
from citymend.geometry.vectors import row
from citymend.model.arrays import Floats, Ints, Point

MAX_DEPTH = 64  # levels of a hierarchy, and so the room that a traversal's stack needs
_HALVING_DEPTH = MAX_DEPTH // 2  # from this level on nodes are halved, which bounds the depth
PAIR_LEAF = 8  # boxes in a leaf; testing that many costs about as much as one more level


def overlapping(a: Floats, b: Floats) -> Ints:
    """The (k, 2) index pairs, sorted, of (n, 6) and (m, 6) boxes that overlap or touch."""
    pairs = box_pairs(np.ascontiguousarray(a, np.float64), np.ascontiguousarray(b, np.float64))
    return pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))]


@jit
def triangle_boxes(vertices: Floats, triangles: Ints, margin: float) -> Floats:
    """The (m, 6) boxes of (m, 3) triangles or (m, 2) segments, grown by `margin` on each side."""
    boxes = np.empty((len(triangles), 6))
    for t in range(len(triangles)):
        for axis in range(3):
            a = vertices[triangles[t, 0], axis]
            b = vertices[triangles[t, 1], axis]
            c = vertices[triangles[t, -1], axis]
            boxes[t, axis] = min(a, min(b, c)) - margin
            boxes[t, axis + 3] = max(a, max(b, c)) + margin
    return boxes


@jit
def point_boxes(vertices: Floats) -> Floats:
    """The (n, 6) boxes of (n, 3) points."""
    boxes = np.empty((len(vertices), 6))
    for v in range(len(vertices)):
        for axis in range(3):
            boxes[v, axis] = boxes[v, axis + 3] = vertices[v, axis]
    return boxes


@lean
def box_of(points: Floats) -> tuple[Point, Point]:
    """The low and the high corner of the box around (n, 3) points, at least one."""
    low = high = row(points, len(points) - 1)
    for i in range(len(points)):
        x, y, z = row(points, i)
        low = min(low[0], x), min(low[1], y), min(low[2], z)
        high = max(high[0], x), max(high[1], y), max(high[2], z)
    return low, high


@jit
def grown(pairs: Ints, needed: int) -> Ints:
    """Make room for `needed` rows in a (k, 2) buffer: returns it, or a longer copy."""
    if needed <= len(pairs):
        return pairs
    longer = np.empty((2 * needed, 2), np.int64)
    for k in range(len(pairs)):
        longer[k, 0], longer[k, 1] = pairs[k, 0], pairs[k, 1]
    return longer


@jit
def box_pairs(a: Floats, b: Floats) -> Ints:
    """As `overlapping`, for compiled code; sorted by the first index only."""
    order, spans, bounds = box_tree(b, PAIR_LEAF)
    stack = np.empty(MAX_DEPTH, np.int64)
    found: Ints = np.empty((8 * len(a) + 8, 2), np.int64)
    count = 0
    for i in range(len(a)):
        low, high = (a[i, 0], a[i, 1], a[i, 2]), (a[i, 3], a[i, 4], a[i, 5])
        found = grown(found, count + len(b))
        stack[0] = 0
        depth = 1
        while depth > 0:
            depth -= 1
            node = stack[depth]
            meets = True
            for axis in range(3):
                meets &= (low[axis] <= bounds[node, axis + 3]) & (bounds[node, axis] <= high[axis])
            if not meets:
                continue
            if spans[node, 2] > 0:
                stack[depth], stack[depth + 1] = spans[node, 2], spans[node, 2] + 1
                depth += 2
                continue
            for k in range(spans[node, 0], spans[node, 1]):
                j = order[k]
                meets = True
                for axis in range(3):
                    meets &= (low[axis] <= b[j, axis + 3]) & (b[j, axis] <= high[axis])
                if meets:
                    found[count, 0], found[count, 1] = i, j
                    count += 1
    return found[:count]


@jit
def box_tree(boxes: Floats, leaf: int) -> tuple[Ints, Ints, Floats]:
    """Build a bounding volume hierarchy over (n, 6) boxes, with at most `leaf` in a leaf.

    A node is split at the mean of its boxes' centres, along the axis on which they vary most.

    Returns:
        The (n,) boxes' indices in leaf order; for each node (k, 5) its start and end in that
        order, its first child or 0, the axis of its split and its level; and the (k, 6) nodes'
        boxes. The root is node 0, and the second child follows the first.
    """
    count = len(boxes)
    order = counting(count)
    spans = np.empty((2 * count + 1, 5), np.int64)
    bounds = np.empty((2 * count + 1, 6))
    spans[0, 0], spans[0, 1], spans[0, 4] = 0, count, 1
    node, nodes = 0, 1
    while node < nodes:
        start, end = spans[node, 0], spans[node, 1]
        widest, cut_axis, cut = -1.0, 0, 0.0
        for axis in range(3):
            low, high, total, squares = math.inf, -math.inf, 0.0, 0.0
            base = boxes[order[start], axis] + boxes[order[start], axis + 3] if count else 0.0
            for k in range(start, end):
                near, far = boxes[order[k], axis], boxes[order[k], axis + 3]
                low, high = near if near < low else low, far if far > high else high
                centre = near + far - base
                total, squares = total + centre, squares + centre * centre
            bounds[node, axis], bounds[node, axis + 3] = low, high
            mean = total / max(end - start, 1)
            spread = squares - total * mean
            if spread > widest:
                widest, cut_axis, cut = spread, axis, base + mean
        spans[node, 2], spans[node, 3] = 0, cut_axis
        if end - start > leaf:
            middle = start
            for k in range(start, end):
                if boxes[order[k], cut_axis] + boxes[order[k], cut_axis + 3] < cut:
                    order[k], order[middle] = order[middle], order[k]
                    middle += 1
            if not start < middle < end or spans[node, 4] >= _HALVING_DEPTH:
                middle = (start + end) // 2
            spans[node, 2] = nodes
            spans[nodes, 0], spans[nodes, 1] = start, middle
            spans[nodes + 1, 0], spans[nodes + 1, 1] = middle, end
            spans[nodes, 4] = spans[nodes + 1, 4] = spans[node, 4] + 1
            nodes += 2
        node += 1
    return order, spans[:nodes], bounds[:nodes]
