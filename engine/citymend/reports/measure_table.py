"""Write a table of measures as CSV or as a GeoPackage."""

from collections.abc import Iterable
from pathlib import Path
from typing import IO

from citymend.formats import geopackage
from citymend.formats.geopackage import FeatureTable, GeoPackage
from citymend.formats.output import STANDARD, atomic, check_writable
from citymend.formats.reprojection import Reprojection
from citymend.model.errors import CitymendError
from citymend.reports.csv_report import CsvTable
from citymend.reports.map_frames import on_map
from citymend.reports.measure_rows import SURFACE_COLUMNS, UNIT_COLUMNS, MeasuredUnit


class MeasureTable:
    """A table in the format that its extension names; `-` is CSV on standard output.

    Args:
        surfaces: give a row for each surface: in CSV instead of the units', and in a GeoPackage as
            a second layer.
        many: whether the rows come from several files, and so end with a column `file`.

    Attributes:
        draws: whether it needs the units' shapes.

    Raises:
        CitymendError: at once, if the extension is unknown or the file cannot be written.
    """

    def __init__(self, path: Path, surfaces: bool = False, many: bool = False) -> None:
        self.path, self.surfaces = path, surfaces
        self.draws = path.suffix.lower() == geopackage.EXTENSION
        self._more: dict[str, type] = {"file": str} if many else {}
        if self.draws:
            geopackage.require(path)
        elif path != STANDARD and path.suffix.lower() != ".csv":
            raise CitymendError(f"{path}: a table's name must end in .csv or .gpkg.")
        check_writable(path)

    def write(self, units: Iterable[MeasuredUnit], target: Reprojection) -> None:
        """Write the file, whole or not at all. `target` is the system of the units' frames."""
        with atomic(self.path) as file:
            if self.draws:
                self._write_layers(file, units, target)
                return
            columns = SURFACE_COLUMNS if self.surfaces else UNIT_COLUMNS
            table = CsvTable(file, [*columns, *self._more])
            for unit in units:
                for row in unit.surface_rows() if self.surfaces else [unit.row()]:
                    table.add(row)

    def _write_layers(
        self, file: IO[bytes], units: Iterable[MeasuredUnit], target: Reprojection
    ) -> None:
        import shapely  # it is slow to import

        from citymend.analysis.footprints import rough_footprint, solid_footprint

        layers = [FeatureTable("units", "MultiPolygon", UNIT_COLUMNS | self._more)]
        if self.surfaces:
            layers.append(FeatureTable("surfaces", "Polygon Z", SURFACE_COLUMNS | self._more))
        package = GeoPackage(target, *layers)
        for unit in units:
            own, shape = unit.measures, unit.shape
            if own is None or shape is None:
                package.add(layers[0], unit.row(), None)
                continue
            polygons = shape.polygons[: len(own.labels)]
            is_solid = "volume" in own.totals
            outline = solid_footprint(polygons, own.normals) if is_solid else rough_footprint(shape)
            package.add(layers[0], unit.row(), on_map(outline, own.frame))
            for polygon, row in zip(polygons * self.surfaces, unit.surface_rows(), strict=False):
                outer, *inner = map(own.frame.to_file, polygon.rings)
                package.add(layers[1], row, shapely.Polygon(outer, inner))
        package.finish(file)
