"""The report as a GeoPackage: the units' footprints, and a point for each error and warning."""

from typing import IO

import numpy as np

from citymend.formats.geopackage import FeatureTable, GeoPackage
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


class GeoPackageReport:
    """Writes the layers `units` and `errors`, and a table of `notes` if there are any."""

    def __init__(self, file: IO[bytes], header: Record) -> None:
        self._file, self._header, self._notes = file, header, list[str]()
        self._frames = MapFrames(header.get("reading", {}).get("to_crs"), self._notes.append)
        self._units = FeatureTable("units", "MultiPolygon", _UNITS)
        self._errors = FeatureTable("errors", "Point Z", _ERRORS)
        self._package = GeoPackage(self._frames.target, self._errors, self._units)

    def add(self, record: Record, unit: Unit | None, system_of: SystemOf) -> None:
        import shapely  # it is slow to import

        from citymend.analysis.footprints import rough_footprint

        cells, outline = unit_cells(record, self._header), None
        placed = unit is not None and bool(unit.shape.polygons)
        if unit and placed:
            frame = self._frames.of(system_of(unit), unit.frame)
            outline = on_map(rough_footprint(unit.shape), frame)
        codes = {
            key: " ".join(sorted({str(fault["code"]) for fault in record.get(key, ())})) or None
            for key in ("errors", "warnings")
        }
        notes = " ".join(record.get("notes", ())) or None
        self._package.add(self._units, cells | codes | {"notes": notes}, outline)
        for fault in fault_rows(record):
            place = np.array(fault.get("location") or [np.nan] * 3, float)
            point = None
            if unit and placed and np.isfinite(place).all():
                point = shapely.Point(frame.to_file(unit.frame.to_local(place)))
            self._package.add(self._errors, cells | fault, point)

    def finish(self, summary: ReportCounts, notes: list[str]) -> None:
        self._package.finish(self._file, [*notes, *self._notes])
