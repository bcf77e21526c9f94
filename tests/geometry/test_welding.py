import numpy as np

from citymend.geometry.welding import weld


def test_each_point_goes_to_the_first_representative_in_reach():
    points = np.random.default_rng(3).random((400, 3)) * 4 - 2
    expected = []
    for i, point in enumerate(points):
        near = np.linalg.norm(points[:i] - point, axis=1) <= 0.4
        expected.append(next((j for j in np.flatnonzero(near) if expected[j] == j), i))
    assert weld(points, 0.4).tolist() == expected


def test_no_tolerance_merges_equal_points_only():
    points = np.array([(1, 2, 3), (1, 2, 3 + 1e-15), (1, 2, 3)], float)
    assert weld(points, 0.0).tolist() == [0, 1, 0]
