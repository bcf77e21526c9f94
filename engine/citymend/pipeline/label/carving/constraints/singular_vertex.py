"""Topological constraint III: the membrane's triangles at each vertex form one fan.

`paths` asks it before each step, and looks for a carving path around a vertex that would have two.
"""

from citymend.geometry.grouping import root, unite
from citymend.geometry.jit import lean
from citymend.model.arrays import Ints
from citymend.pipeline.label.carving.constraints.constraint import Constraint

CONSTRAINT = Constraint(
    "Topological constraint III",
    "No vertex has more than one fan",
    "without it two parts would touch at a vertex",
)


@lean
def is_singular(link: Ints, parents: Ints) -> bool:
    """Whether a vertex is singular: its link falls into several loops.

    Args:
        link: (k, 2) the far edges of the membrane's triangles at the vertex.
        parents: (n,) working space.
    """
    for i in range(len(link)):
        parents[link[i, 0]], parents[link[i, 1]] = link[i, 0], link[i, 1]
    for i in range(len(link)):
        unite(parents, link[i, 0], link[i, 1])
    apart = False
    for i in range(len(link)):
        apart |= root(parents, link[i, 0]) != root(parents, link[0, 0])
    return apart
