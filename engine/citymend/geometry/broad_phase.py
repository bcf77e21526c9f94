"""The broad phase of intersection tests: list the pairs of triangles that may be close.

Boxes alone would pair each long, slanting triangle of a large polygon with most of the others.
So the larger triangle of a pair searches the hierarchy, and skips the nodes that lie outside the
five half-spaces which hold it: one for each edge, and one for each side of its plane.
"""

import math

import numpy as np

from citymend.geometry.boxes import MAX_DEPTH, PAIR_LEAF, box_tree, grown, triangle_boxes
from citymend.geometry.jit import jit, lean
from citymend.geometry.proximity import corners_of, normal_of
from citymend.geometry.vectors import cross, dot, scale, sub, unit
from citymend.model.arrays import Floats, Ints


@jit
def possible_pairs(vertices: Floats, triangles: Ints, groups: Ints, margin: float) -> Ints:
    """List (k, 2) pairs of triangles, among them all that are within `margin` of each other.

    Only triangles of different (m,) `groups` are paired, and that of the lower group comes first.
    """
    boxes = triangle_boxes(vertices, triangles, margin)
    order, spans, bounds = box_tree(boxes, PAIR_LEAF)
    smallest = np.empty(len(spans))
    only_group = np.empty(len(spans), np.int64)  # the group of all its triangles, or -1
    for node in range(len(spans) if len(order) else 0):
        smallest[node], only_group[node] = math.inf, groups[order[spans[node, 0]]]
        for k in range(spans[node, 0], spans[node, 1]):
            smallest[node] = min(smallest[node], _size(boxes, order[k]))
            if groups[order[k]] != only_group[node]:
                only_group[node] = -1

    sides = np.empty((5, 4))  # the half-spaces that hold the triangle
    stack = np.empty(MAX_DEPTH, np.int64)
    found: Ints = np.empty((10 * len(order) + 1, 2), np.int64)
    count = 0
    for s in range(len(order)):
        found = grown(found, count + len(order))
        triangle, size = corners_of(vertices, triangles, s), _size(boxes, s)
        normal = normal_of(triangle)
        for i in range(5):
            if i < 3:
                outward = unit(cross(sub(triangle[(i + 1) % 3], triangle[i]), normal))
            else:
                outward = scale(normal, 1.0 if i == 3 else -1.0)
            sides[i, 0], sides[i, 1], sides[i, 2] = outward
            sides[i, 3] = -math.inf
            for corner in triangle:
                sides[i, 3] = max(sides[i, 3], dot(outward, corner))
        stack[0], depth = 0, 1
        while depth > 0:
            depth -= 1
            node = stack[depth]
            meets = smallest[node] <= size and only_group[node] != groups[s]
            for axis in range(3):
                meets &= boxes[s, axis] <= bounds[node, axis + 3]
                meets &= bounds[node, axis] <= boxes[s, axis + 3]
            for i in range(5 if meets else 0):
                least = 0.0
                for axis in range(3):
                    least += sides[i, axis] * bounds[node, axis + 3 * (sides[i, axis] < 0.0)]
                meets &= least <= sides[i, 3]
            if meets and spans[node, 2] > 0:
                stack[depth], stack[depth + 1] = spans[node, 2], spans[node, 2] + 1
                depth += 2
            elif meets:
                for k in range(spans[node, 0], spans[node, 1]):
                    t = order[k]
                    meets = groups[t] != groups[s]
                    for axis in range(3):
                        meets &= boxes[s, axis] <= boxes[t, axis + 3]
                        meets &= boxes[t, axis] <= boxes[s, axis + 3]
                    if meets and (_size(boxes, t) < size or (_size(boxes, t) == size and t < s)):
                        lower = groups[s] < groups[t]
                        found[count, 0], found[count, 1] = (s, t) if lower else (t, s)
                        count += 1
    return found[:count]


@lean
def _size(boxes: Floats, t: int) -> float:
    return boxes[t, 3] - boxes[t, 0] + boxes[t, 4] - boxes[t, 1] + boxes[t, 5] - boxes[t, 2]
