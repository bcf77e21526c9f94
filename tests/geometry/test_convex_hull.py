import numpy as np
import pytest
from scipy.spatial import ConvexHull

from citymend.geometry.convex_hull import in_hull


@pytest.mark.parametrize("on_grid", [False, True])
def test_agrees_with_qhull(on_grid):
    random = np.random.default_rng(1)
    vertices = random.integers(0, 4, (60, 3)) * 5.0 if on_grid else random.random((60, 3)) * 15
    points = random.random((500, 3)) * 19 - 2
    planes = ConvexHull(vertices).equations
    expected = (points @ planes[:, :3].T + planes[:, 3]).max(axis=1) < 0
    assert 0 < expected.sum() < len(points)
    assert (in_hull(vertices, points) == expected).all()


@pytest.mark.parametrize("extent", [(1, 1, 0), (1, 0, 0), (0, 0, 0)])
def test_a_flat_hull_holds_nothing(extent):
    vertices = np.random.default_rng(1).random((9, 3)) * extent
    assert not in_hull(vertices, vertices.mean(axis=0, keepdims=True)).any()
