"""Where on the map an exported mesh lies, and the line in its header that says so."""

import re
from typing import NamedTuple

import numpy as np

from citymend.formats.crs import CrsInfo
from citymend.formats.options import METRES
from citymend.model.arrays import Floats

SINGLE_REACH = 4096  # metres from zero, beyond which single precision is coarser than 0.5 mm
_NUMBER = r"(-?\d{1,12}(?:\.\d+)?)"
STATEMENT = re.compile(
    rf"origin {_NUMBER} {_NUMBER} {_NUMBER} unit ({'|'.join(METRES)}) up ([xyz])"
    r"(?: crs (\w+:\w+(?:\+\w+:\w+)?))?"
)


class Placement(NamedTuple):
    """The map coordinates of a mesh's zero, its unit of length, its up axis and its system."""

    origin: Floats
    unit: str
    up: str
    crs: str | None

    @property
    def corner(self) -> str:
        """The origin as three numbers."""
        return " ".join(np.format_float_positional(value, trim="-") for value in self.origin + 0.0)

    def __str__(self) -> str:
        system = f" crs {self.crs}" if self.crs else ""
        return f"origin {self.corner} unit {self.unit} up {self.up}{system}"


def stated_placement(text: str) -> Placement | None:
    """The placement that the start of a file states."""
    found = STATEMENT.search(" ".join(text.split()))
    return found and Placement(np.array(found.groups()[:3], float), found[4], found[5], found[6])


def origin_for(points: Floats, crs: CrsInfo) -> Floats:
    """A round place in the middle of (n, 3) map coordinates; zero where that is near enough."""
    if not len(points):
        return np.zeros(3)
    low, high = points.min(axis=0), points.max(axis=0)
    middle = (low + high) / 2
    if crs.geocentric:
        return middle.round()
    far = np.maximum(-low, high) * [crs.across, crs.across, crs.up] > SINGLE_REACH
    far[:2] = crs.angular or far[:2].any()
    return middle.round(5 if crs.angular else 0) * far
