"""Names for the array types in signatures. Shapes are given in each docstring."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Point = tuple[float, float, float]


def as_point(coordinates: Floats) -> Point:
    """A (3,) array as plain floats."""
    x, y, z = coordinates.tolist()
    return x, y, z
