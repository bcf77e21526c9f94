"""Find the dangling triangles of a surface: those that bound no volume."""

import numpy as np

from citymend.geometry.grouping import filled
from citymend.geometry.jit import jit
from citymend.geometry.noding import triangle_edges
from citymend.model.arrays import Bools, Ints


@jit
def dangling(triangles: Ints) -> Bools:
    """(m,) the triangles that go when those with a boundary edge are removed repeatedly."""
    edges = triangle_edges(triangles)[1]
    gone = np.zeros(len(edges) // 3, np.bool_)
    uses, owners = filled(len(edges), 0), filled(len(edges), 0)
    for half in range(len(edges)):
        uses[edges[half]] += 1
        owners[edges[half]] ^= half // 3  # which leaves the last one, when the others have gone
    waiting, size = np.empty(len(edges), np.int64), 0
    for edge in range(len(edges)):
        if uses[edge] == 1:
            waiting[size], size = edge, size + 1
    while size:
        size -= 1
        if uses[waiting[size]] == 1:
            t = owners[waiting[size]]
            gone[t] = True
            for edge in edges[3 * t : 3 * t + 3]:
                uses[edge] -= 1
                owners[edge] ^= t
                if uses[edge] == 1:
                    waiting[size], size = edge, size + 1
    return gone
