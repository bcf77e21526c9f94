"""Constrained Delaunay triangulation of planar regions. The one place that calls Triangle."""

import numpy as np
import triangle

from citymend.geometry.jit import jit
from citymend.model.arrays import Bools, Floats, Ints

RIM, INNER = 2, 3  # segment markers; Triangle keeps 0 and 1 for itself


class TriangleRefusal(Exception):
    """Triangle found the segments unfit."""


def fill(points: Floats, segments: Ints, is_rim: Bools) -> Ints:
    """Triangulate what lies inside an odd number of rims, with every segment as an edge.

    The (n, 2) points must be distinct, or Triangle crashes, so call this in a worker. Where
    (m, 2) segments cross, the triangles around the crossing are left out.

    Returns:
        (k, 3) anticlockwise triangles.

    Raises:
        TriangleRefusal: if Triangle gives up.
    """
    if len(points) < 3 or not is_rim.any():
        return np.empty((0, 3), np.int64)
    graph = {
        "vertices": points,
        "segments": segments.astype(np.int32),
        "segment_markers": np.where(is_rim, RIM, INNER).astype(np.int32)[:, None],
    }
    try:
        mesh = triangle.triangulate(graph, "pcn")
    except RuntimeError as error:
        raise TriangleRefusal from error
    if "triangles" not in mesh:
        return np.empty((0, 3), np.int64)
    triangles, count = mesh["triangles"].astype(np.int64), len(mesh["vertices"])
    rims = mesh["segments"][mesh["segment_markers"][:, 0] == RIM].astype(np.int64)
    a, b = triangles[:, [1, 2, 0]], triangles[:, [2, 0, 1]]  # the edge opposite each corner
    keys = np.minimum(a, b) * count + np.maximum(a, b)
    rim_keys = np.sort(rims.min(axis=1) * count + rims.max(axis=1))
    on_rim = rim_keys[np.searchsorted(rim_keys, keys) % len(rim_keys)] == keys
    inside = _odd_depth(mesh["neighbors"].astype(np.int64), np.ascontiguousarray(on_rim))
    return triangles[inside & (triangles.max(axis=1) < len(points))]


@jit
def _odd_depth(neighbours: Ints, on_rim: Bools) -> Bools:
    """Flood in from the hull, switching sides at every rim."""
    count = len(neighbours)
    inside, seen = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    stack, size = np.empty(count, np.int64), 0
    for t in range(count):
        for k in range(3):
            if neighbours[t, k] < 0 and not seen[t]:
                seen[t], inside[t], stack[size] = True, on_rim[t, k], t
                size += 1
    while size:
        size -= 1
        t = stack[size]
        for k in range(3):
            other = neighbours[t, k]
            if other >= 0 and not seen[other]:
                seen[other], inside[other], stack[size] = True, inside[t] != on_rim[t, k], other
                size += 1
    return inside
