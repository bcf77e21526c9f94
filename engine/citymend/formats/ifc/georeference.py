"""The georeference of an IFC model: its map conversion, or its site's latitude and longitude."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from citymend.formats.crs import epsg_codes
from citymend.formats.ifc.library import Entity, File
from citymend.model.arrays import Floats

_LARGEST_NORTHING = 5e7  # in metres or feet; a larger one is in the project's millimetres
_MAX_SCALE_ERROR = 0.01  # a projection's true scale is this near to 1; any other is a unit's
_UTM_LIMIT = 84  # degrees of latitude, where the UTM zones end
_NORTH_STEP = 1e-4  # degrees of latitude, about 11 m, over which grid north is measured


@dataclass(frozen=True, slots=True, eq=False)
class Georeference:
    """A map from the file's coordinates to a projected system's, both in metres.

    Attributes:
        crs: the system; None if the file names none.
        matrix: (4, 4).
        metres: how many there are in the system's unit of length.
        source: what in the file it rests on, as a phrase.
    """

    crs: str | None
    matrix: Floats
    metres: float = 1.0
    source: str | None = None


def georeference(file: File) -> Georeference:
    """Place a file by its map conversion, or else by its site; with neither, it stays in place."""
    from ifcopenshell.util.unit import calculate_unit_scale

    metres = calculate_unit_scale(file)
    found = _from_map_conversion(file, metres) or _from_site(file, metres)
    return found or Georeference(None, np.eye(4))


def _matrix(angle: float, scale: float, shift: Floats) -> Floats:
    c, s = scale * math.cos(angle), scale * math.sin(angle)
    matrix = np.eye(4)
    matrix[:2, :2], matrix[:3, 3] = [[c, -s], [s, c]], shift
    return matrix


def _from_map_conversion(file: File, project_unit: float) -> Georeference | None:
    from ifcopenshell.util.element import get_psets
    from ifcopenshell.util.unit import get_unit_scale

    conversion: dict[str, Any] = {}
    system: dict[str, Any] = {}
    if file.schema == "IFC2X3":
        for holder in (*file.by_type("IfcSite"), *file.by_type("IfcProject")):
            sets = {name.lower(): values for name, values in get_psets(holder).items()}
            conversion = sets.get("epset_mapconversion", conversion)
            system = sets.get("epset_projectedcrs", system)
    elif found := file.by_type("IfcMapConversion"):
        conversion, system = found[0].get_info(), found[0].TargetCRS.get_info()
    shift = np.array(
        [conversion.get(k) or 0.0 for k in ("Eastings", "Northings", "OrthogonalHeight")]
    )
    codes = epsg_codes(str(system.get("Name") or ""))
    if not shift[:2].any() and not codes:
        return None
    crs = f"EPSG:{codes[0]}" if codes else None
    unit = _unit_of(crs)
    if hasattr(system.get("MapUnit"), "is_a"):
        map_unit = get_unit_scale(system["MapUnit"])
    else:
        map_unit = project_unit if np.abs(shift).max() > _LARGEST_NORTHING else unit
    # Some writers put the change of unit into Scale and some do not. Only the rest is a true scale.
    scale = conversion.get("Scale") or 1.0
    scales = scale * map_unit / project_unit, scale
    scale = next((k for k in scales if abs(k - 1) < _MAX_SCALE_ERROR), 1.0)
    east, north = conversion.get("XAxisAbscissa"), conversion.get("XAxisOrdinate")
    angle = math.atan2(north or 0.0, 1.0 if east is None else east)
    return Georeference(crs, _matrix(angle, scale, shift * map_unit), unit, "its map conversion")


def _unit_of(crs: str | None) -> float:
    import pyproj

    try:
        system = pyproj.CRS(crs) if crs else None
    except pyproj.exceptions.CRSError:
        return 1.0
    return system.axis_info[0].unit_conversion_factor if system and system.is_projected else 1.0


def _from_site(file: File, project_unit: float) -> Georeference | None:
    """The site's origin is put at its latitude and longitude, in their UTM zone."""
    import pyproj
    from ifcopenshell.util.placement import get_local_placement

    site = next((s for s in file.by_type("IfcSite") if s.RefLatitude and s.RefLongitude), None)
    if site is None:
        return None
    latitude, longitude = _degrees(site.RefLatitude), _degrees(site.RefLongitude)
    if latitude == longitude == 0 or abs(latitude) > _UTM_LIMIT or abs(longitude) > 180:
        return None
    crs = f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"
    project = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    here, ahead = (np.array(project(longitude, latitude + step)) for step in (0, _NORTH_STEP))
    north = _true_north(file)
    angle = math.atan2(*(ahead - here)[::-1]) - math.atan2(north[1], north[0])
    matrix = _matrix(angle, 1.0, np.append(here, (site.RefElevation or 0.0) * project_unit))
    matrix[:3, 3] -= (
        matrix[:3, :3] @ get_local_placement(site.ObjectPlacement)[:3, 3] * project_unit
    )
    return Georeference(crs, matrix, 1.0, "its site's latitude and longitude, which may be rough")


def _degrees(parts: tuple[int, ...]) -> float:
    sign = -1 if min(parts) < 0 else 1
    return sign * sum(
        abs(part) / per for part, per in zip(parts, (1, 60, 3600, 3.6e9), strict=False)
    )


def _true_north(file: File) -> tuple[float, ...]:
    contexts: list[Entity] = file.by_type(
        "IfcGeometricRepresentationContext", include_subtypes=False
    )
    given = [c.TrueNorth for c in sorted(contexts, key=lambda c: c.ContextType != "Model")]
    return next((north.DirectionRatios for north in given if north), (0.0, 1.0))
