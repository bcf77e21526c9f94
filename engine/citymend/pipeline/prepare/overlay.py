"""Triangulate each facet, constrained by the vertices and edges of others that lie in it."""

import math

import numpy as np

from citymend.geometry.boxes import box_pairs, point_boxes
from citymend.geometry.delaunay import fill
from citymend.geometry.grouping import filled, row_order, rows_at, starts_of
from citymend.geometry.jit import jit, lean
from citymend.geometry.noding import unique_edges
from citymend.geometry.planes import plane_axes
from citymend.geometry.vectors import add, dot, lerp, row, scale, sub
from citymend.model.arrays import Floats, Ints
from citymend.pipeline.parameters import BACK_TO_BACK, JITTER
from citymend.pipeline.prepare.facets import Facets, edge_starts, facet_boxes, in_facet, plane_of


@jit
def overlay(facets: Facets, segments: Ints, tiers: Ints, tolerance: float) -> tuple[Ints, Ints]:
    """Triangulate the facets so that they fit together, and cover each overlap once.

    Every vertex and segment within `tolerance` of a facet becomes part of its triangulation.

    Args:
        segments: (s, 3) two vertices and a facet: `facets.edges`, and then the cuts where other
            facets cross that one. They must be noded.
        tiers: (f,) where facets overlap, the lowest tier stays, and within it the largest.

    Returns:
        (m, 3) triangles, wound as their facet, and (m, 2): that facet, and one that covers the
        same place facing the other way, or -1.
    """
    starts, count = edge_starts(facets), len(facets.vertices)
    edges, numbers = unique_edges(segments)
    own = rows_at(segments, row_order(segments, 2, 2))
    members = _facet_vertices(facets, starts, own, tolerance)
    made = _triangulate(facets, starts, members, edges, starts_of(edges, 0, count), numbers)
    return _resolve_overlaps(facets, starts, members, made, tiers)


@jit
def _facet_vertices(facets: Facets, starts: Ints, own: Ints, tolerance: float) -> Ints:
    """(k, 2) each facet and a vertex that lies in it, sorted by facet."""
    near = box_pairs(facet_boxes(facets, tolerance), point_boxes(facets.vertices))
    members = np.empty((len(near) + 2 * len(own), 2), np.int64)
    taken = filled(len(facets.vertices), -1)
    count = e = k = 0
    for f in range(len(facets.planes)):
        while e < len(own) and own[e, 2] == f:
            for end in range(2):
                if taken[own[e, end]] != f:
                    taken[own[e, end]] = members[count, 0] = f
                    members[count, 1] = own[e, end]
                    count += 1
            e += 1
        centre, normal = plane_of(facets.planes, f)
        while k < len(near) and near[k, 0] == f:
            point = row(facets.vertices, near[k, 1])
            close = abs(dot(sub(point, centre), normal)) < tolerance + facets.planes[f, 6]
            if close and taken[near[k, 1]] != f and in_facet(facets, starts, f, point):
                members[count, 0], members[count, 1] = f, near[k, 1]
                count += 1
            k += 1
    return members[:count]


@jit
def _triangulate(
    facets: Facets, starts: Ints, members: Ints, edges: Ints, vertex_edges: Ints, edge_numbers: Ints
) -> Ints:
    """(m, 3) triangles of `members`: each facet's, with all the `edges` that lie in it."""
    points, triangles = np.empty((len(members), 2)), np.empty((2 * len(members), 3), np.int64)
    segments, on_boundary = np.empty((len(edges), 2), np.int64), np.empty(len(edges), np.bool_)
    index = filled(len(facets.vertices), -1)  # each vertex's latest place in `members`
    bounded = filled(len(edges), -1)  # the latest facet that had the edge on its boundary
    first = count = 0
    while first < len(members):
        f, last, size = members[first, 0], first, 0
        centre, normal = plane_of(facets.planes, f)
        u, v = plane_axes(normal)
        while last < len(members) and members[last, 0] == f:
            vertex = members[last, 1]
            noise = (math.sin(vertex * 12.9), math.sin(vertex * 78.2 + 1), math.sin(vertex**2 + 2))
            offset = add(sub(row(facets.vertices, vertex), centre), scale(noise, JITTER))
            points[last, 0], points[last, 1] = dot(offset, u), dot(offset, v)
            index[vertex], last = last, last + 1
        for e in range(starts[f], starts[f + 1]):
            bounded[edge_numbers[e]] = f
        for i in range(first, last):
            a = members[i, 1]
            for e in range(vertex_edges[a], vertex_edges[a + 1]):
                b = edges[e, 1]
                middle = lerp(row(facets.vertices, a), row(facets.vertices, b), 0.5)
                if index[b] >= first and (bounded[e] == f or in_facet(facets, starts, f, middle)):
                    segments[size, 0], segments[size, 1] = i - first, index[b] - first
                    on_boundary[size], size = bounded[e] == f, size + 1
        made = fill(points[first:last], segments[:size], on_boundary[:size])
        for t in range(len(made)):
            for corner in range(3):
                triangles[count + t, corner] = first + made[t, corner]
        first, count = last, count + len(made)
    return triangles[:count]


@jit
def _resolve_overlaps(
    facets: Facets, starts: Ints, members: Ints, made: Ints, tiers: Ints
) -> tuple[Ints, Ints]:
    """Keep one of the (m, 3) triangles of `members` where facets overlap, as `overlay` does."""
    by_vertex, vertex_starts = row_order(members, 1, 1), starts_of(members, 1, len(facets.vertices))
    boxes = facet_boxes(facets, 0.0)
    triangles, owners = np.empty((len(made), 3), np.int64), np.empty((len(made), 2), np.int64)
    held = filled(len(tiers), 0)  # 4t + how many corners of triangle t a facet holds
    count = 0
    for t in range(len(made)):
        f, centre, back, kept = members[made[t, 0], 0], (0.0, 0.0, 0.0), -1, True
        for corner in range(3):
            vertex = triangles[count, corner] = members[made[t, corner], 1]
            centre = add(centre, scale(row(facets.vertices, vertex), 1 / 3))
            for k in range(vertex_starts[vertex], vertex_starts[vertex + 1]):
                g = members[by_vertex[k], 0]
                held[g] = max(held[g], 4 * t) + 1
                if g == f or held[g] != 4 * t + 3 or not in_facet(facets, starts, g, centre):
                    continue
                rank = _rank(tiers, boxes, g)
                kept &= _rank(tiers, boxes, f) < rank
                cosine = dot(plane_of(facets.planes, f)[1], plane_of(facets.planes, g)[1])
                if cosine < BACK_TO_BACK and (back < 0 or rank < _rank(tiers, boxes, back)):
                    back = g
        owners[count, 0], owners[count, 1] = f, back
        count += int(kept)
    return triangles[:count], owners[:count]


@lean
def _rank(tiers: Ints, boxes: Floats, f: int) -> tuple[int, float, int]:
    """Of two facets that overlap, the one with the lower rank stays."""
    x, y, z = sub(row(boxes, f), (boxes[f, 3], boxes[f, 4], boxes[f, 5]))
    return tiers[f], x + y + z, f
