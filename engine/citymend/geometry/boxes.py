"""Finding the axis-aligned boxes that overlap."""

import math

import numpy as np

from citymend.geometry.jit import jit, lean
from citymend.geometry.vectors import row
from citymend.model.arrays import Floats, Ints, Point

_LEAF = 8


def overlapping(a: Floats, b: Floats) -> Ints:
    """The (k, 2) index pairs, sorted, of (n, 6) and (m, 6) boxes that overlap or touch.

    A box is its low corner, then its high corner.
    """
    pairs = box_pairs(np.ascontiguousarray(a, np.float64), np.ascontiguousarray(b, np.float64))
    return pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))]


@jit
def triangle_boxes(vertices: Floats, triangles: Ints, margin: float) -> Floats:
    """The (m, 6) boxes of (m, 3) triangles, grown by `margin` on each side."""
    boxes = np.empty((len(triangles), 6))
    for t in range(len(triangles)):
        for axis in range(3):
            a = vertices[triangles[t, 0], axis]
            b = vertices[triangles[t, 1], axis]
            c = vertices[triangles[t, 2], axis]
            boxes[t, axis] = min(a, min(b, c)) - margin
            boxes[t, axis + 3] = max(a, max(b, c)) + margin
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
    """(k, 2) `pairs` if it has the rows needed; otherwise a longer copy."""
    if needed <= len(pairs):
        return pairs
    longer = np.empty((2 * needed, 2), np.int64)
    for k in range(len(pairs)):
        longer[k, 0], longer[k, 1] = pairs[k, 0], pairs[k, 1]
    return longer


@jit
def box_pairs(a: Floats, b: Floats) -> Ints:
    """As `overlapping`, for compiled code; sorted by the first index only."""
    order, spans, bounds = box_tree(b)
    stack = np.empty(len(spans) + 1, np.int64)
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
def box_tree(boxes: Floats) -> tuple[Ints, Ints, Floats]:
    """A bounding-box tree: the boxes' order, each node's (start, end, first child), its box."""
    count = len(boxes)
    order = np.empty(count, np.int64)
    for i in range(count):
        order[i] = i
    spans = np.empty((2 * count + 1, 3), np.int64)
    bounds = np.empty((2 * count + 1, 6))
    spans[0, 0], spans[0, 1] = 0, count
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
            spread = squares - total * total / (end - start)
            if spread > widest:
                widest, cut_axis, cut = spread, axis, base + total / (end - start)
        spans[node, 2] = 0
        if end - start > _LEAF:
            middle = start
            for k in range(start, end):
                if boxes[order[k], cut_axis] + boxes[order[k], cut_axis + 3] < cut:
                    order[k], order[middle] = order[middle], order[k]
                    middle += 1
            if not start < middle < end:
                middle = (start + end) // 2
            spans[node, 2] = nodes
            spans[nodes, 0], spans[nodes, 1] = start, middle
            spans[nodes + 1, 0], spans[nodes + 1, 1] = middle, end
            nodes += 2
        node += 1
    return order, spans[:nodes], bounds[:nodes]
