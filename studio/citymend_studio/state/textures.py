"""A unit's texture images: keeping those that came out of a model, and reading them."""

import hashlib
import math
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Pixels = dict[Path, NDArray[np.uint8]]

_LARGEST = 2048  # pixels a side
_BUDGET = 24e6  # pixels for one unit; many images are each made smaller


def keep_image(image: Path) -> Path:
    """Copy a temporary image into the worker's folder, and return the path to read it from.

    A document unpacks the images of a zip or glTF file into a temporary folder that ends with it.
    The worker's own folder lasts until the studio closes.
    """
    with suppress(OSError):
        if image.is_relative_to(tempfile.gettempdir()):
            name = hashlib.sha256(f"{image} {image.stat().st_ino}".encode()).hexdigest()
            kept = Path.cwd() / f"{name}{image.suffix}"
            if not kept.exists():  # units share images
                try:
                    kept.hardlink_to(image)
                except OSError:
                    shutil.copyfile(image, kept)
            return kept
    return image


def read_images(paths: set[Path]) -> Pixels:
    """(h, w, 3) by path. One that cannot be read is left out, so its label's colour shows."""
    side = min(_LARGEST, max(int(math.sqrt(_BUDGET / max(len(paths), 1))), 32))
    found = {}
    for path in paths:
        with suppress(OSError, ValueError, Image.DecompressionBombError), Image.open(path) as image:
            image.thumbnail((side, side))
            found[path] = np.asarray(image.convert("RGB"))
    return found
