"""Voids that touch their solid's exterior, or each other."""

from dataclasses import replace

import numpy as np

from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.triangulation import triangulate
from citymend.model.shape import Polygon, Shell
from citymend.model.unit import Unit

TOUCHING = 0.003  # metres


def retreated(unit: Unit, gap: float) -> dict[int, Polygon]:
    """The polygons, by source, of each void that touches another shell, drawn back by `gap`.

    The void shrinks towards its centre as a whole, so that its polygons stay flat.
    """
    result = {}
    for solid in unit.shape.solids:
        for void in solid[1:]:
            others = [polygon for shell in solid if shell is not void for polygon in shell]
            if _touches(void, tuple(others)) or _touches(tuple(others), void):
                points = triangulate(void)[0]
                centre = (points.min(axis=0) + points.max(axis=0)) / 2
                factors = 1 - 2 * gap / np.ptp(points, axis=0).clip(min=8 * gap)
                for polygon in void:
                    rings = (
                        unit.frame.snap(centre + (r - centre) * factors) for r in polygon.rings
                    )
                    assert polygon.source is not None
                    result[polygon.source] = replace(polygon, rings=tuple(rings))
    return result


def _touches(shell: Shell, other: Shell) -> bool:
    """Whether a vertex of one shell lies on the other."""
    vertices, triangles, _ = triangulate(other)
    points = triangulate(shell)[0]
    return (
        bool(len(triangles))
        and nearest(tree_of(vertices[triangles]), points, TOUCHING)[0].max(initial=-1) >= 0
    )
