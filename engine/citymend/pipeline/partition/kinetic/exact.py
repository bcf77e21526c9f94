"""Planes with integer coefficients, and the rational points in which three of them meet.

Every vertex of a partition is made from three planes, never from other vertices, so its numbers
stay short however many cuts led to it.
"""

import numpy as np

from citymend.model.arrays import Floats, Point

Plane = tuple[int, int, int, int]  # a x + b y + c z + d = 0
Rational = tuple[int, int, int, int]  # (x / w, y / w, z / w), with w > 0

SCALE = 2**36  # the length of a plane's integer normal
_ROUNDING = 2.0**-49  # bounds the relative error of a plane's equation at a rounded point


def quantize(equation: Floats) -> Plane:
    """The exact plane that stands for a (4,) equation with a normal of length one."""
    a, b, c, d = (round(value * SCALE) for value in equation.tolist())
    return a, b, c, d


def equations(planes: list[Plane]) -> Floats:
    """(n, 4) floating-point equations, which give distances in metres."""
    return np.array([[value / SCALE for value in plane] for plane in planes]).reshape(-1, 4)


def meet(p: Plane, q: Plane, r: Plane) -> Rational:
    """The one point that three planes share, by Cramer's rule."""
    a, b, c, d = p
    e, f, g, h = q
    i, j, k, m = r
    xy, xz, yz = a * f - b * e, a * g - c * e, b * g - c * f
    xw, yw, zw = a * h - d * e, b * h - d * f, c * h - d * g
    w = i * yz - j * xz + k * xy
    x = k * yw - j * zw - m * yz
    y = i * zw - k * xw + m * xz
    z = j * xw - i * yw - m * xy
    return (x, y, z, w) if w > 0 else (-x, -y, -z, -w)


def rounded(point: Rational) -> Point:
    """The nearest floating-point coordinates."""
    x, y, z, w = point
    return x / w, y / w, z / w


def side(plane: Plane, point: Rational) -> int:
    """1 in front of the plane, -1 behind it, 0 on it."""
    value = plane[0] * point[0] + plane[1] * point[1] + plane[2] * point[2] + plane[3] * point[3]
    return (value > 0) - (value < 0)


def doubt(reach: float) -> float:
    """The filter: a floating-point distance beyond this has the exact sign.

    It holds for rounded points and for planes that come within `reach` of the origin.
    """
    return 4 * reach * _ROUNDING
