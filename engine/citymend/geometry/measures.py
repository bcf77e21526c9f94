"""Areas, normals and volumes of triangles, over arrays."""

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.vectors import cross, norm, row, sub, unit
from citymend.model.arrays import Floats, Ints


@jit
def normals_and_areas(vertices: Floats, triangles: Ints) -> tuple[Floats, Floats]:
    """The (m, 3) unit normals and (m,) areas of (m, 3) triangles."""
    normals, areas = np.empty((len(triangles), 3)), np.empty(len(triangles))
    for t in range(len(triangles)):
        a = row(vertices, triangles[t, 0])
        u, v = sub(row(vertices, triangles[t, 1]), a), sub(row(vertices, triangles[t, 2]), a)
        normal = cross(u, v)
        normals[t, 0], normals[t, 1], normals[t, 2] = unit(normal)
        areas[t] = norm(normal) / 2
    return normals, areas


@jit
def side_lengths(vertices: Floats, triangles: Ints) -> Floats:
    """(m, 3) the length of the edge that leaves each corner."""
    lengths = np.empty((len(triangles), 3))
    for t in range(len(triangles)):
        for k in range(3):
            a, b = row(vertices, triangles[t, k]), row(vertices, triangles[t, (k + 1) % 3])
            lengths[t, k] = norm(sub(b, a))
    return lengths


def cone_volumes(vertices: Floats, triangles: Ints) -> Floats:
    """The (m,) signed volumes under triangles. Over a closed surface they sum to its volume."""
    normals, areas = normals_and_areas(vertices, triangles)
    return np.einsum("ij,ij->i", normals, vertices[triangles[:, 0]]) * areas / 3


def sides(triangles: Ints) -> Ints:
    """The (3m, 2) directed edges of (m, 3) triangles; edge 3t + k leaves corner k."""
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
