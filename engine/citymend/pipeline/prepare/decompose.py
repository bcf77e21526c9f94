"""Decompose polygons into triangles that do not cross (Zhao et al. 2018, section 3.1)."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from citymend.geometry.grouping import filled
from citymend.geometry.intersection import crossing_pairs
from citymend.geometry.jit import jit
from citymend.geometry.measures import normals_and_areas
from citymend.geometry.noding import node, with_points
from citymend.geometry.tetrahedra import MICROMETRES
from citymend.geometry.triangulation import Packed
from citymend.geometry.vectors import row
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.frame import Frame
from citymend.pipeline.parameters import MAX_FACET_BEND
from citymend.pipeline.prepare.crossings import crossing_segments
from citymend.pipeline.prepare.facets import (
    Facets,
    facets_of,
    odd_edges,
)
from citymend.pipeline.prepare.overlay import overlay


class Decomposition(NamedTuple):
    """Triangles that meet only at shared edges and vertices.

    Attributes:
        vertices: (n, 3), each of which can be written as it is.
        triangles: (m, 3), wound as their polygon.
        polygons: (m, 2) the polygon that each is a piece of, and the polygon that covers the
            same place facing the other way, or -1.
        crossed: (k, 2) the pairs of polygons that pass through each other.
        flipped: how many edges `remove_slivers` flipped; `collapsed` likewise.
    """

    vertices: Floats
    triangles: Ints
    polygons: Ints
    crossed: Ints
    flipped: int = 0
    collapsed: int = 0

    def actions(self) -> tuple[str, ...]:
        """What was done, a phrase each, for the report."""
        counts = {
            "cut {} crossing{}": len(self.crossed),
            "flipped {} edge{} of slivers": self.flipped,
            "collapsed {} edge{} of slivers": self.collapsed,
        }
        return tuple(text.format(n, "s" * (n > 1)) for text, n in counts.items() if n)


def decompose(
    polygons: Packed,
    frame: Frame,
    tolerance: float,
    tiers: Ints | None = None,
    max_bend: float = MAX_FACET_BEND,
) -> Decomposition:
    """Weld, close T-junctions, overlay what coincides and cut what crosses.

    All of it works to `tolerance`, in metres.

    Args:
        tiers: (p,) where polygons overlap, the lowest tier stays, and within it the largest.
        max_bend: metres off its plane beyond which a polygon is taken triangle by triangle.
    """
    facets = facets_of(polygons, tolerance, max_bend)
    vertices, edges = node(facets.vertices, facets.edges, tolerance, frame.snap)
    facets = Facets(vertices, odd_edges(edges), facets.planes, facets.polygons)
    ends, crossed = crossing_segments(facets, tolerance)
    segments = facets.edges
    if len(crossed):
        facets, cuts = _with_cuts(facets, frame.snap(ends), crossed, frame, tolerance)
        segments, crossed = np.concatenate([facets.edges, cuts]), facets.polygons[crossed]
    tier = np.zeros_like(facets.polygons) if tiers is None else tiers[facets.polygons]
    triangles, owners = overlay(facets, segments, tier, tolerance)
    kept = _without_crossings(facets.vertices, triangles, owners, tier)
    return Decomposition(*_compacted(facets, triangles, owners, kept), crossed)


def _with_cuts(
    facets: Facets, ends: Floats, crossed: Ints, frame: Frame, tolerance: float
) -> tuple[Facets, Ints]:
    """Node the boundary edges again, together with the segments along which facets cross."""
    vertices, indices = with_points(facets.vertices, ends, tolerance)
    cuts = np.column_stack([np.repeat(indices.reshape(-1, 2), 2, axis=0), crossed.ravel()])
    is_cut = np.arange(len(facets.edges) + len(cuts)) >= len(facets.edges)
    segments = np.column_stack([np.vstack([facets.edges, cuts]), is_cut])
    vertices, segments = node(vertices, segments, tolerance, frame.snap)
    is_cut = segments[:, 3] == 1
    edges = odd_edges(segments[~is_cut, :3].copy())
    return facets._replace(vertices=vertices, edges=edges), segments[is_cut, :3]


def _without_crossings(vertices: Floats, triangles: Ints, owners: Ints, tiers: Ints) -> Bools:
    """(m,) the triangles that stay when one of each pair that still crosses is dropped.

    Working to a tolerance leaves a few such pairs, among slivers. Each leaves a small hole, which
    is closed like any other.
    """
    whole = np.rint(vertices * MICROMETRES)
    areas = normals_and_areas(whole, triangles)[1]
    kept = areas > 0
    if pairs := crossing_pairs(whole, triangles).tolist():
        conflicts = Counter(t for pair in pairs for t in pair)
        for pair in pairs:
            if kept[pair].all():
                worse = max(pair, key=lambda t: (tiers[owners[t, 0]], conflicts[t] / areas[t]))
                kept[worse] = False
    return kept


@jit
def _compacted(
    facets: Facets, triangles: Ints, owners: Ints, kept: Bools
) -> tuple[Floats, Ints, Ints]:
    """The vertices that the kept triangles use, those triangles, and their polygons."""
    numbers, vertices, used = filled(len(facets.vertices), -1), np.empty(facets.vertices.shape), 0
    for t in range(len(triangles)):
        for k in range(3 if kept[t] else 0):
            numbers[triangles[t, k]] = 0
    for v in range(len(numbers)):
        if numbers[v] == 0:
            vertices[used, 0], vertices[used, 1], vertices[used, 2] = row(facets.vertices, v)
            numbers[v], used = used, used + 1
    left, polygons, count = np.empty(triangles.shape, np.int64), np.empty(owners.shape, np.int64), 0
    for t in range(len(triangles)):
        for k in range(3):
            left[count, k] = numbers[triangles[t, k]]
        for side in range(2):
            polygons[count, side] = facets.polygons[owners[t, side]] if owners[t, side] >= 0 else -1
        count += int(kept[t])
    return vertices[:used], left[:count], polygons[:count]
