"""Coordinate reference systems: their names, units, axes and areas of use, from pyproj.

Map coordinates are a system's own numbers in its own units, with the east-west axis first.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from citymend.model.arrays import Floats
from citymend.model.errors import CitymendError

if TYPE_CHECKING:
    import pyproj

SWAP = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, 1]])  # exchanges the first two axes
_RADIUS, _ECCENTRICITY2 = 6_378_137.0, 0.006_694_38  # WGS 84; other ellipsoids differ by 0.01%
_ADV = "urn:adv:crs:"
_ADV_CODES = {  # the German survey offices' names for systems in plan
    **{f"ETRS89_UTM{zone}": 25800 + zone for zone in (31, 32, 33)},
    **{f"DE_DHDN_3GK{zone}": 31464 + zone for zone in (2, 3, 4, 5)},
    **{"DE_42-83_3GK3": 2397, "DE_42-83_3GK4": 2398, "DE_42-83_3GK5": 2399},
    **{"DE_PD-83_3GK3": 3396, "DE_PD-83_3GK4": 3397, "DE_RD-83_3GK4": 3398, "DE_RD-83_3GK5": 3399},
    **{"ETRS89_Lat-Lon": 4258, "DE_DHDN_Lat-Lon": 4314, "ETRS89_X-Y-Z": 4936},
    "DE_Soldner-Berlin": 3068,
}


class CoordinateError(Exception):
    """Coordinates cannot be understood or converted. The message is a clause about the file."""


@contextmanager
def coordinate_errors(name: object) -> Iterator[None]:
    """Turn a `CoordinateError` into a CitymendError that names the file."""
    try:
        yield
    except CoordinateError as fault:
        raise CitymendError(f"{name}: {fault}.") from None


@dataclass(frozen=True, slots=True)
class CrsInfo:
    """What citymend needs of a reference system. The default is an unknown one in metres.

    Attributes:
        across: metres in a horizontal unit or, where `angular`, degrees.
        up: metres in a vertical unit.
        codes: such as `EPSG:2263`: one, two for a compound, or none if the system is unknown.
        north_first: whether its definition lists the north-south axis first.
        signs: -1 for a map axis that counts westwards, and for one that counts southwards.
        area: west, south, east and north of where it is used, in degrees.
    """

    across: float = 1.0
    up: float = 1.0
    angular: bool = False
    geocentric: bool = False
    codes: tuple[str, ...] = ()
    north_first: bool = False
    signs: tuple[float, float] = (1.0, 1.0)
    area: tuple[float, float, float, float] = (-180, -90, 180, 90)

    def proj(self, horizontal: bool = False) -> "pyproj.CRS | None":
        """The system in pyproj, with its heights unless `horizontal`; None if it is unknown."""
        import pyproj

        systems = [pyproj.CRS(code) for code in self.codes]
        if not systems:
            return None
        if horizontal and not self.geocentric:
            return systems[0].to_2d()
        if len(systems) == 1 or len(systems[0].axis_info) > 2 or not systems[1].is_vertical:
            return systems[0]
        return pyproj.crs.CompoundCRS(" + ".join(system.name for system in systems), systems)

    def axes(self, place: Floats) -> Floats:
        """The (3, 3) map from map coordinates to metres east, north and up near a (3,) place."""
        if self.geocentric and np.hypot(*place[:2]) > 1:
            up = place * [1, 1, 1 / (1 - _ECCENTRICITY2)]
            east = np.array([-up[1], up[0], 0.0])
            axes = np.column_stack([east, np.cross(up, east), up])
            return axes / np.linalg.norm(axes, axis=0)
        x, y = degree_lengths(round(float(place[1] * self.across), 2)) if self.angular else (1, 1)
        return np.diag([self.signs[0] * self.across * x, self.signs[1] * self.across * y, self.up])

    def degrees(self, place: Floats) -> tuple[float, float]:
        """The longitude from Greenwich and the latitude of map coordinates in a known system."""
        if self.angular:
            return place[0] * self.across + _meridian(self), place[1] * self.across
        transformer, globe = _unprojection(self)
        found = transformer.transform(*(place @ SWAP if self.north_first else place))
        longitude, latitude = np.multiply(found[:2], globe.across)[
            :: -1 if globe.north_first else 1
        ]
        return longitude + _meridian(self), latitude

    def outside(self, place: Floats) -> float:
        """By how many degrees map coordinates miss the area of use; infinite if off the globe."""
        longitude, latitude = self.degrees(place)
        if not (abs(latitude) <= 90 and abs(longitude) <= 360):
            return math.inf
        west, south, east, north = self.area
        width, past = (east - west) % 360 or 360, (longitude - west) % 360
        aside = min(past - width, 360 - past) if past > width else 0
        return math.hypot(aside, max(south - latitude, latitude - north, 0))


def epsg_codes(name: str) -> list[str]:
    """The EPSG codes in any of the usual spellings of a system: one, or two for a compound."""
    pattern = r"EPSG(?:\.xml#|/[\d.]+/|:[\d.]*:|:)(\d{4,6})(?:\+(?:EPSG:)?(\d{4,6}))?"
    found = re.findall(pattern, name, re.IGNORECASE)
    return [code for pair in found for code in pair if code] or re.findall(r"^\d{4,6}$", name)


def is_adv_name(name: str) -> bool:
    """Whether a name is one of the German survey offices', whose grids put east first."""
    return name.startswith(_ADV)


@lru_cache(maxsize=64)
def look_up_crs(name: str) -> CrsInfo | None:
    """Look up a reference system in pyproj; None if unknown. It gets codes only, never paths."""
    codes = [f"EPSG:{code}" for code in epsg_codes(name)[:2]]
    codes = codes or [f"ESRI:{c}" for c in re.findall(r"ESRI[:/\d.]*[:/](\d{5,6})", name)[:1]]
    codes = codes or [f"EPSG:{c}" for key, c in _ADV_CODES.items() if name.startswith(_ADV + key)]
    codes = codes or [f"OGC:{code}" for code in re.findall("CRS84h?", name)[:1]]
    if not codes:
        return None
    import pyproj

    try:
        systems = [pyproj.CRS(code) for code in codes]
    except pyproj.exceptions.CRSError:
        return None
    return _described(systems, tuple(codes)) if len(systems[0].axis_info) > 1 else None


@lru_cache(maxsize=64)
def single_code(info: CrsInfo) -> str:
    """One code for a known system: a compound's own if it has one, or else that of its plan."""
    system = info.proj() if len(info.codes) > 1 else None
    code = system.to_epsg() if system else None
    return f"EPSG:{code}" if code else info.codes[0]


def degree_lengths(latitude: float) -> tuple[float, float]:
    """Metres in a degree of longitude and in one of latitude."""
    angle = math.radians(min(abs(latitude), 89.99))
    bulge = 1 - _ECCENTRICITY2 * math.sin(angle) ** 2
    arc = math.radians(_RADIUS) / math.sqrt(bulge)
    return arc * math.cos(angle), arc * (1 - _ECCENTRICITY2) / bulge


def _described(systems: "list[pyproj.CRS]", codes: tuple[str, ...]) -> CrsInfo:
    first, axes = systems[0], [axis for system in systems for axis in system.axis_info]
    across, angular = axes[0].unit_conversion_factor, first.is_geographic
    up = axes[2].unit_conversion_factor if len(axes) > 2 else 1.0 if angular else across
    ways = {axes[0].direction, axes[1].direction}
    north_first = axes[0].direction in ("north", "south")
    if len(ways) == 1:  # at a pole, where both axes run along meridians
        north_first, ways = axes[0].name.lower().startswith("north"), set()
    signs = -1.0 if "west" in ways else 1.0, -1.0 if "south" in ways else 1.0
    area = first.area_of_use.bounds if first.area_of_use else CrsInfo().area
    across = math.degrees(across) if angular else across
    return CrsInfo(across, up, angular, first.is_geocentric, codes, north_first, signs, area)


@lru_cache(maxsize=64)
def _unprojection(info: CrsInfo) -> "tuple[pyproj.Transformer, CrsInfo]":
    """The inverse projection, with no change of datum, and the system of its degrees."""
    import pyproj

    system = info.proj(horizontal=True)
    assert system is not None
    globe = pyproj.CRS("EPSG:4979") if info.geocentric else system.geodetic_crs or system
    return pyproj.Transformer.from_crs(system, globe), _described([globe], ())


@lru_cache(maxsize=64)
def _meridian(info: CrsInfo) -> float:
    """The degrees from Greenwich to the system's prime meridian."""
    system = info.proj(horizontal=True) if info.codes else None
    meridian = system.prime_meridian if system else None
    return (
        math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
        if meridian
        else 0.0
    )
