"""203 and 204: a polygon is planar, by the distance of its points and by its normals."""

import math
from collections.abc import Iterator

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.proximity import Triangle, corners_of, normal_of
from citymend.geometry.vectors import cross, dot, norm, row, sub
from citymend.model.arrays import Floats, Ints, Point
from citymend.validation.findings import Finding, length_text
from citymend.validation.limits import Limits
from citymend.validation.polygon_mesh import PolygonMesh

_TINY = 1e-300  # m²; stands in for an area of zero in a division


def planarity_errors(mesh: PolygonMesh, limits: Limits) -> Iterator[Finding]:
    """CP-PLAN: no point is farther from the least-squares plane than the tolerance."""
    for polygon in (mesh.planes[:, 6] > limits.planarity).nonzero()[0].tolist():
        mesh.usable[polygon] = False
        plane, ring = mesh.planes[polygon], mesh.polygons[polygon]
        points = mesh.points[mesh.rings[ring] : mesh.rings[mesh.polygons[polygon + 1]]]
        farthest = points[np.abs((points - plane[:3]) @ plane[3:6]).argmax()].tolist()
        distance = float(plane[6])
        message = f"A point lies {length_text(distance)} off the polygon's plane."
        index = (mesh.first + polygon,)
        yield Finding(203, message, farthest, index, distance, "m", mesh.outline(ring))


def fold_errors(mesh: PolygonMesh, limits: Limits) -> Iterator[Finding]:
    """Check that the normals of a polygon's triangles agree, to within the tolerance.

    val3dity compares them with whichever comes first. So that the start of a ring does not
    matter, a polygon passes if any triangle would do as the first; with `limits.rounding`, only if
    every one would.
    """
    if limits.normals >= 180.0:
        return
    angles, worst = folds(
        *(mesh.points, mesh.triangles, mesh.triangle_owners, mesh.planes),
        *(math.radians(limits.normals), limits.rounding),
    )
    for radians, triangle in zip(angles.tolist(), worst.tolist(), strict=True):
        polygon = int(mesh.triangle_owners[triangle])
        if mesh.usable[polygon]:
            mesh.usable[polygon] = False
            angle = min(math.degrees(radians), 180.0)
            points = mesh.points[mesh.triangles[triangle]]
            message = f"The polygon has a fold: its triangles differ by {angle:.3g} degrees."
            place, path = points.mean(axis=0).tolist(), points[[0, 1, 2, 0]].tolist()
            yield Finding(204, message, place, (mesh.first + polygon,), angle, "degrees", path)


@jit
def _angle(a: Point, b: Point) -> float:
    return math.acos(max(-1.0, min(1.0, dot(a, b))))


@jit
def _tilt(triangle: Triangle, rounding: float) -> float:
    """The angle by which moving the corners by `rounding` can turn a triangle."""
    a, b, c = triangle
    longest = max(norm(sub(b, a)), max(norm(sub(c, b)), norm(sub(a, c))))
    return 2.0 * rounding * longest / max(norm(cross(sub(b, a), sub(c, a))), _TINY)


@jit
def folds(
    points: Floats, triangles: Ints, owners: Ints, planes: Floats, limit: float, rounding: float
) -> tuple[Floats, Ints]:
    """Find the polygons whose normals differ by more than `limit` radians.

    Returns:
        For each the largest angle, and the triangle that is most out of its plane.
    """
    angles, worst = np.empty(len(planes)), np.empty(len(planes), np.int64)
    normals = np.empty((len(triangles), 5))  # then the tilt, and the angle to the plane
    count = start = steepest = 0
    for t in range(len(triangles)):
        triangle, p = corners_of(points, triangles, t), owners[t]
        normals[t, 0], normals[t, 1], normals[t, 2] = normal = normal_of(triangle)
        normals[t, 3] = _tilt(triangle, rounding)
        normals[t, 4] = normals[t, 3] + _angle(normal, (planes[p, 3], planes[p, 4], planes[p, 5]))
        if t == start or normals[t, 4] > normals[steepest, 4]:
            steepest = t
        if t + 1 < len(triangles) and owners[t + 1] == p:
            continue
        if t > start and 2.0 * normals[steepest, 4] > limit:
            least, most = math.inf, 0.0
            for i in range(start, t + 1):
                widest = 0.0
                for j in range(start, t + 1):
                    if i != j and normals[i, 4] + normals[j, 4] > limit:
                        angle = _angle(row(normals, i), row(normals, j))
                        widest = max(widest, angle + normals[i, 3] + normals[j, 3])
                least, most = min(least, widest), max(most, widest)
            if (most if rounding > 0.0 else least) > limit:
                angles[count], worst[count] = most, steepest
                count += 1
        start = t + 1
    return angles[:count], worst[:count]
