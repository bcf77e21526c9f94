"""Patches: triangles of least area over holes that are not flat (Liepa 2003)."""

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.vectors import cross, norm, row, sub
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Polygon
from citymend.pipeline.parameters import MAX_LOOP, SMALL_HOLE
from citymend.pipeline.prepare.boundary_loops import cycles, graph_of
from citymend.pipeline.prepare.decompose import Decomposition


def patches(pieces: Decomposition, edges: Ints, *, large: bool) -> list[Polygon]:
    """Triangles over the loops that (k, 2) boundary edges form.

    Args:
        large: whether to patch large holes too. The methods with cells close those better.
    """
    if not len(edges):
        return []
    result = []
    small = SMALL_HOLE * float(np.linalg.norm(np.ptp(pieces.vertices, axis=0)))
    for loop in cycles(graph_of(edges.tolist())):
        ring = pieces.vertices[loop]
        if len(loop) <= MAX_LOOP and (large or np.ptp(ring, axis=0).max() < small):
            apexes, spans = _least_area(ring), [(0, len(loop) - 1)]
            while spans:
                first, last = spans.pop()
                if last - first > 1:
                    apex = int(apexes[first, last])
                    result.append(Polygon((ring[[first, apex, last]],)))
                    spans += [(first, apex), (apex, last)]
    return result


@jit
def _least_area(ring: Floats) -> Ints:
    """(n, n) the best third corner for the chord between any two vertices of a loop."""
    count = len(ring)
    areas, apexes = np.zeros((count, count)), np.zeros((count, count), np.int64)
    for length in range(2, count):
        for first in range(count - length):
            last, a = first + length, row(ring, first)
            areas[first, last] = np.inf
            for apex in range(first + 1, last):
                own = norm(cross(sub(row(ring, apex), a), sub(row(ring, last), a)))
                total = areas[first, apex] + own + areas[apex, last]
                if total < areas[first, last]:
                    areas[first, last], apexes[first, last] = total, apex
    return apexes
