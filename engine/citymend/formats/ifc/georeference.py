"""The georeference of an IFC model: its map conversion, or its site's latitude and longitude."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from citymend.formats.crs import CrsInfo, epsg_codes, look_up_crs
from citymend.formats.ifc.library import Entity, File
from citymend.model.arrays import Floats
from citymend.model.errors import CitymendError

_LARGEST_NORTHING = 5e7  # in metres or feet; a larger one is in the project's millimetres
_MAX_SCALE_ERROR = 0.01  # a projection's true scale is this near to 1; any other is a unit's
_UTM_LIMIT = 84  # degrees of latitude, where the UTM zones end
_NORTH_STEP = 1e-4  # degrees of latitude, about 11 m, over which grid north is measured
_ON_MAP = 1e4  # metres from the origin; no project is that large, so it is in map coordinates
_SAME_PLACE = 0.005  # degrees, about 500 m, within which a site is at a default position
_DEFAULT_SITES = {  # the latitudes and longitudes that templates of authoring tools come with
    (42.3587, -71.0567): "Boston",
    (42.4149, -71.2581): "Waltham",
    (42.2130, -71.0330): "Boston",
    (41.8744, -87.6394): "Chicago",
    (51.5064, -0.1271): "London",
    (51.5002, -0.1262): "London",
    (48.1391, 11.5802): "Munich",
    (48.8569, 2.3412): "Paris",
    (47.5597, 19.0550): "Budapest",
    (52.5167, 13.4000): "Berlin",
    (40.0183, -105.2421): "Boulder",
    (24.4667, 54.4167): "Abu Dhabi",
}


@dataclass(frozen=True, slots=True, eq=False)
class Georeference:
    """A map from the file's coordinates to a projected system's, both in metres.

    Attributes:
        crs: the system; None if the file names none.
        matrix: (4, 4).
        source: what in the file it rests on, as a phrase.
        warning: why the place is probably wrong, as a sentence.
        surveyed: whether it rests on a coordinate operation, and not on a rough site position.
    """

    crs: str | None
    matrix: Floats
    source: str | None = None
    warning: str | None = None
    surveyed: bool = False

    @property
    def metres(self) -> Floats:
        """(3,) how many there are in the unit of each of the system's axes."""
        system = _system(self.crs)
        return np.array([system.across, system.across, system.up])


def georeference(file: File, origin: Floats, crs: str | None = None) -> Georeference:
    """Place a file by its map conversion, or else by its site; with neither, it stays in place.

    Args:
        origin: (3,) a point of the model, in metres.
        crs: a projected system, in place of the one that the file names or of the site's UTM zone.
    """
    from ifcopenshell.util.unit import calculate_unit_scale

    if crs and not _system(crs).codes:
        raise CitymendError(f"--crs places IFC in a projected system, and {crs} is not one.")
    metres = calculate_unit_scale(file)
    found = _from_operation(file, metres, crs)
    if found is None and not (crs and np.abs(origin[:2]).max() > _ON_MAP):
        found = _from_site(file, metres, crs)
    return found or Georeference(crs, np.eye(4), crs and "its own coordinates")


def _matrix(angle: float, scales: ArrayLike, shift: ArrayLike) -> Floats:
    """Scale along the axes, turn anticlockwise about z, and then shift."""
    c, s, matrix = math.cos(angle), math.sin(angle), np.eye(4)
    turn = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])
    matrix[:3, :3], matrix[:3, 3] = turn * np.asarray(scales), shift
    return matrix


def _operation(file: File) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes of the coordinate operation and of its target; IFC2x3 has property sets."""
    from ifcopenshell.util.element import get_psets

    if file.schema != "IFC2X3":
        found = file.by_type("IfcCoordinateOperation")
        found = sorted(found, key=lambda o: getattr(o.SourceCRS, "ContextType", "") != "Model")
        return (found[0].get_info(), found[0].TargetCRS.get_info()) if found else ({}, {})
    sets = {
        name.lower(): values
        for holder in (*file.by_type("IfcSite"), *file.by_type("IfcProject"))
        for name, values in get_psets(holder).items()
    }
    return sets.get("epset_mapconversion", {}), sets.get("epset_projectedcrs", {})


def _from_operation(file: File, project_unit: float, given: str | None) -> Georeference | None:
    """By an IfcMapConversion, an IfcMapConversionScaled or an IfcRigidOperation."""
    from ifcopenshell.util.unit import calculate_unit_scale, get_unit_scale

    operation, system = _operation(file)
    codes = epsg_codes(str(system.get("Name") or ""))
    named = f"EPSG:{codes[0]}" if codes else None
    from_world = np.linalg.inv(_world(file, project_unit))
    values = [operation.get(key) for key in ("Eastings", "Northings", "OrthogonalHeight")]
    if first := operation.get("FirstCoordinate"):
        values = [first.wrappedValue, operation["SecondCoordinate"].wrappedValue]
        values.append(operation["Height"])
    shift = np.array([value or 0.0 for value in values])
    if first and first.is_a("IfcPlaneAngleMeasure"):
        unit = system.get("AngleUnit")
        radians = get_unit_scale(unit) if unit else calculate_unit_scale(file, "PLANEANGLEUNIT")
        radians = math.radians(1) if np.abs(shift[:2]).max() * radians > math.pi else radians
        longitude, latitude = np.degrees(shift[:2] * radians)
        place = _at(latitude, longitude, shift[2] * project_unit, (0, 1), given, named)
        matrix = place.matrix @ from_world
        return replace(place, matrix=matrix, source="its rigid operation", surveyed=True)
    if not shift[:2].any() and not codes:
        return None
    crs = given or named
    unit = _system(crs).across
    if hasattr(system.get("MapUnit"), "is_a"):
        map_unit = get_unit_scale(system["MapUnit"])
    else:
        map_unit = project_unit if np.abs(shift).max() > _LARGEST_NORTHING else unit
    # Some writers put the change of unit into Scale and some do not. Only the rest is a true scale.
    scale = operation.get("Scale") or 1.0
    scales = scale * map_unit / project_unit, scale
    scale = next((k for k in scales if abs(k - 1) < _MAX_SCALE_ERROR), 1.0)
    factors = np.array([operation.get(f"Factor{axis}") or 1.0 for axis in "XYZ"])
    east, north = operation.get("XAxisAbscissa"), operation.get("XAxisOrdinate")
    angle = math.atan2(north or 0.0, 1.0 if east is None else east)
    matrix = _matrix(angle, scale * factors, shift * map_unit) @ from_world
    source = "its rigid operation" if first else "its map conversion"
    return Georeference(crs, matrix, source, surveyed=True)


def _contexts(file: File) -> list[Entity]:
    contexts = file.by_type("IfcGeometricRepresentationContext", include_subtypes=False)
    return sorted(contexts, key=lambda context: context.ContextType != "Model")


def _world(file: File, project_unit: float) -> Floats:
    """The (4, 4) WorldCoordinateSystem, in metres: the one that a coordinate operation maps."""
    from ifcopenshell.util.placement import get_axis2placement

    given = [context.WorldCoordinateSystem for context in _contexts(file)]
    matrix = np.array(get_axis2placement(given[0])) if given and given[0] else np.eye(4)
    matrix[:3, 3] *= project_unit
    return matrix


def _system(crs: str | None) -> CrsInfo:
    """A projected system. An unknown one, or one in degrees, is taken to be in metres."""
    found = look_up_crs(crs) if crs else None
    return CrsInfo() if found is None or found.angular or found.geocentric else found


def _from_site(file: File, project_unit: float, crs: str | None) -> Georeference | None:
    """The site's origin is put at its latitude and longitude."""
    from ifcopenshell.util.placement import get_local_placement

    site = next((s for s in file.by_type("IfcSite") if s.RefLatitude and s.RefLongitude), None)
    if site is None:
        return None
    latitude, longitude = _degrees(site.RefLatitude), _degrees(site.RefLongitude)
    if latitude == longitude == 0 or abs(latitude) > _UTM_LIMIT or abs(longitude) > 180:
        return None
    north = next((c.TrueNorth.DirectionRatios for c in _contexts(file) if c.TrueNorth), (0, 1))
    place = _at(latitude, longitude, (site.RefElevation or 0.0) * project_unit, north, crs)
    own = get_local_placement(site.ObjectPlacement)[:3, 3] * project_unit
    warnings = (
        f"The site lies in {city}, where an authoring tool's template puts it."
        for default, city in _DEFAULT_SITES.items()
        if math.dist(default, (latitude, longitude)) < _SAME_PLACE
    )
    return replace(
        place,
        matrix=place.matrix @ _matrix(0, 1, -own),
        source="its site's latitude and longitude, which may be rough",
        warning=next(warnings, None),
    )


def _at(
    latitude: float,
    longitude: float,
    height: float,
    north: tuple[float, ...],
    crs: str | None,
    datum: str | None = None,
) -> Georeference:
    """Put the origin at a place, with `north` towards the pole. The default `crs` is UTM."""
    import pyproj

    crs = crs or f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"
    target = _system(crs).proj(horizontal=True)
    project = pyproj.Transformer.from_crs(datum or "EPSG:4326", target, always_xy=True).transform
    here, ahead = (np.array(project(longitude, latitude + step)) for step in (0, _NORTH_STEP))
    if not np.isfinite(here).all():
        raise CitymendError(f"The site at {latitude:.4f}, {longitude:.4f} lies outside {crs}.")
    angle = math.atan2(*(ahead - here)[::-1]) - math.atan2(north[1], north[0])
    unit = _system(crs).across
    return Georeference(crs, _matrix(angle, 1.0, np.append(here * unit, height)))


def _degrees(parts: tuple[int, ...]) -> float:
    sign = -1 if min(parts) < 0 else 1
    return sign * sum(
        abs(part) / per for part, per in zip(parts, (1, 60, 3600, 3.6e9), strict=False)
    )
