"""Tetrahedra with their faces and neighbours."""

from typing import NamedTuple

import numpy as np

from citymend.model.arrays import Floats, Ints

FACE_CORNERS = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])  # opposite each, outward


class Mesh(NamedTuple):
    """A tetrahedralized convex hull.

    Attributes:
        vertices: (n, 3) in the unit's frame.
        tetrahedra: (m, 4) positively oriented.
        faces: (f, 3) every triangle once.
        face_tetrahedra: (f, 2) the tetrahedron behind each face, and the one in front or -1.
        tetrahedron_faces: (m, 4) the face opposite each corner.
    """

    vertices: Floats
    tetrahedra: Ints
    faces: Ints
    face_tetrahedra: Ints
    tetrahedron_faces: Ints

    def volumes(self) -> Floats:
        """The (m,) volumes."""
        corners = self.vertices[self.tetrahedra]
        return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6

    def centres(self) -> Floats:
        """The (m, 3) centroids."""
        return self.vertices[self.tetrahedra].mean(axis=1)

    def find(self, triangles: Ints) -> Ints:
        """The face that each of (k, 3) triangles is, or -1."""
        keys, wanted = (_keys(t, len(self.vertices)) for t in (self.faces, triangles))
        found = np.searchsorted(keys, wanted) % len(keys)
        return np.where(keys[found] == wanted, found, -1)


def mesh_of(vertices: Floats, tetrahedra: Ints) -> Mesh:
    """Find the faces and neighbours of (m, 4) tetrahedra."""
    every = tetrahedra[:, FACE_CORNERS].reshape(-1, 3)
    keys = _keys(every, len(vertices))
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    face_tetrahedra = np.full((len(first), 2), -1)
    numbers = np.arange(len(every))
    face_tetrahedra[which, (first[which] != numbers).astype(int)] = numbers // 4
    return Mesh(vertices, tetrahedra, every[first], face_tetrahedra, which.reshape(-1, 4))


def _keys(triangles: Ints, count: int) -> Ints:
    return np.sort(triangles, axis=1) @ np.array([count * count, count, 1])
