"""What is measured on one unit alone, as plain data. Lengths are in metres."""

from dataclasses import dataclass, field

import numpy as np

from citymend.model.arrays import Floats, Ints
from citymend.model.frame import Frame

# Metres between two walls that still count as one party wall. Neighbours in 3DBAG miss each other
# by up to 2 cm, and its own figures are met equally well from there to 10 cm.
PARTY_WALL_GAP = 0.05


@dataclass(frozen=True, slots=True, eq=False)
class Measures:
    """A unit's totals, its polygons' areas and directions, and the triangles that neighbours meet.

    A held or failed unit has triangles only, since its neighbours' walls still lie against it.

    Attributes:
        corners: (m, 3, 3) the triangles in `frame`; `owners` (m,) the polygon of each.
        box: (2, 3) their lowest and highest corner.
        oriented: whether they are known to face outward.
        totals: its volumes, footprint, heights and guessed share, by column.
        labels: of each measured polygon, with the missing ones filled in; `ids` likewise.
        new: whether a repair added each polygon.
        areas: (p,) square metres; `normals` (p, 3) of length one.
    """

    frame: Frame
    corners: Floats
    owners: Ints
    box: Floats = field(default_factory=lambda: np.zeros((2, 3)))
    oriented: bool = False
    totals: dict[str, float] = field(default_factory=dict)
    labels: tuple[str | None, ...] = ()
    ids: tuple[str | None, ...] = ()
    new: tuple[bool, ...] = ()
    areas: Floats = field(default_factory=lambda: np.empty(0))
    normals: Floats = field(default_factory=lambda: np.empty((0, 3)))
