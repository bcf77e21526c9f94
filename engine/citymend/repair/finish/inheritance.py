"""What a polygon of the result takes over from the input polygon that it is a piece of."""

from dataclasses import replace

import numpy as np

from citymend.geometry.rays import nearest, tree_of
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon
from citymend.repair.original import Original

SAME_VERTEX = 0.005  # metres: a vertex that moved no farther keeps its texture coordinates


def piece_of(original: Original, source: int, rings: list[Floats], keeps_id: bool) -> Polygon:
    """The polygon with these rings. It is the input's own object if the rings are the input's."""
    given = original.polygons[source]
    if len(rings) == len(given.rings):
        rings = _as_given(rings, given)
        same = all(np.array_equal(a, b) for a, b in zip(rings, given.rings, strict=True))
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
    corners = triangles[nearest(tree_of(known[triangles]), points, np.inf)[0]]
    offsets = known[corners] - points[:, None]
    weights = _barycentric(offsets)
    gaps = (offsets * offsets).sum(axis=2)
    same = gaps.min(axis=1) < SAME_VERTEX**2
    weights[same] = np.eye(3)[gaps.argmin(axis=1)[same]]
    ends = np.cumsum([len(ring) for ring in rings]).tolist()
    result = {}
    for theme, per_ring in given.uvs.items():
        table = np.concatenate(per_ring)
        if len(table) == len(known):
            uvs = (weights[:, :, None] * table[corners]).sum(axis=1)
            uvs[~same] = uvs[~same].round(7)
            result[theme] = tuple(uvs[a:b] for a, b in zip([0, *ends], ends, strict=False))
    return result


def _barycentric(offsets: Floats) -> Floats:
    """(k, 3) weights of points, from (k, 3, 3) offsets to the corners of their triangles."""
    a, u, v = offsets[:, 0], offsets[:, 1] - offsets[:, 0], offsets[:, 2] - offsets[:, 0]
    uu, uv, vv = (u * u).sum(axis=1), (u * v).sum(axis=1), (v * v).sum(axis=1)
    au, av, size = (a * u).sum(axis=1), (a * v).sum(axis=1), np.maximum(uu * vv - uv * uv, 1e-30)
    s, t = (uv * av - vv * au) / size, (uv * au - uu * av) / size
    return np.column_stack([1 - s - t, s, t])
