"""Closing the holes of a shell."""

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.vectors import cross, norm, row, sub
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Polygon
from citymend.pipeline.prepare.caps import cycles, graph_of, outside_loops
from citymend.pipeline.prepare.decompose import Decomposition

LONGEST_RIM = 400  # vertices; the work grows with the cube
SMALL = 0.08  # the share of the building's diagonal that a small hole spans


def patches(
    pieces: Decomposition, edges: Ints, loops: list[list[int]], *, large: bool
) -> list[Polygon]:
    """Triangles of least area (Liepa 2003) over the holes that are not among the flat `loops`.

    Args:
        large: whether to patch large holes too. Shrink-wrapping closes those better, upright.
    """
    rest = outside_loops(edges, loops)
    if not len(rest):
        return []
    result = []
    small = SMALL * float(np.linalg.norm(np.ptp(pieces.vertices, axis=0)))
    for loop in cycles(graph_of(rest.tolist())):
        rim = pieces.vertices[loop]
        if len(loop) <= LONGEST_RIM and (large or np.ptp(rim, axis=0).max() < small):
            apexes, spans = _least_area(rim), [(0, len(loop) - 1)]
            while spans:
                first, last = spans.pop()
                if last - first > 1:
                    apex = int(apexes[first, last])
                    result.append(Polygon((rim[[first, apex, last]],)))
                    spans += [(first, apex), (apex, last)]
    return result


@jit
def _least_area(rim: Floats) -> Ints:
    """(n, n) the best third corner for the chord between any two vertices of a loop."""
    count = len(rim)
    areas, apexes = np.zeros((count, count)), np.zeros((count, count), np.int64)
    for length in range(2, count):
        for first in range(count - length):
            last, a = first + length, row(rim, first)
            areas[first, last] = np.inf
            for apex in range(first + 1, last):
                own = norm(cross(sub(row(rim, apex), a), sub(row(rim, last), a)))
                total = areas[first, apex] + own + areas[apex, last]
                if total < areas[first, last]:
                    areas[first, last], apexes[first, last] = total, apex
    return apexes
