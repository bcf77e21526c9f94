"""The footprint of a unit, for the plan in the HTML report."""

import numpy as np
import shapely

from citymend.analysis.footprints import rough_footprint
from citymend.model.frame import Frame
from citymend.model.unit import Unit

_DETAIL = 0.2  # metres to which an outline is simplified; less does not show on a town's plan


def footprint(unit: Unit, frame: Frame) -> list[list[int]]:
    """The outline's rings as x, y, x, y, ... in decimetres of `frame`; none if it has no place."""
    if (outline := rough_footprint(unit.shape)) is None:
        return []
    paths = []
    for ring in shapely.get_rings(shapely.get_parts(outline.simplify(_DETAIL))):
        points = np.pad(shapely.get_coordinates(ring)[:-1], ((0, 0), (0, 1)))
        plan = frame.to_local(unit.frame.to_file(points))[:, :2]
        paths.append(np.rint(plan * 10).astype(np.int64).ravel().tolist())
    return paths
