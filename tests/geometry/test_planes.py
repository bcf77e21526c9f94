import numpy as np
import pytest

from citymend.geometry.planes import fit_plane


def test_the_fit_agrees_with_the_singular_value_decomposition():
    random = np.random.default_rng(2)
    for _ in range(100):
        turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
        points = random.normal(size=(7, 3)) * (9, 2, 0.01) @ turn + 500
        centre, normal, deviation = fit_plane(points)
        expected = np.linalg.svd(points - points.mean(axis=0))[2][2]
        assert abs(expected @ normal) == pytest.approx(1, abs=1e-12)
        assert deviation == pytest.approx(np.abs((points - centre) @ expected).max())


def test_the_normal_follows_the_winding():
    ring = np.array([(0, 0, 1), (2, 0, 1), (2, 1, 1), (0, 1, 1)], float)
    assert fit_plane(ring)[1] == (0, 0, 1)
    assert fit_plane(ring[::-1].copy())[1] == (0, 0, -1)
