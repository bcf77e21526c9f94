import numpy as np
import pytest

from citymend.geometry.rays import cast, nearest, tree_of


def shelves(count):
    """Level triangles at heights 0, 1, 2, ..., in a shuffled order."""
    heights = np.random.default_rng(0).permutation(count)
    corners = np.array([(0.0, 0, 0), (4, 0, 0), (0, 4, 0)])
    return tree_of(corners + heights[:, None, None] * np.array([0, 0, 1.0])), heights


def test_a_ray_meets_the_first_triangle_or_none():
    tree, heights = shelves(50)
    origins = np.array([(1, 1, 20.25), (1, 1, 49.5), (3, 3, 2.0)])
    hits, reaches = cast(tree, origins, (1e-6, 1e-6, 1.0))
    assert (heights[hits[0]], *hits[1:]) == (21, -1, -1)
    assert reaches[0] == pytest.approx(0.75)


def test_the_nearest_triangle_by_its_face_edge_or_corner_within_a_limit():
    tree, heights = shelves(50)
    points = np.array([(1, 1, 7.2), (2, -3, 9.0), (7, -4, 30.0), (1, 1, 90.0)])
    found, distances = nearest(tree, points, 10.0)
    assert (*heights[found[:3]], found[3]) == (7, 9, 30, -1)
    assert distances == pytest.approx([0.2, 3, 5, 10])
