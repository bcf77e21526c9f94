"""Choose the welding tolerance for a model whose vertices are noisy."""

import numpy as np

from citymend.geometry.welding import weld
from citymend.model.arrays import Floats
from citymend.pipeline.parameters import MATCHED_SHARE, MAX_UNMATCHED, MAX_WELD, NOISY_SHARE


def fitting_tolerance(points: Floats, tolerance: float) -> float:
    """Double `tolerance` until the (n, 3) ring points of neighbouring polygons coincide.

    Some exporters round or compute each polygon's vertices on their own. Points that match no other
    even at the widest tolerance are the corners of holes and T-junctions, and do not count.
    """

    def counts(reach: float) -> tuple[int, int]:
        """How many points match no other, and how many vertices welding leaves."""
        sizes = np.bincount(weld(points, reach)).tolist()
        return sizes.count(1), len(sizes) - sizes.count(0)

    unmatched, vertices = counts(tolerance)
    if unmatched <= MAX_UNMATCHED * vertices:
        return tolerance
    least_unmatched, fewest = counts(MAX_WELD)
    if unmatched - least_unmatched <= NOISY_SHARE * fewest:
        return tolerance
    while 2 * tolerance <= MAX_WELD and unmatched - least_unmatched > MATCHED_SHARE * fewest:
        tolerance *= 2
        unmatched = counts(tolerance)[0]
    return tolerance
