"""Caps: flat polygons that close boundary loops."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import shapely

from citymend.geometry.boxes import box_of
from citymend.geometry.jit import lean
from citymend.geometry.planes import fit_plane, plane_axes
from citymend.geometry.rays import nearest, tree_over
from citymend.geometry.vectors import norm, row, sub
from citymend.model.arrays import Bools, Floats, Ints, Point
from citymend.model.shape import Polygon
from citymend.pipeline.parameters import FLAT_HOLE, GROUND_NORMAL_Z, MAX_LOOP, UNEVEN_FLOOR
from citymend.pipeline.prepare.boundary_loops import (
    Graph,
    cycles,
    first_cycle,
    graph_of,
    open_paths,
    remove_loop,
    subgraphs,
    without_tails,
)
from citymend.pipeline.prepare.decompose import Decomposition


def flat_loops(pieces: Decomposition, edges: Ints, flat: float) -> list[list[int]]:
    """The closed loops of (k, 2) boundary edges that are within `flat` metres of a plane.

    A hole that goes round one corner gives two loops, which share the fold. A path that ends
    on a face at both ends, as where a wall reaches below the missing floor, is closed across it.
    """
    vertices = pieces.vertices
    graph = graph_of(edges.tolist())
    loops = [path for path in open_paths(graph) if _leans_on_input(pieces, path, flat)]
    for piece in subgraphs(without_tails(graph)):
        if all(len(others) == 2 for others in piece.values()):
            loop = first_cycle(piece)
            is_flat = _takes_a_cap(vertices.take(loop, axis=0), flat)
            loops += [loop] if is_flat else _folded(pieces, loop, flat)
        else:
            loops += _loops_by_plane(vertices, piece, flat)
    return loops


def caps_of(vertices: Floats, loops: list[list[int]]) -> list[Polygon]:
    """A polygon for each loop. A loop within another in one plane is a courtyard in that cap."""
    rings = [vertices.take(loop, axis=0) for loop in loops]
    if len(rings) < 2:
        return [Polygon((ring,)) for ring in rings]
    boxes = [box_of(ring) for ring in rings]
    waiting = sorted(range(len(rings)), key=lambda index: -_size(boxes[index]))
    result = []
    while waiting:
        ring, box = rings[waiting[0]], boxes[waiting.pop(0)]
        reach = FLAT_HOLE + 2 * fit_plane(ring)[2]
        (x0, y0, z0), (x1, y1, z1) = [v - reach for v in box[0]], [v + reach for v in box[1]]
        within = [
            index
            for index in waiting
            for (x, y, z), (u, v, w) in [boxes[index]]
            if x0 < x and u < x1 and y0 < y and v < y1 and z0 < z and w < z1
        ]
        courtyards = list(_courtyards(ring, {i: rings[i] for i in within}, reach)) if within else []
        for index in courtyards:
            waiting.remove(index)
        result.append(Polygon((ring, *(rings[index] for index in courtyards))))
    return result


def _size(box: tuple[Point, Point]) -> float:
    (x0, y0, z0), (x1, y1, z1) = box
    return (x1 - x0) + (y1 - y0) + (z1 - z0)


def _courtyards(ring: Floats, others: dict[int, Floats], reach: float) -> Iterator[int]:
    """The keys of the other rings that lie in a ring's plane and inside it, but in no earlier."""
    centre, normal, _ = fit_plane(ring)
    axes, left = np.array([*plane_axes(normal), normal]).T, None
    for index, other in others.items():
        local = (other - centre) @ axes
        if np.abs(local[:, 2]).max() >= reach:
            continue
        if left is None:
            left = shapely.make_valid(shapely.Polygon(((ring - centre) @ axes)[:, :2]))
        inner = shapely.make_valid(shapely.Polygon(local[:, :2]))
        if left.contains(inner.representative_point()):
            left = left.difference(inner.buffer(0))
            yield index


def _takes_a_cap(ring: Floats, flat: float) -> bool:
    centre, normal, deviation = fit_plane(ring)
    if deviation <= flat:
        return True
    if abs(normal[2]) <= GROUND_NORMAL_Z:
        return False
    return deviation <= UNEVEN_FLOOR * float(np.linalg.norm(ring - centre, axis=1).mean())


def _leans_on_input(pieces: Decomposition, path: list[int], flat: float) -> bool:
    """Whether a path is flat, its chord lies on the input, and what they bound does not."""
    ring = pieces.vertices[path]
    if fit_plane(ring)[2] > flat:
        return False
    points = np.array([(ring[0] + ring[-1]) / 2, ring.mean(axis=0)])
    return _on_input(pieces, points, flat).tolist() == [True, False]


def _on_input(pieces: Decomposition, points: Floats, flat: float) -> Bools:
    return nearest(tree_over(pieces.vertices, pieces.triangles), points, flat)[0] >= 0


def _folded(pieces: Decomposition, loop: list[int], flat: float) -> list[list[int]]:
    """The two flat halves of a loop, if a fold through open air gives them."""
    twice, count = loop + loop, len(loop)
    first, last = _fold(pieces.vertices[twice], flat) if 4 < count <= MAX_LOOP else (0, 0)
    if first == last:
        return []
    middle = pieces.vertices[[twice[first], twice[last]]].mean(axis=0, keepdims=True)
    if _on_input(pieces, middle, flat)[0]:
        return []  # the loop is the outline of a folded sheet
    return [twice[first : last + 1], twice[last : first + count + 1]]


@lean
def _fold(twice: Floats, flat: float) -> tuple[int, int]:
    """The ends of the shortest chord that parts a ring, given twice over, into two flat ones."""
    count, best, shortest = len(twice) // 2, (0, 0), np.inf
    for first in range(count):
        for last in range(first + 2, min(count, first + count - 1)):
            if fit_plane(twice[first : last + 1])[2] > flat / 2:
                break
            length = norm(sub(row(twice, last), row(twice, first)))
            if length < shortest and fit_plane(twice[last : first + count + 1])[2] <= flat / 2:
                best, shortest = (first, last), length
    return best


def _loops_by_plane(vertices: Floats, graph: Graph, flat: float) -> list[list[int]]:
    """Where loops branch, follow them from each branching within the plane of two edges."""
    loops = []
    for corner in [vertex for vertex, others in graph.items() if len(others) > 2]:
        for a, b in combinations(sorted(graph[corner]), 2):
            if not {a, b} <= graph[corner]:
                continue
            reached, edges = [corner, a, b], []
            seen = set(reached)
            for vertex in reached:
                for other in sorted(graph[vertex]):
                    if other not in seen and fit_plane(vertices[[*reached, other]])[2] <= flat / 2:
                        reached.append(other)
                        seen.add(other)
                    if other in seen:
                        edges.append((vertex, other))
            for loop in cycles(graph_of(edges)):
                remove_loop(graph, loop)
                loops.append(loop)
    return loops
