"""Decompose polygons into triangles that do not cross (Zhao et al. 2018, section 3.1)."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from citymend.geometry.grouping import renumbered
from citymend.geometry.intersection import crossing_pairs
from citymend.geometry.measures import normals_and_areas
from citymend.geometry.noding import node, with_points
from citymend.geometry.tetrahedra import MICROMETRES
from citymend.model.arrays import Floats, Ints
from citymend.model.frame import Frame
from citymend.model.shape import Polygon
from citymend.pipeline.parameters import MAX_FACET_BEND
from citymend.pipeline.prepare.crossings import crossing_segments
from citymend.pipeline.prepare.facets import (
    Facets,
    edge_starts,
    facet_boxes,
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
    polygons: Sequence[Polygon],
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
    facets = facets._replace(vertices=vertices, edges=odd_edges(edges))
    ends, crossed = crossing_segments(facets, edge_starts(facets), tolerance)
    cuts: Ints = np.empty((0, 3), np.int64)
    if len(crossed):
        facets, cuts = _with_cuts(facets, frame.snap(ends), crossed, frame, tolerance)

    tier = np.zeros(len(facets.polygons), int) if tiers is None else tiers[facets.polygons]
    boxes = facet_boxes(facets, 0.0)
    ranks = np.lexsort(((boxes[:, :3] - boxes[:, 3:]).sum(axis=1), tier)).argsort()
    triangles, owners = overlay(facets, cuts, ranks, tolerance)

    kept = _without_crossings(facets.vertices, triangles, tier[owners[:, 0]])
    used, triangles = renumbered(triangles.take(kept, axis=0))
    sources = np.concatenate([facets.polygons, [-1]]).take(owners.take(kept, axis=0))
    return Decomposition(
        facets.vertices.take(used, axis=0), triangles, sources, facets.polygons[crossed]
    )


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
    edges = odd_edges(segments[~is_cut, :3])
    return facets._replace(vertices=vertices, edges=edges), segments[is_cut, :3]


def _without_crossings(vertices: Floats, triangles: Ints, tiers: Ints) -> Ints:
    """The indices of triangles that stay when one of each pair that still crosses is dropped.

    Working to a tolerance leaves a few such pairs, among slivers. Each leaves a small hole, which
    is closed like any other.
    """
    whole = np.rint(vertices * MICROMETRES)
    areas = normals_and_areas(whole, triangles)[1]
    kept = areas > 0
    pairs = crossing_pairs(whole, triangles).tolist()
    conflicts = Counter(t for pair in pairs for t in pair)
    for pair in pairs:
        if kept[pair].all():
            kept[max(pair, key=lambda t: (tiers[t], conflicts[t] / areas[t]))] = False
    return kept.nonzero()[0]
