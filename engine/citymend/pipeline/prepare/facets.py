"""Facets: the input polygons as planar regions over welded vertices."""

from typing import NamedTuple

import numpy as np

from citymend.geometry.grouping import distinct_rows, filled, rows_at, starts_of
from citymend.geometry.jit import jit, lean
from citymend.geometry.measures import normals_and_areas, sides
from citymend.geometry.planes import plane_axes
from citymend.geometry.triangulation import Packed, flatten, triangulate_flat
from citymend.geometry.vectors import dot, row, sub
from citymend.geometry.welding import merge
from citymend.model.arrays import Floats, Ints, Point


class Facets(NamedTuple):
    """Planar regions, each given by its boundary edges and the even-odd rule.

    That rule gives a meaning to any ring, however it crosses itself or the others.

    Attributes:
        vertices: (n, 3).
        edges: (e, 3) the boundary edges, as two vertices and a facet, sorted by facet.
        planes: (f, 7) a point, the normal, and the largest distance of a vertex from the plane.
        polygons: (f,) the polygon that each facet comes from.
    """

    vertices: Floats
    edges: Ints
    planes: Floats
    polygons: Ints


def facets_of(polygons: Packed, tolerance: float, max_bend: float) -> Facets:
    """Weld the vertices within `tolerance`, and triangulate polygons bent beyond `max_bend`."""
    points, rings, starts = polygons
    flat, planes = flatten(points, rings, starts)
    owners, edges = np.arange(len(planes)), ring_edges(rings, starts)

    bent = planes[:, 6] > max_bend
    if np.count_nonzero(bent):
        triangles, of = triangulate_flat(flat, rings, starts)
        triangles, of = triangles[bent[of]], of[bent[of]]
        pieces = np.repeat(len(planes) + np.arange(len(of)), 3)
        edges = np.vstack([edges[~bent[edges[:, 2]]], np.column_stack([sides(triangles), pieces])])
        normals = normals_and_areas(points, triangles)[0]
        own = np.column_stack([points[triangles[:, 0]], normals, np.zeros(len(of))])
        planes, owners = np.vstack([planes, own]), np.concatenate([owners, of])

    vertices, indices = merge(points, tolerance, 0)
    edges[:, :2] = indices.take(edges[:, :2])
    return Facets(vertices, edges, planes, owners)


@jit
def ring_edges(rings: Ints, polygons: Ints) -> Ints:
    """(n, 3) the edges of packed polygons, as two points and a polygon."""
    edges = np.empty((rings[-1], 3), np.int64)
    for p in range(len(polygons) - 1):
        for ring in range(polygons[p], polygons[p + 1]):
            for i in range(rings[ring], rings[ring + 1]):
                edges[i, 0], edges[i, 2] = i, p
                edges[i, 1] = i + 1 if i + 1 < rings[ring + 1] else rings[ring]
    return edges


@jit
def odd_edges(edges: Ints) -> Ints:
    """Sort (e, 3) edges, lower vertex first, by facet, and drop those that cancel in pairs."""
    keys = np.empty((len(edges), 3), np.int64)
    for e in range(len(edges)):
        keys[e, 0], keys[e, 1], keys[e, 2] = edges[e, 2], edges[e, 1], edges[e, 0]
    firsts, which = distinct_rows(keys)
    odd, count = filled(len(firsts), 0), 0
    for number in which:
        odd[number] ^= 1
    for number in range(len(firsts)):
        firsts[count], count = firsts[number], count + odd[number]
    return rows_at(edges, firsts[:count])


@jit
def edge_starts(facets: Facets) -> Ints:
    """(f + 1,) where each facet's edges begin."""
    return starts_of(facets.edges, 2, len(facets.planes))


@lean
def plane_of(planes: Floats, facet: int) -> tuple[Point, Point]:
    """A point of the facet's plane, and its normal."""
    return row(planes, facet), (planes[facet, 3], planes[facet, 4], planes[facet, 5])


@jit
def facet_boxes(facets: Facets, margin: float) -> Floats:
    """The (f, 6) boxes of the facets; one with no edge overlaps nothing."""
    boxes = np.empty((len(facets.planes), 6))
    for f in range(len(boxes)):
        for axis in range(3):
            boxes[f, axis], boxes[f, axis + 3] = 1e12, -1e12
    for e in range(len(facets.edges)):
        f = facets.edges[e, 2]
        for end in range(2):
            for axis in range(3):
                value = facets.vertices[facets.edges[e, end], axis]
                boxes[f, axis] = min(boxes[f, axis], value - margin)
                boxes[f, axis + 3] = max(boxes[f, axis + 3], value + margin)
    return boxes


@lean
def in_facet(facets: Facets, starts: Ints, facet: int, point: Point) -> bool:
    """Whether a point, projected on the facet's plane, is inside the facet."""
    u, v = plane_axes(plane_of(facets.planes, facet)[1])
    inside = False
    for e in range(starts[facet], starts[facet + 1]):
        a = sub(row(facets.vertices, facets.edges[e, 0]), point)
        b = sub(row(facets.vertices, facets.edges[e, 1]), point)
        ay, by = dot(a, v), dot(b, v)
        if (ay > 0.0) != (by > 0.0) and (dot(a, u) * by - dot(b, u) * ay > 0.0) == (by > ay):
            inside = not inside
    return inside
