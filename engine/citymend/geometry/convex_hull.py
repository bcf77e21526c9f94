"""Point in convex hull. scipy has the same, but takes long to import."""

import numpy as np

from citymend.model.arrays import Bools, Floats, Ints

_STEPS = 2**19  # of the grid across the vertices; determinants of such numbers fit into 64 bits


def in_hull(vertices: Floats, points: Floats) -> Bools:
    """(k,) whether each point lies inside the convex hull of (n, 3) vertices.

    The vertices are rounded by a millionth of their extent, so that building the hull is exact.
    A flat hull holds nothing.
    """
    low, scale = vertices.min(axis=0), _STEPS / (np.ptp(vertices, axis=0).max() or 1.0)
    planes = _hull_planes(np.rint((vertices - low) * scale).astype(np.int64))
    return ((points - low) * scale @ planes[:, :3].T < planes[:, 3]).all(axis=1)


def _hull_planes(grid: Ints) -> Ints:
    """Build the hull point by point, from a triangle with two faces, and give its `_planes`."""
    spokes = grid - grid[0]
    second = np.abs(spokes).sum(axis=1).argmax()
    third = np.abs(np.cross(spokes, spokes[second])).sum(axis=1).argmax()
    faces = np.array([(0, second, third), (0, third, second)])
    planes = _planes(grid, faces)
    fourth = np.abs(spokes @ planes[0, :3]).argmax()
    outermost_first = np.argsort(-np.abs(grid - grid.mean(axis=0)).sum(axis=1), kind="stable")
    for vertex in (fourth, *outermost_first):
        seen = planes[:, :3] @ grid[vertex] > planes[:, 3]
        if seen.any():
            edges = {(face[k - 1], face[k]) for face in faces[seen].tolist() for k in range(3)}
            new = np.array([(a, b, vertex) for a, b in edges if (b, a) not in edges])
            faces = np.concatenate([faces[~seen], new])
            planes = np.concatenate([planes[~seen], _planes(grid, new)])
    return planes


def _planes(grid: Ints, faces: Ints) -> Ints:
    """(h, 4) the outward normal and the offset of each of (h, 3) triangles."""
    a, b, c = grid[faces.T]
    normals = np.cross(b - a, c - a)
    return np.column_stack([normals, (normals * a).sum(axis=1)])
