"""Offset the voids that touch another shell (Zhao et al. 2014, section 3.2.2)."""

from dataclasses import replace

import numpy as np

from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.triangulation import triangulate
from citymend.model.frame import Frame
from citymend.model.shape import Shape, Shell, Solid
from citymend.model.unit import Unit
from citymend.pipeline.parameters import MAX_VOID_SHRINK, VOID_GAP


def with_voids_clear(unit: Unit, tolerance: float) -> Unit:
    """Shrink each void that is within `tolerance` of another shell of its solid.

    Returns the same unit if there is no such void.
    """
    if not unit.shape.has_voids:
        return unit

    def cleared(solid: Solid) -> Solid:
        def touches(void: Shell) -> bool:
            others = tuple(polygon for shell in solid if shell is not void for polygon in shell)
            return _lies_on(void, others, tolerance) or _lies_on(others, void, tolerance)

        voids = (
            _shrunk(v, VOID_GAP * tolerance, unit.frame) if touches(v) else v for v in solid[1:]
        )
        return (*solid[:1], *voids)

    solids = tuple(map(cleared, unit.shape.solids))
    if solids == unit.shape.solids:
        return unit
    return replace(unit, shape=Shape(solids, unit.shape.surfaces))


def _shrunk(void: Shell, gap: float, frame: Frame) -> Shell:
    """Scale a void towards its centre as a whole, so that its polygons stay flat."""
    points = triangulate(void)[0]
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    factors = 1 - 2 * gap / np.ptp(points, axis=0).clip(min=2 * gap / MAX_VOID_SHRINK)
    return tuple(
        replace(p, rings=tuple(frame.snap(centre + (ring - centre) * factors) for ring in p.rings))
        for p in void
    )


def _lies_on(shell: Shell, other: Shell, tolerance: float) -> bool:
    """Whether a vertex of one shell lies on the other."""
    vertices, triangles, _ = triangulate(other)
    if not len(triangles):
        return False
    found = nearest(tree_of(vertices[triangles]), triangulate(shell)[0], tolerance)[0]
    return bool((found >= 0).any())
