"""Resolve the non-manifold edges and vertices of a closed surface.

The surface is cut there and stitched into separate fans (Guéziec et al. 2001), and all fans but
one are moved a few millimetres (Zhao et al. 2014, section 3.2.2).
"""

from dataclasses import replace
from itertools import product

import numpy as np

from citymend.geometry.boxes import overlapping, triangle_boxes
from citymend.geometry.intersection import crossing
from citymend.geometry.measures import normals_and_areas, sides
from citymend.geometry.planes import plane_axes
from citymend.geometry.rays import nearest, tree_of
from citymend.model.arrays import Floats, Ints, as_point
from citymend.model.frame import Frame
from citymend.model.surface import Surface
from citymend.model.tolerances import MIN_SPACING
from citymend.pipeline.extract.adjacency import fans_of, twins, wedge_twins
from citymend.pipeline.parameters import (
    FAR_OFFSET,
    MAX_BISECTORS,
    OFFSET,
    OFFSET_CLEARANCE,
    OFFSET_PASSES,
)

_AROUND = np.array([step for step in product((-1.0, 0.0, 1.0), repeat=3) if any(step)])


def make_manifold(surface: Surface, frame: Frame, *, join: bool) -> Surface:
    """Make a closed surface a manifold.

    Args:
        join: whether bodies that share an edge are joined by a neck there, or parted by a gap.
    """
    vertices, triangles, sources = surface.vertices, surface.triangles, surface.sources
    for _ in range(OFFSET_PASSES):
        twin = wedge_twins(vertices, triangles, across_solid=not join)
        fans = fans_of(twin)
        # An edge that is still non-manifold has one fan at each end. It opens at a vertex between.
        stuck = (twins(fans.reshape(-1, 3)) < 0) & (twin >= 0)
        if not stuck.any():
            break
        for a, b in np.unique(np.sort(sides(triangles)[stuck]), axis=0).tolist():
            vertices, triangles, sources = _split_edge(vertices, triangles, sources, a, b, frame)

    triangles, corners = triangles.copy(), triangles.ravel()
    fans = fans_of(wedge_twins(vertices, triangles, across_solid=not join))
    roots = np.unique(fans)
    normals, areas = normals_and_areas(vertices, triangles)
    singular = np.flatnonzero(np.bincount(corners[roots]) > 1)
    originals: list[int] = []
    for vertex in singular.tolist():
        own = [np.flatnonzero(fans == root) for root in roots[corners[roots] == vertex]]
        own.sort(key=lambda fan: _flatness(normals[fan // 3], areas[fan // 3]))
        for fan in own[:-1]:
            triangles.reshape(-1)[fan] = len(vertices) + len(originals)
            originals.append(vertex)
    copies = range(len(vertices), len(vertices) + len(originals))
    vertices = np.vstack([vertices, vertices[originals]])
    waiting = list(zip(copies, originals, strict=True))
    for _ in range(OFFSET_PASSES):
        waiting = [pair for pair in waiting if not _offset(vertices, triangles, *pair, frame)]
    action = "opened the edges and vertices at which the surface touched itself"
    return replace(
        surface,
        vertices=vertices,
        triangles=triangles,
        sources=sources,
        reach=max(surface.reach, FAR_OFFSET + MIN_SPACING),
        actions=(*surface.actions, action),
    )


def _flatness(normals: Floats, areas: Floats) -> float:
    """How flat a fan is, up to 1. The flattest stays in place: it has no inside to move to."""
    return float(np.linalg.norm(areas @ normals) / max(areas.sum(), 1e-30))


def _split_edge(
    vertices: Floats, triangles: Ints, sources: Ints, a: int, b: int, frame: Frame
) -> tuple[Floats, Ints, Ints]:
    """Split every triangle at an edge by the edge's midpoint."""
    at_edge = ((triangles == a) | (triangles == b)).sum(axis=1) == 2
    halves = [np.where(triangles[at_edge] == v, len(vertices), triangles[at_edge]) for v in (a, b)]
    return (
        np.vstack([vertices, frame.snap((vertices[a] + vertices[b]) / 2)]),
        np.vstack([triangles[~at_edge], *halves]),
        np.concatenate([sources[~at_edge], sources[at_edge], sources[at_edge]]),
    )


def _offset(vertices: Floats, triangles: Ints, vertex: int, original: int, frame: Frame) -> bool:
    """Put a vertex where its fan crosses least, is clear of the rest and bends least.

    Returns whether the fan now crosses nothing.
    """
    in_fan = (triangles == vertex).any(axis=1)
    fan, start = np.flatnonzero(in_fan), vertices[original]
    boxes = triangle_boxes(vertices, triangles, 2 * OFFSET)
    pairs = overlapping(boxes[fan], boxes)
    pairs[:, 0] = fan[pairs[:, 0]]
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    others = np.setdiff1d(pairs[:, 1], fan)

    vertices[vertex] = start
    normals, areas = normals_and_areas(vertices, triangles[fan])
    spokes = vertices[np.setdiff1d(triangles[fan], [vertex])] - start
    spokes /= np.linalg.norm(spokes, axis=1, keepdims=True) + 1e-30
    normal = as_point(normals[areas.argmax()])
    between = (spokes[:, None] + spokes)[np.triu_indices(len(spokes), 1)][:MAX_BISECTORS]
    directions = np.vstack([_AROUND @ [*plane_axes(normal), normal], spokes.sum(axis=0), between])
    directions = directions[np.linalg.norm(directions, axis=1) > 1e-3]  # opposite edges cancel
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    places = frame.snap(start + np.vstack([OFFSET * directions, FAR_OFFSET * directions]))

    clearances = nearest(tree_of(vertices[triangles[others]]), places, OFFSET_CLEARANCE)[1]
    bends = np.abs((places - start) @ normals.T) @ np.sqrt(areas)
    best, fewest = places[0], len(pairs) + 1
    for place in places[np.lexsort((bends, -clearances))]:
        vertices[vertex] = place
        count = int(crossing(vertices, triangles, pairs).sum())
        if count < fewest:
            best, fewest = place, count
        if not count:
            break
    vertices[vertex] = best
    return fewest == 0
