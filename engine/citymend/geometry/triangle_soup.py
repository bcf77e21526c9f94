"""Normals, areas and volumes of triangles that are given by their corners. It needs numpy alone."""

import numpy as np

from citymend.model.arrays import Floats


def area_vectors(corners: Floats) -> Floats:
    """The (m, 3) normals of (m, 3, 3) triangles, each as long as its triangle's area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def volume_of(corners: Floats) -> float:
    """The signed volume within (m, 3, 3) triangles."""
    return float(np.linalg.det(corners - corners[:1, :1]).sum() / 6)
