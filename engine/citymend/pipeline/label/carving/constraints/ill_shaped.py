"""Geometrical constraint II: ill-shaped triangles are flipped and collapsed.

It acts before the hull is cut into tetrahedra, in `prepare.slivers`, so no step names it.
"""

from citymend.pipeline.label.carving.constraints.constraint import Constraint

CONSTRAINT = Constraint(
    "Geometrical constraint II",
    "Ill-shaped triangles are removed first",
    "it has an ill-shaped triangle",
)
