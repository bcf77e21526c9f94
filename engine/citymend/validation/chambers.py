"""Finding the separate chambers into which touching shells cut a solid."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from citymend.geometry.boxes import box_pairs
from citymend.geometry.grouping import parts_of
from citymend.geometry.planes import plane_axes
from citymend.geometry.welding import weld
from citymend.model.arrays import Floats, Ints, as_point
from citymend.validation.bodies import Body, cut_by


def chambers(body: Body, tolerance: float) -> list[tuple[float, list[float], list[int]]]:
    """The volume, a place and the polygons of each connected part of the interior, largest first.

    The shells may touch along lines and at points, but not cross or share faces. They are cut
    along those lines; about each edge, the two pieces that have a wedge of the interior between
    them are joined. Each joined surface with a positive volume then bounds one chamber.
    """

    points, starts, sources, centres, normals, areas = cut_by(body, body, tolerance / 8)
    around = defaultdict(list)
    for a, b, piece in _noded_edges(points, starts, tolerance):
        around[min(a, b), max(a, b)].append((piece, a < b))
    joined = []
    for (a, b), pieces in around.items():
        if len(pieces) > 2:
            along = points[b] - points[a]
            u, v = plane_axes(as_point(along / np.linalg.norm(along)))
            arms = centres[[piece for piece, _ in pieces]] - points[a]
            pieces = [pieces[i] for i in np.argsort(np.arctan2(arms @ v, arms @ u))]
        # A piece that runs from a to b has the interior just clockwise of it.
        joined += [(p, pieces[i - 1][0]) for i, (p, forward) in enumerate(pieces) if forward]
    surfaces = parts_of(len(areas), joined)
    volumes = np.bincount(surfaces, ((centres - centres[0]) * normals).sum(axis=1) * areas / 3)
    sizes = np.bincount(surfaces, areas)
    # Where shells miss each other by about the tolerance, scraps that enclose nothing are left.
    leaks = np.linalg.norm([np.bincount(surfaces, areas * axis) for axis in normals.T], axis=0)
    found = []
    for surface in np.flatnonzero((volumes > tolerance * sizes) & (leaks < 1e-4 * sizes)):
        chosen = surfaces == surface
        place = centres[(areas * chosen).argmax()].tolist()
        found.append((float(volumes[surface]), place, body.polygons[sources[chosen]].tolist()))
    return sorted(found, reverse=True)


def _noded_edges(points: Floats, starts: Ints, tolerance: float) -> Iterator[tuple[int, int, int]]:
    """(vertex, vertex, piece) for the pieces' edges, split at every vertex that lies on them."""
    welded = weld(points, tolerance)
    following = np.arange(1, len(points) + 1)
    following[starts[1:] - 1] = starts[:-1]
    a, b = points[welded], points[welded[following]]
    vertices = np.unique(welded)
    boxes = np.hstack([np.minimum(a, b) - tolerance, np.maximum(a, b) + tolerance])
    edges, near = box_pairs(boxes, np.tile(points[vertices], 2)).T
    offsets = np.cross(points[vertices[near]] - a[edges], (b - a)[edges])
    on = np.linalg.norm(offsets, axis=1) < tolerance * np.linalg.norm(b - a, axis=1)[edges]
    stops = defaultdict(list)
    for edge, vertex in zip(edges[on].tolist(), vertices[near[on]].tolist(), strict=True):
        stops[edge].append((math.dist(a[edge], points[vertex]), vertex))
    pieces = np.repeat(np.arange(len(starts) - 1), np.diff(starts)).tolist()
    for edge, along in stops.items():
        for (_, start), (_, end) in pairwise(sorted(along)):
            yield start, end, pieces[edge]
