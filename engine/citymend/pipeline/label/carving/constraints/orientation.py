"""Geometrical constraint III: what an anchor triangle looks out of is inside."""

import numpy as np

from citymend.model.arrays import Bools
from citymend.pipeline.label.carving.constraints.constraint import Constraint, Faces


def _lies_behind_anchor(faces: Faces) -> Bools:
    partition = faces.partition
    own = partition.tetrahedron_faces
    is_behind = partition.cells.face_cells[own, 0] == np.arange(len(own))[:, None]
    return faces.anchors & faces.where(partition.facing[own] == np.where(is_behind, 1, -1)) != 0


CONSTRAINT = Constraint(
    "Geometrical constraint III",
    "What lies behind an anchor triangle stays",
    "it lies behind an anchor triangle",
    _lies_behind_anchor,
)
