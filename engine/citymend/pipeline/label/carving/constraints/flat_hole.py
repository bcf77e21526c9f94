"""Geometrical constraint I: a candidate triangle that closes a flat hole stays.

By the paper's Table 1 this holds for a tetrahedron with one candidate triangle. For one with more,
it holds only if all of them close holes, as those of a flat tetrahedron do.
"""

from citymend.model.arrays import Bools
from citymend.pipeline.label.carving.constraints.constraint import Constraint, Faces


def _closes_hole(faces: Faces) -> Bools:
    candidates = faces.candidates
    return (candidates != 0) & (candidates & ~faces.where(faces.partition.closes) == 0)


CONSTRAINT = Constraint(
    "Geometrical constraint I",
    "Flat holes are closed flat",
    "its candidate triangle closes a flat hole",
    _closes_hole,
)
