"""The report as a GeoPackage: the units' footprints, and a point for each error and warning."""

from typing import IO, Any, NamedTuple

import numpy as np

from citymend.formats.coordinates import CoordinateSystem
from citymend.formats.geopackage import FeatureTable, GeoPackage
from citymend.model.arrays import Floats
from citymend.model.frame import Frame
from citymend.model.unit import Unit
from citymend.reports.csv_report import fault_rows, unit_cells
from citymend.reports.map_frames import MapFrames, SystemOf, on_map
from citymend.reports.records import Record, ReportCounts

_KEYS = dict.fromkeys(("file", "id", "lod", "type", "parent", "status"), str)
_UNITS = {
    **_KEYS,
    **dict.fromkeys(("errors", "warnings", "method", "labeller", "reason", "actions"), str),
    **dict.fromkeys(("area_added", "area_dropped", "max_shift", "volume"), float),
    **dict.fromkeys(("volume_range_min", "volume_range_max", "guessed_share"), float),
    "faces_dropped": int,
    **dict.fromkeys(("merged_into", "attributes_dropped", "notes"), str),
}
_ERRORS = {
    **_KEYS,
    **{"severity": str, "code": int, "name": str, "message": str, "polygons": str},
    **{"deviation": float, "measure": str},
}


class _Features(NamedTuple):
    """A unit's features, before they are placed on the map.

    Attributes:
        faults: the cells of each, and its local coordinates if it has a place.
        outline: a shapely geometry in the unit's plan.
    """

    cells: Record
    faults: list[tuple[Record, Floats | None]]
    outline: Any = None
    placing: tuple[CoordinateSystem, Frame] | None = None


class GeoPackageEncoder:
    """Makes a unit's features."""

    def __init__(self, header: Record) -> None:
        self._header = {"input": header.get("input")}

    def __call__(self, record: Record, unit: Unit | None, system_of: SystemOf) -> _Features:
        from citymend.analysis.footprints import rough_footprint  # shapely is slow to import

        common = unit_cells(record, self._header)
        codes = {
            key: " ".join(sorted({str(fault["code"]) for fault in record.get(key, ())})) or None
            for key in ("errors", "warnings")
        }
        cells = common | codes | {"notes": " ".join(record.get("notes", ())) or None}
        cells, placed = _only(_UNITS, cells), unit if unit and unit.shape.polygons else None
        faults = []
        for fault in fault_rows(record):
            place = np.array(fault.get("location") or [np.nan] * 3, float)
            local = placed.frame.to_local(place) if placed and np.isfinite(place).all() else None
            faults.append((_only(_ERRORS, common | fault), local))
        if not placed:
            return _Features(cells, faults)
        placing = system_of(placed), placed.frame
        return _Features(cells, faults, rough_footprint(placed.shape), placing)


class GeoPackageReport:
    """Writes the layers `units` and `errors`, and a table of `notes` if there are any."""

    encoder = GeoPackageEncoder

    def __init__(self, file: IO[bytes], header: Record) -> None:
        self._file, self._notes = file, list[str]()
        self._frames = MapFrames(header.get("reading", {}).get("to_crs"), self._notes.append)
        self._units = FeatureTable("units", "MultiPolygon", _UNITS)
        self._errors = FeatureTable("errors", "Point Z", _ERRORS)
        self._package = GeoPackage(self._frames.target, self._errors, self._units)

    def add(self, features: _Features) -> None:
        import shapely  # it is slow to import

        frame = self._frames.of(*features.placing) if features.placing else None
        self._package.add(self._units, features.cells, frame and on_map(features.outline, frame))
        for cells, local in features.faults:
            point = shapely.Point(frame.to_file(local)) if frame and local is not None else None
            self._package.add(self._errors, cells, point)

    def finish(self, summary: ReportCounts, notes: list[str]) -> None:
        self._package.finish(self._file, [*notes, *self._notes])


def _only(columns: dict[str, type], cells: Record) -> Record:
    return {name: cells[name] for name in columns if cells.get(name) is not None}
