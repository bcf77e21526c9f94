"""Exact orientation tests on floating-point coordinates.

A determinant is first evaluated in floating point. Where its error bound does not settle the sign,
it is summed without loss as an expansion (Shewchuk, 1997). Signs are exact as long as no product
of three coordinate differences overflows or underflows.
"""

import numpy as np

from citymend.geometry.jit import jit, lean
from citymend.model.arrays import Floats, Point

Point2 = tuple[float, float]

_ROUNDOFF = 2.0**-53  # the relative error of one operation
_BOUND_2D = 4.0 * _ROUNDOFF  # Shewchuk's relative error bounds, rounded up
_BOUND_3D = 8.0 * _ROUNDOFF
_SPLITTER = 2.0**27 + 1.0  # splits a number into halves whose products are exact
_TERMS = 6 * 8 * 4  # of an expansion, at most: products, choices of their factors' halves, parts


@jit
def _two_sum(a: float, b: float) -> Point2:
    """The rounded sum and what rounding lost."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@jit
def _two_product(a: float, b: float) -> Point2:
    """The rounded product and what rounding lost."""
    product = a * b
    big_a, big_b = _SPLITTER * a, _SPLITTER * b
    high_a, high_b = big_a - (big_a - a), big_b - (big_b - b)
    low_a, low_b = a - high_a, b - high_b
    return product, low_a * low_b - (product - high_a * high_b - low_a * high_b - high_a * low_b)


@lean
def _add_product(terms: Floats, count: int, xs: Point2, ys: Point2, zs: Point2) -> int:
    """Add the product of three two-term numbers to an expansion; returns its new length."""
    for choice in range(8):
        x, y, z = xs[choice & 1], ys[(choice >> 1) & 1], zs[choice >> 2]
        if x == 0.0 or y == 0.0 or z == 0.0:
            continue
        high, low = _two_product(x, y)
        for carry in _two_product(high, z) + _two_product(low, z):
            if carry == 0.0:
                continue
            kept = 0
            for i in range(count):
                carry, lost = _two_sum(carry, terms[i])
                if lost != 0.0:
                    terms[kept] = lost
                    kept += 1
            terms[kept] = carry
            count = kept + (carry != 0.0)
    return count


@jit
def _exact(a: Point, b: Point, c: Point, d: Point) -> int:
    """`orient3d` by expansions."""
    terms = np.empty(_TERMS)
    count = 0
    for turn in range(6):
        i = turn >> 1
        j, k = (i + 1 + (turn & 1)) % 3, (i + 2 - (turn & 1)) % 3
        xs = _two_sum(a[i], -b[i]) if turn & 1 else _two_sum(b[i], -a[i])
        ys, zs = _two_sum(c[j], -a[j]), _two_sum(d[k], -a[k])
        count = _add_product(terms, count, xs, ys, zs)
    if count == 0:
        return 0
    return 1 if terms[count - 1] > 0.0 else -1


@jit
def _integer_sign(u: Point, v: Point, w: Point) -> int:
    """The sign of an integer determinant that fits into 64 bits. Its terms may wrap around."""
    total = np.uint64(0)
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        total += (_bits(u[j]) * _bits(v[k]) - _bits(u[k]) * _bits(v[j])) * _bits(w[i])
    return int(np.sign(np.int64(total)))


@jit
def _bits(value: float) -> np.uint64:
    return np.uint64(np.int64(value))


@jit
def orient3d(a: Point, b: Point, c: Point, d: Point) -> int:
    """The sign of `dot(cross(b - a, c - a), d - a)`: 1 if `d` is in front of triangle `abc`."""
    ux, uy, uz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    vx, vy, vz = c[0] - a[0], c[1] - a[1], c[2] - a[2]
    wx, wy, wz = d[0] - a[0], d[1] - a[1], d[2] - a[2]
    value = (uy * vz - uz * vy) * wx + (uz * vx - ux * vz) * wy + (ux * vy - uy * vx) * wz
    bound = _BOUND_3D * (
        (abs(uy * vz) + abs(uz * vy)) * abs(wx)
        + (abs(uz * vx) + abs(ux * vz)) * abs(wy)
        + (abs(ux * vy) + abs(uy * vx)) * abs(wz)
    )
    if value > bound:
        return 1
    if value < -bound:
        return -1
    if not bound > 0.0:
        return 0
    whole = bound < 2.0**60
    for value in a + b + c + d:
        whole &= abs(value) < 2.0**51 and value == np.floor(value)
    return _integer_sign((ux, uy, uz), (vx, vy, vz), (wx, wy, wz)) if whole else _exact(a, b, c, d)


@jit
def orient2d(a: Point2, b: Point2, c: Point2) -> int:
    """1 if `abc` turns anticlockwise, -1 if clockwise, 0 if the points are collinear."""
    left, right = (b[0] - a[0]) * (c[1] - a[1]), (b[1] - a[1]) * (c[0] - a[0])
    bound = _BOUND_2D * (abs(left) + abs(right))
    if left - right > bound:
        return 1
    if left - right < -bound:
        return -1
    if not bound > 0.0:
        return 0
    return _exact((a[0], a[1], 0.0), (b[0], b[1], 0.0), (c[0], c[1], 0.0), (a[0], a[1], 1.0))
