"""Boundary edges, which only one triangle has, and the loops and paths that they form."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from citymend.geometry.noding import triangle_edges
from citymend.model.arrays import Ints

Graph = dict[int, set[int]]


def boundary_edges(triangles: Ints) -> Ints:
    """The (k, 2) edges that only one triangle has."""
    edges, which = triangle_edges(triangles)
    return edges[np.bincount(which, minlength=len(edges)) == 1]


def outside_loops(edges: Ints, loops: list[list[int]]) -> Ints:
    """The edges that are in none of the loops."""
    taken = {pair for loop in loops for pair in pairwise([*loop, loop[0]])}
    left = [(a, b) for a, b in edges.tolist() if (a, b) not in taken and (b, a) not in taken]
    return np.array(left, np.int64).reshape(-1, 2)


def graph_of(edges: Iterable[tuple[int, int]]) -> Graph:
    """Each vertex's neighbours."""
    graph = defaultdict(set)
    for a, b in edges:
        graph[a].add(b)
        graph[b].add(a)
    return dict(graph)


def without_tails(graph: Graph) -> Graph:
    """Remove, in place, the chains that end nowhere."""
    ends = [vertex for vertex, others in graph.items() if len(others) < 2]
    while ends:
        vertex = ends.pop()
        for other in graph.pop(vertex, ()):
            graph[other].discard(vertex)
            if len(graph[other]) < 2:
                ends.append(other)
    return graph


def subgraphs(graph: Graph) -> Iterator[Graph]:
    """The connected parts of a graph."""
    seen: set[int] = set()
    for start in graph:
        if start not in seen:
            part = [start]
            seen.add(start)
            for vertex in part:
                part += graph[vertex] - seen
                seen |= graph[vertex]
            yield {vertex: graph[vertex] for vertex in part}


def cycles(graph: Graph) -> Iterator[list[int]]:
    """Take simple cycles out of a graph until none is left."""
    while without_tails(graph):
        loop = first_cycle(graph)
        remove_loop(graph, loop)
        yield loop


def first_cycle(graph: Graph) -> list[int]:
    """The cycle that a walk from the lowest vertex runs into, in a graph without tails."""
    path: dict[int, int] = {}
    previous, vertex = -1, min(graph)
    while vertex not in path:
        path[vertex] = len(path)
        previous, vertex = vertex, min(graph[vertex] - {previous})
    return list(path)[path[vertex] :]


def remove_loop(graph: Graph, loop: list[int]) -> None:
    """Take a loop's edges out of a graph."""
    for a, b in zip(loop, [*loop[1:], loop[0]], strict=True):
        graph[a].discard(b)
        graph[b].discard(a)


def open_paths(graph: Graph) -> Iterator[list[int]]:
    """The parts of a graph that are simple paths of two edges or more."""
    for end in sorted(vertex for vertex, others in graph.items() if len(others) == 1):
        path = [end, *graph[end]]
        while len(graph[path[-1]]) == 2:
            path += graph[path[-1]] - {path[-2]}
        if len(path) > 2 and len(graph[path[-1]]) == 1 and end < path[-1]:
            yield path
