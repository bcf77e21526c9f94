"""Triangulate polygons in space, each in its least-squares plane."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from citymend.geometry.delaunay import fill
from citymend.geometry.jit import jit, lean
from citymend.geometry.planes import fit_plane, plane_axes
from citymend.geometry.vectors import add, cross, dot, row, scale, sub
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Polygon


class Packed(NamedTuple):
    """Polygons as flat arrays, for compiled code.

    Attributes:
        points: (n, 3) the ring points, end to end.
        rings: (r + 1,) where each ring starts in `points`.
        polygons: (p + 1,) where each polygon starts in `rings`.
    """

    points: Floats
    rings: Ints
    polygons: Ints


Triangulated = tuple[Floats, Ints, Ints]  # as `triangulate` gives it


def pack(polygons: Sequence[Polygon]) -> Packed:
    """Pack polygons into flat arrays."""
    rings = [ring for polygon in polygons for ring in polygon.rings]
    starts = np.array([0, *accumulate([len(polygon.rings) for polygon in polygons])], np.int64)
    return Packed(*pack_rings(rings), starts)


@lean
def point_span(packed: Packed, polygon: int) -> tuple[int, int]:
    """Where a packed polygon's points start and end."""
    return packed.rings[packed.polygons[polygon]], packed.rings[packed.polygons[polygon + 1]]


def pack_rings(rings: list[Floats]) -> tuple[Floats, Ints]:
    """Pack rings into their (n, 3) points end to end, and (r + 1,) where each ring starts."""
    sizes = list(map(len, rings))
    filled = rings if all(sizes) else [ring for ring in rings if len(ring)]
    points = np.concatenate(filled) if filled else np.empty((0, 3))
    return np.ascontiguousarray(points, np.float64), np.array([0, *accumulate(sizes)], np.int64)


def triangulate(polygons: Sequence[Polygon]) -> Triangulated:
    """The constrained Delaunay triangulation of each polygon in its fitted plane.

    An invalid polygon gets whatever triangles can be made of it, which may be none.

    Returns:
        The (n, 3) ring points end to end; (m, 3) triangles, wound as their polygon; and the (m,)
        index of each one's polygon, ascending.
    """
    points, rings, starts = pack(polygons)
    flat, _ = flatten(points, rings, starts)
    return points, *triangulate_flat(flat, rings, starts)


@jit
def flatten(points: Floats, rings: Ints, polygons: Ints) -> tuple[Floats, Floats]:
    """Project packed polygons, each on its fitted plane with its exterior ring anticlockwise.

    Returns:
        The (n, 2) points, and for each polygon (p, 7) its centre, its normal, and the largest
        distance of a point from the plane.
    """
    flat = np.empty((len(points), 2))
    planes = np.empty((len(polygons) - 1, 7))
    for p in range(len(planes)):
        first, last = rings[polygons[p]], rings[polygons[p + 1]]
        centre, normal, planes[p, 6] = fit_plane(points[first:last])
        if polygons[p + 1] - polygons[p] > 1:
            winding = (0.0, 0.0, 0.0)
            for i in range(first + 2, rings[polygons[p] + 1]):
                a = row(points, first)
                winding = add(winding, cross(sub(row(points, i - 1), a), sub(row(points, i), a)))
            normal = scale(normal, -1.0 if dot(normal, winding) < 0.0 else 1.0)
        u, v = plane_axes(normal)
        for i in range(first, last):
            offset = sub(row(points, i), centre)
            flat[i, 0], flat[i, 1] = dot(offset, u), dot(offset, v)
        for axis in range(3):
            planes[p, axis], planes[p, axis + 3] = centre[axis], normal[axis]
    return flat, planes


@jit
def triangulate_flat(flat: Floats, rings: Ints, polygons: Ints) -> tuple[Ints, Ints]:
    """Triangulate flattened polygons: (m, 3) triangles, and the (m,) polygon of each."""
    triangles = np.empty((2 * len(flat) + 1, 3), np.int64)
    owners = np.empty(len(triangles), np.int64)
    edges, is_boundary = np.empty((len(flat), 2), np.int64), np.empty(len(flat), np.bool_)
    count = 0
    for p in range(len(polygons) - 1):
        first, last = rings[polygons[p]], rings[polygons[p + 1]]
        if last - first == 3 and polygons[p + 1] - polygons[p] == 1:
            triangles[count, 0], triangles[count, 1] = first, first + 1
            triangles[count, 2], owners[count] = first + 2, p
            count += 1
            continue
        for ring in range(polygons[p], polygons[p + 1]):
            for i in range(rings[ring], rings[ring + 1]):
                following = i + 1 if i + 1 < rings[ring + 1] else rings[ring]
                edges[i, 0], edges[i, 1], is_boundary[i] = i - first, following - first, True
        made = fill(flat[first:last], edges[first:last], is_boundary[first:last])
        for t in range(len(made)):
            for corner in range(3):
                triangles[count, corner] = first + made[t, corner]
            owners[count] = p
            count += 1
    return triangles[:count], owners[:count]
