"""A plane with the convex polygons that grow in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from citymend.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class SupportPlane:
    """A plane, and its polygons at time zero.

    Attributes:
        equation: (4,) with a normal of length one.
        axes: (2, 3) directions in the plane; their cross product is the normal.
        seeds: convex shapely polygons, in the coordinates of `axes`.
        guide: whether the plane is only a guess at a missing face. It stops other guides only.
    """

    equation: Floats
    axes: Floats
    seeds: tuple[shapely.Polygon, ...] = ()
    guide: bool = False

    @classmethod
    def of(cls, equation: Floats, outlines: list[Floats] | None = None) -> SupportPlane:
        """The support whose seeds are the convex hulls of (n, 3) point sets."""
        x, y, z = equation[:3].tolist()
        u = np.array([-y, x, 0.0] if abs(z) < 0.9 else [z, 0.0, -x])
        u /= np.linalg.norm(u)
        a, b, c = u.tolist()
        axes = np.array([u, [y * c - z * b, z * a - x * c, x * b - y * a]])
        hulls = (shapely.multipoints(points @ axes.T).convex_hull for points in outlines or ())
        return cls(equation, axes, tuple(hull for hull in hulls if hull.area > 0))

    def flatten(self, points: Floats) -> Floats:
        """(..., 3) points in the plane's (..., 2) coordinates."""
        return points @ self.axes.T

    def lift(self, flat: Floats) -> Floats:
        """The (..., 3) points of the plane that have these (..., 2) coordinates."""
        return flat @ self.axes - self.equation[3] * self.equation[:3]
