"""Constrained Delaunay triangulation in the plane.

Points are inserted one by one into a large triangle, segments are recovered by flips (Sloan,
1993), and the even-odd rule tells which triangles are kept. All decisions about topology use
exact signs, so no input can corrupt the mesh or make it hang.

The mesh is an (h, 3) table of half-edges. Half-edges 3t to 3t + 2 are triangle t, anticlockwise.
`leaving` holds a half-edge that starts at each vertex.
"""

import numpy as np

from citymend.geometry.grouping import filled
from citymend.geometry.jit import jit, lean
from citymend.geometry.predicates import Point2, orient2d
from citymend.model.arrays import Bools, Floats, Ints

_FROM, _TWIN, _MARKS = 0, 1, 2  # a half-edge's first vertex, its twin, and its segments' marks
_BOUNDARY, _INTERIOR = 1, 2  # marks; their sum is odd where the inside ends
_TIE = 1e-12  # an in-circle determinant below this share of its terms may be rounding error
_RANGE = 1e60  # with coordinates between its inverse and this, no product overflows or underflows


@jit
def _next(edge: int) -> int:
    return edge - 2 if edge % 3 == 2 else edge + 1


@lean
def _at(points: Floats, index: int) -> Point2:
    return points[index, 0], points[index, 1]


@jit
def in_circle(a: Point2, b: Point2, c: Point2, d: Point2) -> tuple[float, float]:
    """The in-circle determinant, and the sum of its terms' sizes.

    It is positive if `d` lies in the circle through the anticlockwise triangle `abc`.
    """
    ax, ay, bx, by = a[0] - d[0], a[1] - d[1], b[0] - d[0], b[1] - d[1]
    cx, cy = c[0] - d[0], c[1] - d[1]
    aa, bb, cc = ax * ax + ay * ay, bx * bx + by * by, cx * cx + cy * cy
    value = aa * (bx * cy - by * cx) + bb * (cx * ay - cy * ax) + cc * (ax * by - ay * bx)
    size = aa * (abs(bx * cy) + abs(by * cx)) + bb * (abs(cx * ay) + abs(cy * ax))
    return value, size + cc * (abs(ax * by) + abs(ay * bx))


@lean
def _set(mesh: Ints, leaving: Ints, edge: int, source: tuple[int, int, int]) -> None:
    mesh[edge, _FROM], mesh[edge, _TWIN], mesh[edge, _MARKS] = source
    leaving[source[_FROM]] = edge
    if source[_TWIN] >= 0:
        mesh[source[_TWIN], _TWIN] = edge


@lean
def _get(mesh: Ints, edge: int) -> tuple[int, int, int]:
    return mesh[edge, _FROM], mesh[edge, _TWIN], mesh[edge, _MARKS]


@lean
def _flip(mesh: Ints, leaving: Ints, edge: int) -> None:
    """Flip an edge. It stays `edge`, and now ends at the vertex that faced it."""
    twin = mesh[edge, _TWIN]
    slots = (_next(edge), _next(_next(edge)), _next(twin), _next(_next(twin)))
    sides = (_get(mesh, slots[1]), _get(mesh, slots[2]), _get(mesh, slots[3]), _get(mesh, slots[0]))
    mesh[edge, _FROM], mesh[twin, _FROM] = sides[2][_FROM], sides[0][_FROM]
    for i in range(4):
        _set(mesh, leaving, slots[i], sides[i])


@lean
def _legalize(points: Floats, mesh: Ints, leaving: Ints, stack: Ints, depth: int) -> None:
    """Flip the stacked edges, and those that this disturbs, until all are Delaunay."""
    while depth > 0:
        depth -= 1
        edge = stack[depth]
        twin = mesh[edge, _TWIN]
        if twin < 0 or mesh[edge, _MARKS] > 0:
            continue
        value, size = in_circle(
            _at(points, mesh[edge, _FROM]),
            _at(points, mesh[twin, _FROM]),
            _at(points, mesh[_next(_next(edge)), _FROM]),
            _at(points, mesh[_next(_next(twin)), _FROM]),
        )
        if value > _TIE * size and depth + 4 <= len(stack):
            _flip(mesh, leaving, edge)
            stack[depth], stack[depth + 1] = _next(edge), _next(_next(edge))
            stack[depth + 2], stack[depth + 3] = _next(twin), _next(_next(twin))
            depth += 4


@lean
def _insert_points(points: Floats, mesh: Ints, leaving: Ints, alias: Ints, stack: Ints) -> int:
    """Insert the points into the triangle of the last three; returns the number of half-edges.

    `alias` receives for each point the first one that is equal to it.
    """
    count = len(points) - 3
    for i in range(3):
        mesh[i, _FROM], mesh[i, _TWIN], mesh[i, _MARKS] = count + i, -1, 0
    used, base, seed = 3, 0, 1
    for vertex in range(count):
        point = _at(points, vertex)
        walking, touched, touches = True, 0, 0
        while walking:  # in random order, since a fixed one can go round for ever
            seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
            walking, touches = False, 0
            for i in range(3):
                edge = base + ((seed >> 16) + i) % 3
                a, b = _at(points, mesh[edge, _FROM]), _at(points, mesh[_next(edge), _FROM])
                side = orient2d(a, b, point)
                if side < 0:
                    walking, base = True, mesh[edge, _TWIN] // 3 * 3
                    break
                if side == 0:
                    touched, touches = edge, touches + 1
        alias[vertex] = vertex
        if touches > 1:
            for edge in range(base, base + 3):
                a = _at(points, mesh[edge, _FROM])
                if a[0] == point[0] and a[1] == point[1]:
                    alias[vertex] = mesh[edge, _FROM]
            continue
        sides = (_get(mesh, base), _get(mesh, base + 1), _get(mesh, base + 2))
        slots = (base, used, used + 3)
        for i in range(3):
            _set(mesh, leaving, slots[i], sides[i])
            _set(mesh, leaving, slots[i] + 2, (vertex, slots[(i + 2) % 3] + 1, 0))
            mesh[slots[i] + 1, _FROM], mesh[slots[i] + 1, _MARKS] = sides[(i + 1) % 3][_FROM], 0
            stack[i] = slots[i]
        used += 6
        depth = 3
        if touches == 1:  # one of the three triangles has no area
            edge = slots[touched - base]
            twin = mesh[edge, _TWIN]
            _flip(mesh, leaving, edge)
            stack[3], stack[4], depth = _next(_next(edge)), _next(twin), 5
        _legalize(points, mesh, leaving, stack, depth)
    return used


@lean
def _recover(
    points: Floats, mesh: Ints, leaving: Ints, queue: Ints, start: int, goal: int, mark: int
) -> int:
    """Make and mark an edge from `start` to the first vertex on the way to `goal`.

    Returns the vertex from which to go on, or -1 if a marked edge is in the way.
    """
    a, b = _at(points, start), _at(points, goal)
    edge, end, size = leaving[start], goal, 0
    while True:  # turn about `start` to the triangle through which the segment leaves
        right = mesh[_next(edge), _FROM]
        side = orient2d(a, b, _at(points, right))
        if side <= 0 and orient2d(a, b, _at(points, mesh[_next(_next(edge)), _FROM])) > 0:
            break
        edge = mesh[_next(_next(edge)), _TWIN]
    if side == 0:
        mesh[edge, _MARKS] += mark
        mesh[mesh[edge, _TWIN], _MARKS] += mark
        return right

    edge = _next(edge)
    while side != 0:  # list the edges that it crosses
        if mesh[edge, _MARKS] > 0:
            return -1
        twin = mesh[edge, _TWIN]
        queue[2 * size], queue[2 * size + 1] = mesh[edge, _FROM], mesh[twin, _FROM]
        size += 1
        end = mesh[_next(_next(twin)), _FROM]
        side = orient2d(a, b, _at(points, end))
        edge = _next(twin) if side > 0 else _next(_next(twin))

    head, room = 0, size
    while size > 0:
        u, v = queue[2 * head], queue[2 * head + 1]
        head = (head + 1) % room
        if u > v:  # the corners of the large triangle have no full turn about them
            u, v = v, u
        edge = leaving[u]
        while mesh[_next(edge), _FROM] != v:
            edge = mesh[_next(_next(edge)), _TWIN]
        s, t = mesh[_next(_next(edge)), _FROM], mesh[_next(_next(mesh[edge, _TWIN])), _FROM]
        p, q = _at(points, s), _at(points, t)
        if orient2d(p, q, _at(points, u)) * orient2d(p, q, _at(points, v)) < 0:
            _flip(mesh, leaving, edge)
            u, v = s, t
            if orient2d(a, b, p) * orient2d(a, b, q) >= 0:
                size -= 1
                continue
        tail = (head + size - 1) % room
        queue[2 * tail], queue[2 * tail + 1] = u, v
    return start  # the edge is there now, and the next call marks it


@jit
def fill(flat: Floats, segments: Ints, is_boundary: Bools) -> Ints:
    """Triangulate the region that some segments bound, by the even-odd rule, adding no vertex.

    Args:
        flat: (n, 2) points. All that lie in the region are used; of equal points, the first.
        segments: (m, 2) the edges that the triangulation must have. One that passes through a
            point is split there. Of two that cross, the later is left out, boundaries going
            first; if both are boundaries, the triangles cover the region only roughly.
        is_boundary: (m,) which segments bound the region. They must form closed loops.

    Returns:
        (k, 3) anticlockwise triangles; none if a coordinate is not finite.
    """
    count = len(flat)
    points = np.empty((count + 3, 2))
    kept, reach = np.empty((2 * count + 1, 3), np.int64), 0.0
    for i in range(count):
        for axis in range(2):
            value = flat[i, axis]
            if not abs(value) < _RANGE:
                return kept[:0]
            points[i, axis] = value if abs(value) > 1.0 / _RANGE else 0.0
            reach = max(reach, abs(points[i, axis]))
    if reach == 0.0:
        return kept[:0]
    for i in range(3):  # a triangle around all points
        points[count + i, 0] = (-8.0, 8.0, 0.0)[i] * reach
        points[count + i, 1] = (-4.0, -4.0, 8.0)[i] * reach

    mesh = np.empty((6 * count + 3, 3), np.int64)
    leaving = np.empty(count + 3, np.int64)
    alias = np.empty(count, np.int64)
    stack = np.empty(36 * count + 64, np.int64)
    used = _insert_points(points, mesh, leaving, alias, stack)

    closed = True
    for mark in range(_BOUNDARY, _INTERIOR + 1):
        for s in range(len(segments)):
            if is_boundary[s] == (mark == _BOUNDARY):
                here, goal = alias[segments[s, 0]], alias[segments[s, 1]]
                while here != goal and here >= 0:
                    here = _recover(points, mesh, leaving, stack, here, goal, mark)
                closed = closed and (here >= 0 or mark == _INTERIOR)
    for edge in range(used):
        stack[edge] = edge
    _legalize(points, mesh, leaving, stack, used)

    odd = _flood_parity(mesh[:used], leaving[count] // 3, stack)
    made = 0
    for t in range(len(odd)):
        a, b, c = mesh[3 * t, _FROM], mesh[3 * t + 1, _FROM], mesh[3 * t + 2, _FROM]
        if a >= count or b >= count or c >= count:
            continue
        if not closed:  # the flood has leaked where a boundary is missing
            x = (points[a, 0] + points[b, 0] + points[c, 0]) / 3.0
            y = (points[a, 1] + points[b, 1] + points[c, 1]) / 3.0
            odd[t] = _ray_parity(flat, segments, is_boundary, x, y)
        if odd[t] == 1:
            kept[made, 0], kept[made, 1], kept[made, 2] = a, b, c
            made += 1
    return kept[:made]


@jit
def _flood_parity(mesh: Ints, outside: int, stack: Ints) -> Ints:
    """For each triangle, 1 if an odd number of boundaries part it from triangle `outside`."""
    odd = filled(len(mesh) // 3, -1)
    stack[0], depth, odd[outside] = outside, 1, 0
    while depth > 0:
        depth -= 1
        t = stack[depth]
        for edge in range(3 * t, 3 * t + 3):
            other = mesh[edge, _TWIN] // 3
            if other >= 0 and odd[other] < 0:
                odd[other] = (odd[t] + mesh[edge, _MARKS]) & 1
                stack[depth] = other
                depth += 1
    return odd


@lean
def _ray_parity(flat: Floats, segments: Ints, is_boundary: Bools, x: float, y: float) -> int:
    """1 if the ray from (x, y) to the right crosses an odd number of boundaries."""
    odd = 0
    for s in range(len(segments)):
        a, b = _at(flat, segments[s, 0]), _at(flat, segments[s, 1])
        if is_boundary[s] and (a[1] > y) != (b[1] > y):
            odd ^= x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
    return odd
