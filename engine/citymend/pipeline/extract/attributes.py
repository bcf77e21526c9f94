"""Transfer labels, ids and texture coordinates from input polygons to their pieces."""

from itertools import accumulate, pairwise

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.proximity import to_triangle
from citymend.geometry.vectors import dot, norm, row, sub
from citymend.model.arrays import Floats, Ints, Point
from citymend.model.shape import Polygon
from citymend.pipeline.parameters import SAME_VERTEX, UV_STEPS
from citymend.pipeline.prepare.original import Original

Rings = list[list[Point]]


def piece_of(original: Original, source: int, rings: Rings, keeps_id: bool) -> Polygon:
    """Make a piece of an input polygon. If the rings are unchanged, it is that very object."""
    given, before = original.polygons[source], original.rings_of[source]
    if len(rings) == len(before):
        rings = _in_input_order(rings, before)
        if rings == before and keeps_id and not given.unclosed:
            return given
    points = np.array([point for ring in rings for point in ring])
    spans = [slice(*span) for span in pairwise([0, *accumulate(map(len, rings))])]
    uvs = _uvs(original, source, points) if given.uvs else {}
    return Polygon(
        tuple([points[span] for span in spans]),
        given.label,
        given.id if keeps_id else None,
        source,
        {theme: tuple([values[span] for span in spans]) for theme, values in uvs.items()},
    )


def _in_input_order(rings: Rings, given: Rings) -> Rings:
    """Order and rotate rings as the input's, as far as they have its first vertices."""
    result, left = [], list(rings)
    for index, ring in enumerate(given):
        for place, candidate in enumerate(left[: 1 if index == 0 else None]):
            if ring and ring[0] in candidate:
                start = candidate.index(ring[0])
                result.append(candidate[start:] + candidate[:start])
                del left[place]
                break
        else:
            result.append(left.pop(0))
    return result


def _uvs(original: Original, source: int, points: Floats) -> dict[str, Floats]:
    """Texture coordinates: a vertex's own where it had some, and otherwise interpolated."""
    known, triangles = original.mesh_of(source)
    result = {}
    for theme, per_ring in original.polygons[source].uvs.items():
        table = np.concatenate(per_ring)
        if len(table) == len(known) and len(triangles):
            result[theme] = _interpolated(known, triangles, table, points)
    return result


@jit
def _interpolated(known: Floats, triangles: Ints, table: Floats, points: Floats) -> Floats:
    """(k, 2) texture coordinates of points, barycentric in the nearest triangle.

    `table` is (n, 2): the coordinates of the (n, 3) `known` points.
    """
    uvs = np.empty((len(points), 2))
    for p in range(len(points)):
        point, best, least = row(points, p), 0, np.inf
        for t in range(len(triangles)):
            i, j, k = triangles[t, 0], triangles[t, 1], triangles[t, 2]
            squared = to_triangle(point, row(known, i), row(known, j), row(known, k))
            if squared < least:
                best, least = t, squared
        i, j, k = triangles[best, 0], triangles[best, 1], triangles[best, 2]
        a = row(known, i)
        w, u, v = sub(point, a), sub(row(known, j), a), sub(row(known, k), a)
        size = max(dot(u, u) * dot(v, v) - dot(u, v) * dot(u, v), 1e-30)
        along_u = (dot(v, v) * dot(w, u) - dot(u, v) * dot(w, v)) / size
        along_v = (dot(u, u) * dot(w, v) - dot(u, v) * dot(w, u)) / size
        same, least = -1, SAME_VERTEX
        for corner in (i, j, k):
            if norm(sub(point, row(known, corner))) < least:
                same, least = corner, norm(sub(point, row(known, corner)))
        for axis in range(2):
            start = table[i, axis]
            value = start + along_u * (table[j, axis] - start) + along_v * (table[k, axis] - start)
            uvs[p, axis] = table[same, axis] if same >= 0 else np.rint(value * UV_STEPS) / UV_STEPS
    return uvs
