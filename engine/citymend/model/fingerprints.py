"""Hashes of a unit's geometry, by which a project tells whether its input has changed."""

import hashlib

import numpy as np

from citymend.model.arrays import Floats
from citymend.model.unit import Unit

# These are part of the project format, since fingerprints are stored.
_STEP = 1e-4  # metres; finer than an edit could tell, and coarser than rounding
_GRID_OFFSET = 0.3183099  # steps; it keeps round coordinates off the borders, where noise decides


def fingerprint(unit: Unit) -> str:
    """A hash of a unit's polygons, in any order, to about 0.1 mm in the file's coordinates."""
    return hashlib.sha256(b"\n".join(sorted(_digests(unit)))).hexdigest()[:32]


def polygon_fingerprints(unit: Unit) -> tuple[str, ...]:
    """A short hash of each polygon."""
    return tuple(hashlib.sha256(digest).hexdigest()[:12] for digest in _digests(unit))


def _digests(unit: Unit) -> list[bytes]:
    step = 10.0 ** np.rint(np.log10(_STEP / np.linalg.norm(unit.frame.axes, axis=1)))

    def digest(ring: Floats) -> bytes:
        cells = np.floor(unit.frame.to_file(ring) / step + _GRID_OFFSET) + 0.0
        return hashlib.sha256(cells.astype("<f8").tobytes()).digest()

    return [b"".join(map(digest, polygon.rings)) for polygon in unit.shape.polygons]
