"""The footprint of a unit, for the plan in the HTML report."""

import numpy as np
import shapely

from citymend.model import labels
from citymend.model.frame import Frame
from citymend.model.unit import Unit

_DETAIL = 0.2  # metres to which an outline is simplified; less does not show on a town's plan
_UNION_GRID = 0.01  # metres, so that neighbouring polygons merge without slivers
_MAX_COORDINATE = 1e9  # metres; beyond this, or at NaN, the input is damaged
_MAX_POLYGONS = 400  # the union of more is slow, so their convex hull is taken


def footprint(unit: Unit, frame: Frame) -> list[list[int]]:
    """The outline's rings as x, y, x, y, ... in decimetres of `frame`; none if it has no place."""
    polygons = [p for p in unit.shape.polygons if p.rings and len(p.rings[0]) > 2]
    polygons = [p for p in polygons if p.label == labels.GROUND] or polygons
    if not polygons:
        return []
    rings = [[ring for ring in polygon.rings if len(ring) > 2] for polygon in polygons]
    if not all((np.abs(ring) < _MAX_COORDINATE).all() for group in rings for ring in group):
        return []
    areas = [shapely.Polygon(outer[:, :2], [r[:, :2] for r in inner]) for outer, *inner in rings]
    outline = areas[0]
    if 1 < len(areas) <= _MAX_POLYGONS:
        valid = shapely.make_valid(areas, method="structure", keep_collapsed=False)
        outline = shapely.union_all(valid, grid_size=_UNION_GRID)
    if len(areas) > _MAX_POLYGONS or outline.area < _DETAIL**2:
        outline = shapely.GeometryCollection(areas).convex_hull.buffer(_DETAIL, quad_segs=1)
    paths = []
    for ring in shapely.get_rings(shapely.get_parts(outline.simplify(_DETAIL))):
        points = np.pad(shapely.get_coordinates(ring)[:-1], ((0, 0), (0, 1)))
        plan = frame.to_local(unit.frame.to_file(points))[:, :2]
        paths.append(np.rint(plan * 10).astype(np.int64).ravel().tolist())
    return paths
