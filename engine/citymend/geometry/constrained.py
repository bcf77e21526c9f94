"""Constrained Delaunay triangulation of planar regions. The one place that calls Triangle."""

import numpy as np
import triangle

from citymend.geometry.grouping import counting, filled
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
        "segment_markers": np.subtract(INNER, is_rim, dtype=np.int32)[:, None],
    }
    try:
        mesh = triangle.triangulate(graph, "pcn")
    except RuntimeError as error:
        raise TriangleRefusal from error
    if "triangles" not in mesh:
        return np.empty((0, 3), np.int64)
    edges, markers, count = mesh["segments"], mesh["segment_markers"], len(mesh["vertices"])
    return _inside(mesh["triangles"], mesh["neighbors"], edges, markers, count, len(points))


@jit
def _inside(
    triangles: Ints, neighbours: Ints, segments: Ints, markers: Ints, count: int, given: int
) -> Ints:
    """Flood in from the hull, switching sides at every rim. Only `given` vertices may be used."""
    latest, earlier = filled(count, -1), np.empty(len(segments), np.int64)
    for s in range(len(segments)):
        if markers[s, 0] == RIM:
            lower = min(segments[s, 0], segments[s, 1])
            earlier[s], latest[lower] = latest[lower], s
    on_rim = np.empty((len(triangles), 3), np.int64)  # the edge opposite each corner
    inside, stack, size = filled(len(triangles), -1), counting(len(triangles)), 0
    for t in range(len(triangles)):
        for k in range(3):
            a, b = triangles[t, (k + 1) % 3], triangles[t, (k + 2) % 3]
            s = latest[min(a, b)]
            while s >= 0 and max(segments[s, 0], segments[s, 1]) != max(a, b):
                s = earlier[s]
            on_rim[t, k] = s >= 0
            if neighbours[t, k] < 0 and inside[t] < 0:
                inside[t], stack[size], size = on_rim[t, k], t, size + 1
    while size:
        size -= 1
        t = stack[size]
        for k in range(3):
            other = neighbours[t, k]
            if other >= 0 and inside[other] < 0:
                inside[other], stack[size], size = inside[t] ^ on_rim[t, k], other, size + 1
    kept = np.empty((len(triangles), 3), np.int64)
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        kept[size, 0], kept[size, 1], kept[size, 2] = a, b, c
        size += inside[t] == 1 and max(a, b, c) < given
    return kept[:size]
