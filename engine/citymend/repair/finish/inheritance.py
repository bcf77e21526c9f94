"""What a polygon of the result takes over from the input polygon that it is a piece of."""

from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.rays import to_triangle
from citymend.geometry.vectors import dot, norm, row, sub
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Polygon
from citymend.repair.original import Original

SAME_VERTEX = 0.005  # metres: a vertex that moved no farther keeps its texture coordinates


def piece_of(original: Original, source: int, rings: list[Floats], keeps_id: bool) -> Polygon:
    """The polygon with these rings. It is the input's own object if the rings are the input's."""
    given = original.polygons[source]
    if len(rings) == len(given.rings):
        rings = _as_given(rings, given)
        same = all(a.tolist() == b.tolist() for a, b in zip(rings, given.rings, strict=True))
        if same and keeps_id and not given.unclosed:
            return given
    return replace(
        given,
        rings=tuple(rings),
        id=given.id if keeps_id else None,
        source=source,
        uvs=_uvs(original, source, rings) if given.uvs else {},
        unclosed=(),
    )


def _as_given(rings: list[Floats], given: Polygon) -> list[Floats]:
    """The rings in the input's order, each from the input's first vertex, where they have it."""
    result, left = [], list(rings)
    for index, ring in enumerate(given.rings):
        first = ring[:1].tolist()
        for place, candidate in enumerate(left[: 1 if index == 0 else None]):
            points = candidate.tolist()
            if first and first[0] in points:
                start = points.index(first[0])
                result.append(np.concatenate([candidate[start:], candidate[:start]]))
                del left[place]
                break
        else:
            result.append(left.pop(0))
    return result


def _uvs(original: Original, source: int, rings: list[Floats]) -> dict[str, tuple[Floats, ...]]:
    """Texture coordinates: a vertex's own where it had some, and otherwise interpolated."""
    given = original.polygons[source]
    known, points = np.concatenate(given.rings), np.concatenate(rings)
    triangles = original.triangles_of(source)
    if not len(triangles):
        return {}
    ends = list(accumulate(map(len, rings)))
    result = {}
    for theme, per_ring in given.uvs.items():
        table = np.concatenate(per_ring)
        if len(table) == len(known):
            uvs = _interpolated(known, triangles, table, points)
            result[theme] = tuple(uvs[a:b] for a, b in pairwise([0, *ends]))
    return result


@jit
def _interpolated(known: Floats, triangles: Ints, table: Floats, points: Floats) -> Floats:
    """(k, 2) the values of a table at points, by the nearest triangle of its known points."""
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
        size = max(dot(u, u) * dot(v, v) - dot(u, v) ** 2, 1e-30)
        along_u = (dot(v, v) * dot(w, u) - dot(u, v) * dot(w, v)) / size
        along_v = (dot(u, u) * dot(w, v) - dot(u, v) * dot(w, u)) / size
        same, least = -1, SAME_VERTEX
        for corner in (i, j, k):
            if norm(sub(point, row(known, corner))) < least:
                same, least = corner, norm(sub(point, row(known, corner)))
        for axis in range(2):
            start = table[i, axis]
            value = start + along_u * (table[j, axis] - start) + along_v * (table[k, axis] - start)
            uvs[p, axis] = table[same, axis] if same >= 0 else np.rint(value * 1e7) / 1e7
    return uvs
