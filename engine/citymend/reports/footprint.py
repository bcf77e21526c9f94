"""The footprint of a unit, for the plan in the HTML report."""

import numpy as np
import shapely

from citymend.analysis.footprints import rough_footprint
from citymend.model.arrays import Floats
from citymend.model.unit import Unit

_DETAIL = 0.2  # metres to which an outline is simplified; less does not show on a town's plan


def footprint(unit: Unit) -> list[Floats]:
    """The outline's (n, 3) rings in file coordinates; none if it has no place."""
    if (outline := rough_footprint(unit.shape)) is None:
        return []
    return [
        unit.frame.to_file(np.pad(shapely.get_coordinates(ring)[:-1], ((0, 0), (0, 1))))
        for ring in shapely.get_rings(shapely.get_parts(outline.simplify(_DETAIL)))
    ]
