from fractions import Fraction

import numpy as np

from citymend.geometry.predicates import orient2d, orient3d


def exact_sign(*points):
    a, *rest = [[Fraction(x) for x in point] for point in points]
    u, v, w = [[x - y for x, y in zip(point, a, strict=True)] for point in rest]
    value = sum(w[i] * (u[i - 2] * v[i - 1] - u[i - 1] * v[i - 2]) for i in range(3))
    return (value > 0) - (value < 0)


def test_orient3d_is_exact_on_nearly_coplanar_points():
    random = np.random.default_rng(1)
    signs = set()
    for trial in range(600):
        a, b, c = random.normal(size=(3, 3)) * 10.0 ** random.integers(-3, 6)
        d = a + (b - a) * random.random() + (c - a) * random.random()
        if trial % 3 == 0:
            c[:2], d[:2] = a[:2], b[:2]  # an upright wall
        sign = orient3d(*map(tuple, (a, b, c, d)))
        assert sign == exact_sign(a, b, c, d)
        signs.add(sign)
    assert signs == {-1, 0, 1}


def test_orient3d_is_exact_on_whole_numbers_whose_products_overflow():
    random = np.random.default_rng(2)
    signs = set()
    for _ in range(900):
        # The determinant of u, v and u + v + n is small however large u and v are.
        size = 2 ** int(random.integers(20, 49))
        a, u = random.integers(-size, size, (2, 3))
        v, nudge = u + random.integers(-2, 3, 3), random.integers(-1, 2, 3) * random.integers(2)
        points = [tuple(map(float, p)) for p in (a, a + u, a + v, a + u + v + nudge)]
        signs.add(sign := orient3d(*points))
        assert sign == exact_sign(*points)
    assert signs == {-1, 0, 1}


def test_orient2d_is_exact_on_nearly_collinear_points():
    for i in range(16):
        for j in range(16):
            a = (0.5 + i * 2.0**-53, 0.5 + j * 2.0**-53)
            assert orient2d(a, (12.0, 12.0), (24.0, 24.0)) == np.sign(j - i)
