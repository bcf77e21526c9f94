"""The footprint: what polygons cover when they are seen from above. It loads no compiled code."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import shapely

from citymend.model import labels
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon, Shape

FACING_DOWN = -0.02  # a normal's z; rounding tilts a wall by less than this, about one degree
_UNION_GRID = 1e-4  # metres, so that neighbouring polygons merge without slivers
_MAX_COORDINATE = 1e9  # metres; beyond this, or at NaN, the input is damaged
_MAX_POLYGONS = 400  # of an unchecked shape; the union of more is slow
_MIN_WIDTH = 0.2  # metres that are given to a shape that is a line from above, so that it shows


def solid_footprint(polygons: Sequence[Polygon], normals: Floats) -> shapely.Geometry:
    """The footprint of valid solids, whose polygons have these (p, 3) normals."""
    return _union(_plans(list(compress(polygons, normals[:, 2] < FACING_DOWN))))


def rough_footprint(shape: Shape) -> shapely.Geometry | None:
    """An outline for a map, of a shape that need not be valid; None if it has no place."""
    polygons = [p for p in shape.polygons if p.rings and len(p.rings[0]) > 2]
    polygons = [p for p in polygons if p.label == labels.GROUND] or polygons
    rings = (ring for polygon in polygons for ring in polygon.rings)
    if not polygons or not all((np.abs(ring) < _MAX_COORDINATE).all() for ring in rings):
        return None
    plans = _plans(polygons)
    if len(plans) <= _MAX_POLYGONS and (outline := _union(plans)).area >= _MIN_WIDTH**2:
        return outline
    return shapely.GeometryCollection(plans).convex_hull.buffer(_MIN_WIDTH, quad_segs=1)


def _plans(polygons: Sequence[Polygon]) -> list[shapely.Polygon]:
    rings = ([ring[:, :2] for ring in polygon.rings if len(ring) > 2] for polygon in polygons)
    return [shapely.Polygon(outer, inner) for outer, *inner in rings]


def _union(plans: list[shapely.Polygon]) -> shapely.Geometry:
    valid = shapely.make_valid(plans, method="structure", keep_collapsed=False)
    return valid[0] if len(valid) == 1 else shapely.union_all(valid, grid_size=_UNION_GRID)
