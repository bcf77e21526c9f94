"""Topological constraint I: an anchor triangle on the membrane needs its tetrahedron."""

from citymend.model.arrays import Bools
from citymend.pipeline.label.carving.constraints.constraint import Constraint, Faces


def _has_anchor_on_membrane(faces: Faces) -> Bools:
    return faces.anchors & faces.on_membrane != 0


CONSTRAINT = Constraint(
    "Topological constraint I",
    "No anchor triangle dangles",
    "without it an anchor triangle would dangle",
    _has_anchor_on_membrane,
)
