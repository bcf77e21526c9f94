"""Topological constraint II: no edge of the membrane has more than two triangles.

`paths` asks it before each step, and looks for a carving path around an edge that would.
"""

from citymend.geometry.jit import lean
from citymend.model.arrays import Ints
from citymend.pipeline.label.carving.constraints.constraint import Constraint

CONSTRAINT = Constraint(
    "Topological constraint II",
    "No edge has more than two triangles",
    "without it two parts would touch along an edge",
)


@lean
def complex_edge_end(link: Ints, uses: Ints) -> int:
    """The far end of a complex edge at a vertex, or -1: where the vertex's link meets itself.

    Args:
        link: (k, 2) the far edges of the membrane's triangles at the vertex.
        uses: (n,) working space.
    """
    found = -1
    for i in range(len(link)):
        uses[link[i, 0]] = uses[link[i, 1]] = 0
    for i in range(len(link)):
        for end in range(2):
            uses[link[i, end]] += 1
            if uses[link[i, end]] > 2:
                found = link[i, end]
    return found
