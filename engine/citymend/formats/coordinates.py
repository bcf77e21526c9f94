"""What a file's coordinates mean: reference system, axis order, units and up axis.

Every reader gives a `CoordinateSystem`. It makes each unit's metric frame, and exports convert
from it.
"""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import chain, islice

import numpy as np

from citymend.formats import limits
from citymend.formats.axis_order import Rings, north_comes_first
from citymend.formats.crs import SWAP, CrsInfo, degree_lengths, is_adv_name, look_up_crs
from citymend.formats.options import METRES, ReadOptions
from citymend.model.arrays import Floats
from citymend.model.errors import CitymendError
from citymend.model.frame import FINE_STEP, Frame

SAMPLED_BUILDINGS = 12  # at most, to tell the axis order: enough to outvote a few broken ones
UPRIGHT = {
    "x": np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]]),
    "y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "z": np.eye(3),
}
_DEGREE = 111_000  # metres in a degree of latitude, roughly; it only picks a power of ten
_WIDEST_RING = 0.1  # degrees, about 10 km: wider polygons are not in degrees
_NARROW_RING = 0.005  # file units: a building that is no wider than this is in degrees
_TRUE_TO_SCALE = 0.005  # a survey's projection is truer than this, and its lengths are official
_SCALE_CELL = 500.0  # map units over which Web Mercator's scale changes by less than 0.01%
_OFFICIAL = re.compile(r"urn:(x-)?ogc:|/def/crs")  # spellings that promise the defined axis order


class CoordinateSystem:
    """A file's coordinates. With no arguments, they are metres east, north and up.

    Args:
        name: the reference system that the file names.
        sample: the first buildings, in file coordinates. They show whether the numbers are
            degrees, and in which order.
        note: takes a sentence on anything that had to be assumed.
        gml: whether the name prescribes the axis order. In other formats east comes first.
        up: the axis that points up.
        origin: (3,) map coordinates of the file's zero, for a mesh that was moved.

    Attributes:
        name: of the reference system, as it was spelled; None where the data contradicts it.
        crs: that system.
        metres: (3,) about how long a unit is along each axis of the file.
        step: (3,) the spacing, in file units, of the grid for new vertices.
        plain: whether the file is in metres east, north and up.

    Raises:
        CoordinateError: the order of the axes cannot be told.
    """

    def __init__(
        self,
        name: str | None = None,
        options: ReadOptions = ReadOptions(),  # noqa: B008
        sample: Iterable[Rings] = (),
        note: Callable[[str], None] = lambda _: None,
        gml: bool = False,
        up: str = "z",
        origin: Floats | None = None,
    ) -> None:
        self.name = options.crs or name
        self.crs = known_crs(options.crs) if options.crs else look_up_crs(name or "") or CrsInfo()
        upright = ([r @ UPRIGHT[up] for r in rings if len(r) > 2 and usable(r)] for rings in sample)
        buildings = filter(None, islice(upright, SAMPLED_BUILDINGS))
        first = list(islice(buildings, 1))
        length = METRES.get(options.length_unit or "")
        if origin is None:
            self._check_degrees(first[0] if first else [], options, note)
        self._origin = np.zeros(3) if origin is None else origin
        self._curved = (self.crs.angular or self.crs.geocentric) and origin is None
        axes = self.crs.axes(self._origin)
        rescale = np.eye(3) if length is None else np.linalg.inv(axes) * length
        if length is not None and origin is None:  # only the unit differs from the system's
            rescale, axes = np.abs(rescale), np.sign(axes) * length
        elif length is not None:
            axes = np.eye(3) * length
        north_first = options.axis_order == "yx"
        if options.axis_order is None and origin is None:
            placed = ([ring @ rescale for ring in rings] for rings in chain(first, buildings))
            called = self.name or "the coordinates"
            north_first = north_comes_first(self.crs, called, self._stated(gml), placed, note)
        turn = UPRIGHT[up] @ SWAP if north_first else UPRIGHT[up]
        self._to_map, self._axes = turn @ rescale, turn @ axes + 0.0
        self.metres: Floats = np.linalg.norm(self._axes, axis=1)
        if self._curved and self.crs.angular:
            self.metres = np.abs(turn) @ [*[self.crs.across * _DEGREE] * 2, self.crs.up]
        self.step: Floats = 10.0 ** -np.rint(np.log10(self.metres / FINE_STEP))
        self._round = self.step * round(1 / FINE_STEP)  # about a metre
        self.plain = bool((self._axes == np.eye(3)).all()) and not self._curved

    def frame(self, points: Floats) -> Frame:
        """A frame for a unit with these (n, 3) file coordinates, on a fine decimal grid."""
        return self.frame_at(points.min(axis=0) if len(points) else np.zeros(3))

    def frame_at(self, corner: Floats) -> Frame:
        """A frame for a unit whose bounding box has this (3,) lower corner."""
        origin = np.floor(corner) if self.plain else np.floor(corner / self._round) * self._round
        return Frame(origin, self.axes(origin), self.step)

    def axes(self, place: Floats) -> Floats:
        """The (3, 3) map from file coordinates to metres east, north and up near a place."""
        if self._curved:
            return self._to_map @ self.crs.axes(self.to_map(place)) + 0.0
        return self._axes

    def to_map(self, points: Floats) -> Floats:
        """(..., 3) file coordinates in the units of `crs`, with east or longitude first."""
        return points @ self._to_map + self._origin

    def true_north(self, frame: Frame) -> Floats:
        """The (2,) direction of true north in a unit's frame; its y axis if that is unknown."""
        if self._curved or not self.crs.codes:
            return np.array([0.0, 1.0])
        here, *ahead = map(self.crs.degrees, self.to_map(frame.to_file(np.eye(3)[[2, 0, 1]])))
        with np.errstate(all="ignore"):
            slope = np.subtract(ahead, here)[:, 1]
            north = slope / np.linalg.norm(slope)
        return north if np.isfinite(north).all() else np.array([0.0, 1.0])

    def ground_scale(self, frame: Frame) -> float:
        """The metres on the ground in a metre of a unit's plan; 1 unless the map stretches it."""
        if self._curved or not self.crs.codes:
            return 1.0
        x, y, _ = (self.to_map(frame.origin) / _SCALE_CELL).tolist()
        return _ground_scale(self.crs, round(x), round(y))

    def _check_degrees(
        self, rings: Rings, options: ReadOptions, note: Callable[[str], None]
    ) -> None:
        """Give up the named system where it says degrees and the data does not, or the reverse."""
        if self.crs.angular and (options.length_unit or (rings and not _within_degrees(rings))):
            unit = options.length_unit or "metres"
            note(f"The coordinates are not degrees, as {self.name} says, and were read as {unit}.")
            self.name, self.crs = None, CrsInfo()
        elif not (options.crs or options.length_unit or self.crs.angular) and _like_degrees(rings):
            note("The coordinates look like degrees, and were read so; --crs names their system.")
            self.name, self.crs = None, CrsInfo(angular=True, north_first=True)

    def _stated(self, gml: bool) -> bool | None:
        """Whether north comes first by the rules of the format; None if they leave it open."""
        name = self.name or ""
        if not gml or "CRS84" in name or (is_adv_name(name) and not self.crs.angular):
            return False
        return self.crs.north_first if _OFFICIAL.search(name) or is_adv_name(name) else None


@lru_cache(maxsize=4096)
def _ground_scale(crs: CrsInfo, x: int, y: int) -> float:
    place = np.array([x, y, 0.0]) * _SCALE_CELL
    if crs.outside(place) > 1:  # degrees: the system is not that of the data
        return 1.0
    here, *ahead = map(crs.degrees, place + np.eye(3)[[2, 0, 1]] / crs.across)
    scale = abs(np.linalg.det(np.subtract(ahead, here) * degree_lengths(here[1]))) ** 0.5
    return float(scale) if abs(scale - 1) > _TRUE_TO_SCALE else 1.0


def known_crs(name: str) -> CrsInfo:
    """The reference system that a user names. Raises `CitymendError` if it is unknown."""
    if (info := look_up_crs(name)) is None:
        raise CitymendError(f"The reference system {name} is unknown; try EPSG:<code>.")
    return info


def usable(points: Floats) -> bool:
    """Whether all coordinates are numbers of a sane size."""
    return not points.size or bool(np.abs(points).max() <= limits.COORDINATE)


def check_coordinates(points: Floats) -> None:
    """Raise `Unreadable` unless the coordinates are `usable`."""
    if not usable(points):
        raise limits.Unreadable("a coordinate is not a finite number")


def _within_degrees(rings: Rings) -> bool:
    widths = [np.ptp(ring[:, :2], axis=0).max() for ring in rings]
    return bool(np.abs(rings[0][0, :2]).max() <= 360 and np.median(widths) < _WIDEST_RING)


def _like_degrees(rings: Rings) -> bool:
    """Whether the rings are metres high, but less than a centimetre across."""
    if not rings or np.abs(rings[0][0, :2]).max() > 360:
        return False
    x, y, z = np.max([np.ptp(ring, axis=0) for ring in rings], axis=0)
    return bool(0 < x < _NARROW_RING and 0 < y < _NARROW_RING and z > 1)
