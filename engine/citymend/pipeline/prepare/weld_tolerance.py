"""Finding the tolerance at which a model's polygons meet."""

import numpy as np

from citymend.geometry.welding import weld
from citymend.model.arrays import Floats

WIDEST = 0.048  # metres; beyond it, welding would change the building visibly
LONELY = 0.1  # the share of points that may have no twin before the model counts as noisy


def fitting_tolerance(points: Floats, tolerance: float) -> float:
    """`tolerance`, doubled until the (n, 3) ring points of neighbouring polygons coincide.

    Some exporters round or compute each polygon's vertices on their own. Points that have no twin
    even at the widest tolerance are the corners of holes and T-junctions, and do not count.
    """

    def counts(reach: float) -> tuple[int, int]:
        sizes = np.bincount(weld(points, reach)).tolist()
        return sizes.count(1), len(sizes) - sizes.count(0)

    lonely, places = counts(tolerance)
    if lonely <= LONELY * places:
        return tolerance
    least_lonely, fewest_places = counts(WIDEST)
    if lonely - least_lonely <= 2 * LONELY * fewest_places:
        return tolerance
    while 2 * tolerance <= WIDEST and lonely - least_lonely > LONELY / 4 * fewest_places:
        tolerance *= 2
        lonely = counts(tolerance)[0]
    return tolerance
