"""Geometry templates: placing an instance, as CityGML and CityJSON both define it."""

from typing import Any

import numpy as np

from citymend.formats.coordinates import check_coordinates
from citymend.formats.limits import Unreadable
from citymend.model.arrays import Floats


def instantiate(points: Floats, matrix: Any, anchor: Floats) -> Floats:
    """A template's (n, 3) points in file coordinates. Raises `Unreadable`.

    Args:
        matrix: sixteen numbers, row by row; None for no transformation.
        anchor: the (1, 3) reference point, which is added last.
    """
    try:
        rows = np.array(matrix or np.eye(4), float).reshape(4, 4)
        placed = points @ rows[:3, :3].T + rows[:3, 3] + anchor.reshape(3)
    except (TypeError, ValueError, OverflowError):
        raise Unreadable(
            "its instance has no matrix of 16 numbers, or no reference point"
        ) from None
    check_coordinates(placed)
    return placed
