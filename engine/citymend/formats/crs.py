"""Coordinate reference systems: from a file's coordinates to a metric frame for each unit."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from citymend.formats import limits
from citymend.formats.options import METRES, ReadOptions
from citymend.model.arrays import Floats
from citymend.model.errors import CitymendError
from citymend.model.frame import FINE_STEP, Frame

_RADIUS, _ECCENTRICITY2 = 6_378_137.0, 0.006_694_38  # WGS 84; other ellipsoids differ by 0.01%
_DEGREE = 111_000  # metres in a degree of latitude, roughly; it only picks a power of ten
_ANGULAR_SCALE = 1e4  # metres a file unit: more than a kilometre, less than a degree
_WIDEST_RING = 0.1  # degrees, about 10 km: wider polygons are not in degrees
_NARROW_RING = 0.005  # file units: a building that is no wider than this is in degrees
_SQUARE_WALLS = 0.95  # the squareness, 0 to 1, from which a building counts as rectangular
_SQUARE_LEAD = 0.02  # the squareness by which one axis order must beat the other
_SWAP = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, 1]])
UPRIGHT = {
    "x": np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]]),
    "y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "z": np.eye(3),
}


@dataclass(frozen=True, slots=True)
class CrsInfo:
    """The units and the type of a coordinate reference system.

    Attributes:
        across: metres in a horizontal unit or, where `angular`, degrees.
        up: metres in a vertical unit.
        area: west, south, east and north of where it is used, in degrees.
    """

    across: float = 1.0
    up: float = 1.0
    angular: bool = False
    geocentric: bool = False
    area: tuple[float, float, float, float] = (-180, -90, 180, 90)


def epsg_codes(name: str) -> list[str]:
    """The EPSG codes in any of the usual spellings of a system: one, or two for a compound."""
    pattern = r"EPSG(?:\.xml#|/[\d.]+/|:[\d.]*:|:)(\d{4,6})(?:\+(\d{4,6}))?"
    found = re.findall(pattern, name, re.IGNORECASE)
    return [code for pair in found for code in pair if code] or re.findall(r"^\d{4,6}$", name)


@lru_cache(maxsize=64)
def look_up_crs(name: str) -> CrsInfo | None:
    """Look up a reference system in pyproj; None if unknown. It gets codes only, never paths."""
    codes = [f"EPSG:{code}" for code in epsg_codes(name)[:2]]
    if not codes:
        codes = [f"ESRI:{code}" for code in re.findall(r"ESRI[:/\d.]*[:/](\d{5,6})", name)]
    if not codes and "CRS84" in name:
        return CrsInfo(angular=True)
    if not codes:
        return CrsInfo() if name.startswith("urn:adv:crs:") and "Lat" not in name else None
    import pyproj

    try:
        systems = [pyproj.CRS(code) for code in codes]
    except pyproj.exceptions.CRSError:
        return None
    first, axes = systems[0], [axis for system in systems for axis in system.axis_info]
    across = axes[0].unit_conversion_factor
    up = axes[2].unit_conversion_factor if len(axes) > 2 else None
    if first.is_geographic:
        area = first.area_of_use.bounds if first.area_of_use else CrsInfo().area
        return CrsInfo(math.degrees(across), up or 1.0, angular=True, area=area)
    return CrsInfo(across, up or across, geocentric=first.is_geocentric)


class CoordinateSystem:
    """A file's coordinates: their units, the order of their axes, and which way is up.

    Args:
        name: the reference system that the file names.
        sample: some (n, 3) rings from the start of the file. They show whether the numbers
            are degrees, and in which order.
        note: takes a sentence on anything that had to be assumed.
        north_first: the order of degrees where nothing else tells.
        up: the axis that points up.
    """

    def __init__(
        self,
        name: str | None,
        options: ReadOptions,
        sample: Sequence[Floats],
        note: Callable[[str], None],
        north_first: bool = False,
        up: str = "z",
    ) -> None:
        self.name = options.crs or name
        known = look_up_crs(self.name) if self.name else None
        if options.crs and known is None:
            raise CitymendError(f"The reference system {options.crs} is unknown; try EPSG:<code>.")
        rings = [ring for ring in sample if len(ring) > 2 and usable(ring)]
        if options.length_unit:
            known = CrsInfo(METRES[options.length_unit], METRES[options.length_unit])
        elif known and known.angular and rings and not _within_degrees(rings):
            note(f"The coordinates are not degrees, as {self.name} says, and were read as metres.")
            known = None
        elif not options.crs and not (known and known.angular) and _look_like_degrees(rings):
            note("The coordinates look like degrees, and were read so; --crs names their system.")
            known = CrsInfo(angular=True)
        self.info = known or CrsInfo()
        self.north_first = options.axis_order == "yx"
        if self.info.angular and options.axis_order is None and rings:
            shown = _latitude_first(rings, self.info.area)
            self.north_first = north_first and "CRS84" not in (self.name or "")
            if shown is None:
                first = "Latitude" if self.north_first else "Longitude"
                note(f"{first} was taken to come first; --axis-order says otherwise.")
            else:
                self.north_first = shown
        across, height = self.info.across, self.info.up
        self._turn = _SWAP if self.north_first else UPRIGHT[up]
        self._axes = self._turn * [across, across, height]
        metres = np.array([across * (_DEGREE if self.info.angular else 1)] * 2 + [height])
        self.metres: Floats = metres  # about how long a unit is along each axis of the file
        self.step: Floats = 10.0 ** -np.rint(np.log10(metres / FINE_STEP))
        self._round = self.step * round(1 / FINE_STEP)  # about a metre
        self.plain = bool((self._axes == np.eye(3)).all()) and not (
            self.info.angular or self.info.geocentric
        )

    def frame(self, points: Floats) -> Frame:
        """A frame for a unit with these (n, 3) file coordinates, on a fine decimal grid."""
        return self.frame_at(points.min(axis=0) if len(points) else np.zeros(3))

    def frame_at(self, corner: Floats) -> Frame:
        """A frame for a unit whose bounding box has this (3,) lower corner."""
        origin = np.floor(corner) if self.plain else np.floor(corner / self._round) * self._round
        return Frame(origin, self.axes(origin), self.step)

    def axes(self, place: Floats) -> Floats:
        """The (3, 3) map from file coordinates to metres east, north and up near a place."""
        if self.info.angular:
            degrees = place[0 if self.north_first else 1] * self.info.across
            return self._axes * [*_degree(round(float(degrees), 2)), 1.0]
        if self.info.geocentric and np.hypot(*place[:2]) > 1:
            up = place * [1, 1, 1 / (1 - _ECCENTRICITY2)]
            east = np.array([-up[1], up[0], 0.0])
            axes = np.column_stack([east, np.cross(up, east), up])
            return axes / np.linalg.norm(axes, axis=0)
        return self._axes


def is_angular(frame: Frame) -> bool:
    """Whether a frame's file coordinates are degrees."""
    return bool(np.abs(frame.axes).max() > _ANGULAR_SCALE)


def file_points(frame: Frame, local: Floats, north_first: bool) -> Floats:
    """(n, 3) local points as coordinates for a new file, with degrees in the order asked for."""
    points = frame.to_file(local)
    if not is_angular(frame):
        return points.round(8) + 0.0
    swap = (np.linalg.det(frame.axes) < 0) != north_first
    return (points[:, [1, 0, 2]] if swap else points).round(12) + 0.0


def usable(points: Floats) -> bool:
    """Whether all coordinates are numbers of a sane size."""
    return not points.size or bool(np.abs(points).max() <= limits.COORDINATE)


def check_coordinates(points: Floats) -> None:
    """Raise `Unreadable` unless the coordinates are `usable`."""
    if not usable(points):
        raise limits.Unreadable("a coordinate is not a finite number")


def _degree(latitude: float) -> tuple[float, float]:
    """Metres in a degree of longitude and in one of latitude."""
    angle = math.radians(min(abs(latitude), 89.99))
    bulge = 1 - _ECCENTRICITY2 * math.sin(angle) ** 2
    arc = math.radians(_RADIUS) / math.sqrt(bulge)
    return arc * math.cos(angle), arc * (1 - _ECCENTRICITY2) / bulge


def _within_degrees(rings: list[Floats]) -> bool:
    widths = [np.ptp(ring[:, :2], axis=0).max() for ring in rings]
    return bool(np.abs(rings[0][0, :2]).max() <= 360 and np.median(widths) < _WIDEST_RING)


def _look_like_degrees(rings: list[Floats]) -> bool:
    """Whether the rings are metres high, but less than a centimetre across."""
    if not rings or np.abs(rings[0][0, :2]).max() > 360:
        return False
    x, y, z = np.max([np.ptp(ring, axis=0) for ring in rings], axis=0)
    return bool(0 < x < _NARROW_RING and 0 < y < _NARROW_RING and z > 1)


def _latitude_first(rings: list[Floats], area: tuple[float, float, float, float]) -> bool | None:
    """Whether latitude comes first, by the area of use or by square walls; None if unclear."""
    a, b = rings[0][0, :2].tolist()
    if (abs(a) > 90) != (abs(b) > 90):
        return abs(b) > 90
    west, south, east, north = area
    fits = [west - 1 <= x <= east + 1 and south - 1 <= y <= north + 1 for x, y in ((b, a), (a, b))]
    if fits[0] != fits[1]:
        return fits[0]
    edges = np.concatenate([np.diff(ring[:, :2], axis=0) for ring in rings])
    squareness = []
    for scale in (_degree(a)[::-1], _degree(b)):
        runs = (edges * scale) @ [1, 1j]
        total = np.abs(runs).sum() + 1e-30
        squareness.append(abs((np.abs(runs) * np.exp(4j * np.angle(runs))).sum()) / total)
    if max(squareness) > _SQUARE_WALLS and abs(squareness[0] - squareness[1]) > _SQUARE_LEAD:
        return bool(squareness[0] > squareness[1])
    return None
