"""Reads a unit's texture images."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Pixels = dict[Path, NDArray[np.uint8]]

_LARGEST = 2048  # pixels a side
_BUDGET = 24e6  # pixels for one unit; many images are each made smaller


def read_images(paths: set[Path]) -> Pixels:
    """(h, w, 3) by path. One that cannot be read is left out, so its label's colour shows."""
    side = min(_LARGEST, max(int(math.sqrt(_BUDGET / max(len(paths), 1))), 32))
    found = {}
    for path in paths:
        with suppress(OSError, ValueError, Image.DecompressionBombError), Image.open(path) as image:
            image.thumbnail((side, side))
            found[path] = np.asarray(image.convert("RGB"))
    return found
