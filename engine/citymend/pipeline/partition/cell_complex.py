"""Tetrahedra with their faces and neighbours."""

from typing import NamedTuple

import numpy as np

from citymend.geometry.grouping import distinct_rows
from citymend.geometry.jit import jit
from citymend.geometry.measures import centroids
from citymend.geometry.proximity import corners_of
from citymend.geometry.vectors import cross, dot, row, sub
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
        return _volumes(self.vertices, self.tetrahedra)

    def centres(self) -> Floats:
        """The (m, 3) centroids."""
        return centroids(self.vertices, self.tetrahedra)

    def find(self, triangles: Ints) -> Ints:
        """The face that each of (k, 3) triangles is, or -1."""
        firsts, which = _distinct(np.concatenate([self.faces, triangles]))
        found = firsts[which[len(self.faces) :]]
        return np.where(found < len(self.faces), found, -1)


def mesh_of(vertices: Floats, tetrahedra: Ints) -> Mesh:
    """Find the faces and neighbours of (m, 4) tetrahedra."""
    every = tetrahedra.take(FACE_CORNERS, axis=1).reshape(-1, 3)
    first, which = _distinct(every)
    face_tetrahedra = np.full((len(first), 2), -1)
    numbers = np.arange(len(every))
    face_tetrahedra.put(2 * which + (first[which] != numbers), numbers // 4)
    faces = every.take(first, axis=0)
    return Mesh(vertices, tetrahedra, faces, face_tetrahedra, which.reshape(-1, 4))


def _distinct(triangles: Ints) -> tuple[Ints, Ints]:
    return distinct_rows(np.sort(triangles, axis=1))


@jit
def _volumes(vertices: Floats, tetrahedra: Ints) -> Floats:
    volumes = np.empty(len(tetrahedra))
    for t in range(len(tetrahedra)):
        a, b, c = corners_of(vertices, tetrahedra, t)
        height = sub(row(vertices, tetrahedra[t, 3]), a)
        volumes[t] = abs(dot(cross(sub(b, a), sub(c, a)), height)) / 6
    return volumes
