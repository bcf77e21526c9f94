import numpy as np
from scipy.optimize import linprog

from citymend.geometry.intersection import crossing_pairs


def meet_beyond_what_they_share(vertices, first, second):
    """By linear programming: can a common point give weight to a corner that is not shared?"""
    own = [float(v not in second) for v in first]
    rows = np.vstack(
        [np.hstack([vertices[first].T, -vertices[second].T]), np.repeat(np.eye(2), 3, 1)]
    )
    result = linprog(-np.array([*own, 0, 0, 0]), A_eq=rows, b_eq=[0, 0, 0, 1, 1])
    return result.success and (-result.fun > 1e-9 or not any(own))


def test_crossings_on_a_tiny_grid_agree_with_linear_programming():
    random = np.random.default_rng(5)
    for depth in (1, 3):
        vertices = random.integers(0, (4, 4, depth), (12, 3)).astype(float)
        triangles = np.array([random.choice(12, 3, replace=False) for _ in range(28)])
        a, b, c = vertices[triangles].transpose(1, 0, 2)
        triangles = triangles[np.cross(b - a, c - a).any(axis=1)]
        expected = [
            [i, j]
            for i in range(len(triangles))
            for j in range(i + 1, len(triangles))
            if meet_beyond_what_they_share(vertices, triangles[i], triangles[j])
        ]
        assert crossing_pairs(vertices, triangles).tolist() == expected
