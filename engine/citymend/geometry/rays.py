"""Ray casts and nearest-triangle queries, over a bounding volume hierarchy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from citymend.geometry.boxes import MAX_DEPTH, box_tree, triangle_boxes
from citymend.geometry.grouping import filled
from citymend.geometry.jit import jit, lean
from citymend.geometry.proximity import to_triangle
from citymend.geometry.vectors import cross, dot, row, sub
from citymend.model.arrays import Bools, Floats, Ints, Point

DEPTH = MAX_DEPTH  # the length of the stack that `first_hit` needs
_LEAF = 4  # triangles in a leaf, at most; testing one costs about as much as a node
_PADDING = 1e-9  # metres around each box, so that rounding makes no ray miss a flat one


class Tree(NamedTuple):
    """A bounding volume hierarchy of triangles.

    Attributes:
        corners: (3n, 3) the triangles' corners, in leaf order.
        order: (n,) the caller's index of each triangle.
        boxes: (k, 6) each node's box.
        nodes: (k, 5) each node's triangles, children and axis, as `box_tree` gives them.
    """

    corners: Floats
    order: Ints
    boxes: Floats
    nodes: Ints


def tree_of(triangles: Floats) -> Tree:
    """Build the hierarchy of (n, 3, 3) triangles."""
    corners = np.ascontiguousarray(triangles, np.float64).reshape(-1, 3)
    return tree_over(corners, np.arange(len(corners), dtype=np.int64).reshape(-1, 3))


@jit
def tree_over(vertices: Floats, triangles: Ints) -> Tree:
    """Build the hierarchy of (m, 3) triangles of (n, 3) vertices."""
    order, nodes, boxes = box_tree(triangle_boxes(vertices, triangles, _PADDING), _LEAF)
    corners = np.empty((3 * len(order), 3))
    for i in range(len(order)):
        for k in range(3):
            for axis in range(3):
                corners[3 * i + k, axis] = vertices[triangles[order[i], k], axis]
    return Tree(corners, order, boxes, nodes)


def sphere(count: int) -> Floats:
    """Spread (count, 3) directions evenly, on a Fibonacci spiral. None is along an axis."""
    steps = np.arange(count) + 0.5
    height, turn = 1 - 2 * steps / count, steps * np.pi * (1 + 5**0.5)
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])


@lean
def first_hit(
    tree: Tree, origin: Point, direction: Point, stack: Ints, any_hit: bool
) -> tuple[int, float]:
    """The first triangle that a ray meets, or -1, and how far along. `stack` is scratch space.

    The test is Möller and Trumbore's. With `any_hit` it is quicker, but may give a later triangle.
    """
    corners, order, boxes, nodes = tree
    inverse = (1.0 / direction[0], 1.0 / direction[1], 1.0 / direction[2])
    found, reach = -1, np.inf
    stack[0], size = 0, 1
    while size:
        size -= 1
        node = np.uint64(stack[size])
        enter, leave = 0.0, reach
        for k in range(3):
            a = (boxes[node, k] - origin[k]) * inverse[k]
            b = (boxes[node, k + 3] - origin[k]) * inverse[k]
            near, far = a if a < b else b, a if a > b else b
            enter, leave = near if near > enter else enter, far if far < leave else leave
        if enter > leave:
            continue
        child = nodes[node, 2]
        if child > 0:
            forward = int(direction[nodes[node, 3]] > 0)
            stack[size], stack[size + 1] = child + forward, child + 1 - forward
            size += 2
            continue
        for i in range(nodes[node, 0], nodes[node, 1]):
            corner = row(corners, 3 * i)
            u, v = sub(row(corners, 3 * i + 1), corner), sub(row(corners, 3 * i + 2), corner)
            across, offset = cross(direction, v), sub(origin, corner)
            turned, factor = cross(offset, u), 1.0 / dot(u, across)
            s, t = dot(offset, across) * factor, dot(direction, turned) * factor
            distance = dot(v, turned) * factor
            # One branch, since the processor cannot foresee any of these.
            if (s >= 0.0) & (t >= 0.0) & (s + t <= 1.0) & (distance > 0.0) & (distance < reach):
                found, reach = order[i], distance
                if any_hit:
                    return found, reach
    return found, reach


def cast(tree: Tree, origins: Floats, direction: Point) -> tuple[Ints, Floats]:
    """For rays from (n, 3) origins: the first triangle met, or -1, and how far along."""
    return _cast(tree, origins, direction, False)


def is_blocked(tree: Tree, origins: Floats, direction: Point) -> Bools:
    """(n,) whether the ray from each origin meets a triangle."""
    return _cast(tree, origins, direction, True)[0] >= 0


@jit
def _cast(tree: Tree, origins: Floats, direction: Point, any_hit: bool) -> tuple[Ints, Floats]:
    hits, reaches = np.empty(len(origins), np.int64), np.empty(len(origins))
    stack = np.empty(DEPTH, np.int64)
    for i in range(len(origins)):
        hits[i], reaches[i] = first_hit(tree, row(origins, i), direction, stack, any_hit)
    return hits, reaches


@jit
def nearest(tree: Tree, points: Floats, limit: float) -> tuple[Ints, Floats]:
    """For (n, 3) points: the nearest triangle and its distance; -1 and `limit` beyond `limit`."""
    corners, order, boxes, nodes = tree
    found, distances = filled(len(points), -1), np.empty(len(points))
    stack = np.empty(DEPTH, np.int64)
    for p in range(len(points)):
        point, best = row(points, p), limit * limit
        stack[0], size = 0, 1
        while size:
            size -= 1
            node, away = stack[size], 0.0
            for k in range(3):
                gap = max(0.0, boxes[node, k] - point[k], point[k] - boxes[node, k + 3])
                away += gap * gap
            if away >= best:
                continue
            child = nodes[node, 2]
            if child > 0:
                axis = nodes[node, 3]
                lower = int(point[axis] <= boxes[child, axis + 3])
                stack[size], stack[size + 1] = child + lower, child + 1 - lower
                size += 2
                continue
            for i in range(nodes[node, 0], nodes[node, 1]):
                a, b, c = row(corners, 3 * i), row(corners, 3 * i + 1), row(corners, 3 * i + 2)
                squared = to_triangle(point, a, b, c)
                if squared < best:
                    found[p], best = order[i], squared
        distances[p] = np.sqrt(best) if found[p] >= 0 else limit
    return found, distances
