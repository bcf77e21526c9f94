"""Transfer labels, ids and texture coordinates from input polygons to their pieces."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from citymend.geometry.grouping import filled
from citymend.geometry.jit import jit, lean
from citymend.geometry.proximity import to_triangle
from citymend.geometry.triangulation import Packed, pack, point_span
from citymend.geometry.vectors import dot, norm, row, sub
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.shape import Polygon
from citymend.pipeline.parameters import SAME_VERTEX, UV_STEPS
from citymend.pipeline.prepare.original import Original


def piece_of(original: Original, source: int, rings: Sequence[Floats], keeps_id: bool) -> Polygon:
    """One of `pieces_of`."""
    return pieces_of(original, pack([Polygon(tuple(rings))]), [source], [keeps_id])[0]


def pieces_of(
    original: Original, outlines: Packed, sources: list[int], keep_ids: list[bool]
) -> list[Polygon]:
    """Make pieces of input polygons. One with unchanged rings and its id is that very object.

    A source of -1 gives a new face.
    """
    points, rings, same = _in_input_order(outlines, np.array(sources, np.int64), original.packed)
    starts, spans, pieces = rings.tolist(), pairwise(outlines.polygons.tolist()), []
    for source, keeps_id, is_same, (a, b) in zip(
        sources, keep_ids, same.tolist(), spans, strict=True
    ):
        if source < 0:
            pieces.append(Polygon(_parted(points[starts[a] : starts[b]], starts[a : b + 1])))
            continue
        given = original.polygons[source]
        if is_same and keeps_id and not given.unclosed:
            pieces.append(given)
            continue
        own, cuts, uvs = points[starts[a] : starts[b]], starts[a : b + 1], {}
        for theme, per_ring in given.uvs.items():
            table = np.concatenate(per_ring)
            if len(values := _uvs(original.packed, *original.as_given, source, table, own)):
                uvs[theme] = _parted(values, cuts)
        name = given.id if keeps_id else None
        pieces.append(Polygon(_parted(own, cuts), given.label, name, source, uvs))
    return pieces


def _parted(values: Floats, starts: list[int]) -> tuple[Floats, ...]:
    """One polygon's values ring by ring. `starts` counts from wherever its first ring lay."""
    if len(starts) == 2:
        return (values,)
    return tuple([values[a - starts[0] : b - starts[0]] for a, b in pairwise(starts)])


@jit
def _in_input_order(outlines: Packed, sources: Ints, given: Packed) -> tuple[Floats, Ints, Bools]:
    """Order and rotate the pieces' rings as their sources', as far as they have its first points.

    Returns:
        The `points` and the `rings` of the outlines, and (p,) whether each is now its source's.
    """
    points, rings = np.empty(outlines.points.shape), filled(len(outlines.rings), 0)
    taken, same = filled(len(rings), 0), np.empty(len(sources), np.bool_)
    for p in range(len(sources)):
        first, last, source = outlines.polygons[p], outlines.polygons[p + 1], max(sources[p], 0)
        alike = (
            sources[p] >= 0 and given.polygons[source + 1] - given.polygons[source] == last - first
        )
        same[p] = alike
        for k in range(first, last):
            model = given.points[:0]
            if alike:
                own = given.polygons[source] + k - first
                model = given.points[given.rings[own] : given.rings[own + 1]]
            ring, turn = _matching_ring(outlines, taken, first, last if k > first else k + 1, model)
            start, size = outlines.rings[ring], outlines.rings[ring + 1] - outlines.rings[ring]
            taken[ring], rings[k + 1] = 1, rings[k] + size
            same[p] = same[p] and size == len(model)
            for i in range(size):
                point, place = row(outlines.points, start + (turn + i) % size), rings[k] + i
                points[place, 0], points[place, 1], points[place, 2] = point
                same[p] = same[p] and point == row(model, i)
    return points, rings, same


@lean
def _matching_ring(
    outlines: Packed, taken: Ints, first: int, last: int, model: Floats
) -> tuple[int, int]:
    """A ring that is not taken and has the model's first point, and where; or else the first."""
    spare = -1
    for ring in range(first, last):
        if taken[ring]:
            continue
        spare = ring if spare < 0 else spare
        for i in range(outlines.rings[ring], outlines.rings[ring + 1]):
            if len(model) and row(outlines.points, i) == row(model, 0):
                return ring, i - outlines.rings[ring]
    return spare, 0


@jit
def _uvs(
    given: Packed, triangles: Ints, starts: Ints, source: int, table: Floats, points: Floats
) -> Floats:
    """(k, 2) texture coordinates: a vertex's own, or else barycentric in the nearest triangle.

    Args:
        triangles: with `starts`, as `Original.as_given`.
        table: (n, 2) the coordinates of the source's points. If they do not fit, none are given.
    """
    (first, last), known = point_span(given, source), given.points
    if len(table) != last - first or starts[source] == starts[source + 1]:
        return np.empty((0, 2))
    uvs = np.empty((len(points), 2))
    for p in range(len(points)):
        point, best, least = row(points, p), starts[source], np.inf
        for t in range(starts[source], starts[source + 1]):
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
                same, least = corner - first, norm(sub(point, row(known, corner)))
        i, j, k = i - first, j - first, k - first
        for axis in range(2):
            start = table[i, axis]
            value = start + along_u * (table[j, axis] - start) + along_v * (table[k, axis] - start)
            uvs[p, axis] = table[same, axis] if same >= 0 else np.rint(value * UV_STEPS) / UV_STEPS
    return uvs
