"""Areas, normals and volumes of triangles, over arrays."""

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.vectors import add, cross, dot, norm, row, sub, unit
from citymend.model.arrays import Floats, Ints

_SIDES = np.array([0, 1, 1, 2, 2, 0])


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


@jit
def cone_volumes(vertices: Floats, triangles: Ints) -> Floats:
    """The (m,) signed volumes between triangles and the origin; they sum to a shell's volume."""
    volumes = np.empty(len(triangles))
    for t in range(len(triangles)):
        a = row(vertices, triangles[t, 0])
        u, v = sub(row(vertices, triangles[t, 1]), a), sub(row(vertices, triangles[t, 2]), a)
        volumes[t] = dot(cross(u, v), a) / 6
    return volumes


@jit
def centroids(vertices: Floats, cells: Ints) -> Floats:
    """The (m, 3) centres of (m, k) triangles or tetrahedra."""
    centres = np.empty((len(cells), 3))
    for t in range(len(cells)):
        total = (0.0, 0.0, 0.0)
        for k in range(cells.shape[1]):
            total = add(total, row(vertices, cells[t, k]))
        for axis in range(3):
            centres[t, axis] = total[axis] / cells.shape[1]
    return centres


def sides(triangles: Ints) -> Ints:
    """The (3m, 2) directed edges of (m, 3) triangles; edge 3t + k leaves corner k."""
    return triangles.take(_SIDES, axis=1).reshape(-1, 2)
