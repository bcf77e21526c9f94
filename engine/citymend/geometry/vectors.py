"""Arithmetic on 3-vectors for compiled code. Tuples, unlike arrays, need no allocation."""

import math

from citymend.geometry.jit import jit, lean
from citymend.model.arrays import Floats, Point


@lean
def row(points: Floats, index: int) -> Point:
    """One row of an (n, 3) array."""
    return points[index, 0], points[index, 1], points[index, 2]


@jit
def add(a: Point, b: Point) -> Point:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@jit
def sub(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@jit
def scale(a: Point, factor: float) -> Point:
    return a[0] * factor, a[1] * factor, a[2] * factor


@jit
def dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@jit
def cross(a: Point, b: Point) -> Point:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@jit
def norm(a: Point) -> float:
    return math.sqrt(dot(a, a))


@jit
def unit(a: Point) -> Point:
    """`a` at length one; zero stays zero."""
    length = norm(a)
    return scale(a, 1.0 / length) if length > 0.0 else a


@jit
def lerp(a: Point, b: Point, share: float) -> Point:
    """The point that lies `share` of the way from `a` to `b`."""
    return add(a, scale(sub(b, a), share))
