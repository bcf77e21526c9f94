"""Least-squares planes."""

import math

from citymend.geometry.jit import jit
from citymend.geometry.vectors import add, cross, dot, row, scale, sub, unit
from citymend.model.arrays import Floats, Point

_ROTATIONS = 60  # at most; a 3 x 3 matrix needs about 12
_CONVERGED = 1e-22  # off-diagonal share of the trace; far below what rounding leaves of a normal
_STEEP = 0.9  # the cosine from which a normal is too near to the z axis to be crossed with it


@jit
def fit_plane(points: Floats) -> tuple[Point, Point, float]:
    """The plane with the least sum of squared orthogonal distances to (n, 3) points.

    The normal is the covariance's smallest eigenvector, found by Jacobi rotations.

    Returns:
        The centroid, the unit normal, and the largest distance of a point. If the points are
        a ring, it runs anticlockwise about the normal.
    """
    count = len(points)
    if count == 0:
        return (0.0, 0.0, 0.0), (0.0, 0.0, 1.0), 0.0
    first = row(points, count - 1)
    centre = (0.0, 0.0, 0.0)
    for i in range(count):
        centre = add(centre, sub(row(points, i), first))
    centre = add(first, scale(centre, 1.0 / count))

    xx = yy = zz = xy = yz = zx = 0.0
    winding = (0.0, 0.0, 0.0)
    last = sub(first, centre)
    for i in range(count):
        x, y, z = here = sub(row(points, i), centre)
        xx, yy, zz = xx + x * x, yy + y * y, zz + z * z
        xy, yz, zx = xy + x * y, yz + y * z, zx + z * x
        winding = add(winding, cross(last, here))
        last = here

    u, v, w = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    for _ in range(_ROTATIONS):
        if abs(xy) + abs(yz) + abs(zx) <= _CONVERGED * (xx + yy + zz):
            break
        if xy != 0.0:
            theta = (yy - xx) / (2.0 * xy)
            tan = math.copysign(1.0, theta) / (abs(theta) + math.sqrt(theta * theta + 1.0))
            cos = 1.0 / math.sqrt(tan * tan + 1.0)
            sin = tan * cos
            xx, yy, xy = xx - tan * xy, yy + tan * xy, 0.0
            zx, yz = cos * zx - sin * yz, sin * zx + cos * yz
            u, v = sub(scale(u, cos), scale(v, sin)), add(scale(u, sin), scale(v, cos))
        # Rename the axes, so that the next rotation clears the next entry.
        xx, yy, zz, xy, yz, zx, u, v, w = yy, zz, xx, yz, zx, xy, v, w, u

    normal = w if zz <= xx and zz <= yy else v if yy <= xx else u
    normal = unit(scale(normal, -1.0 if dot(normal, winding) < 0.0 else 1.0))
    deviation = 0.0
    for i in range(count):
        deviation = max(deviation, abs(dot(sub(row(points, i), centre), normal)))
    return centre, normal, deviation


@jit
def plane_axes(normal: Point) -> tuple[Point, Point]:
    """Two unit vectors that make a right-handed frame with a unit normal."""
    across = (0.0, 0.0, 1.0) if abs(normal[2]) < _STEEP else (0.0, 1.0, 0.0)
    u = unit(cross(across, normal))
    return u, cross(normal, u)
