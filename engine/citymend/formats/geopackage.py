"""Write layers of features to a GeoPackage, with pyogrio, which is an optional extra."""

import importlib.util
import shutil
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from citymend.formats.reprojection import Reprojection
from citymend.model.errors import CitymendError

EXTENSION = ".gpkg"
_ROWS_AT_ONCE = 10_000  # features that wait in memory; each write opens the file again
_VERSION = "1.2"  # every GDAL since 2.2 reads it without a warning


@dataclass(slots=True)
class FeatureTable:
    """A table of features.

    Attributes:
        geometry: its type as GDAL names it, such as `MultiPolygon` or `Point Z`; None for none.
        columns: the type of each: `str`, `float`, `int` or `bool`.
    """

    name: str
    geometry: str | None
    columns: Mapping[str, type]
    waiting: list[tuple[Mapping[str, Any], Any]] = field(default_factory=list)
    started: bool = False


def require(path: Path) -> None:
    """Say how to install pyogrio if it is missing. This does not load it."""
    if importlib.util.find_spec("pyogrio") is None:
        raise CitymendError(
            f'{path}: a GeoPackage needs an extra; run: pip install "citymend[geopackage]"'
        )


class GeoPackage:
    """Gathers features in a temporary file, in the system of `target`. A failure is an OSError."""

    def __init__(self, target: Reprojection, *layers: FeatureTable) -> None:
        self._target, self._layers = target, list(layers)
        self._folder = tempfile.TemporaryDirectory(prefix="citymend-")
        self._path = Path(self._folder.name, f"draft{EXTENSION}")

    def add(self, layer: FeatureTable, row: Mapping[str, Any], geometry: Any) -> None:
        """Add a feature with a shapely geometry or None. A missing value is null."""
        layer.waiting.append((row, geometry))
        if len(layer.waiting) >= _ROWS_AT_ONCE:
            self._flush(layer)

    def finish(self, file: IO[bytes], notes: Sequence[str] = ()) -> None:
        """Write the whole GeoPackage to an open file. Notes go into a table of their own."""
        if notes:
            rows: list[Any] = [({"note": sentence}, None) for sentence in notes]
            self._layers.append(FeatureTable("notes", None, {"note": str}, rows))
        with self._folder:
            for layer in self._layers:
                self._flush(layer)
            with self._path.open("rb") as draft:
                shutil.copyfileobj(draft, file)

    def _flush(self, layer: FeatureTable) -> None:
        import pyogrio.errors
        import pyogrio.raw
        import shapely

        values = [[row.get(name) for row, _ in layer.waiting] for name in layer.columns]
        geometries = np.fromiter((geometry for _, geometry in layer.waiting), object)
        system = self._target.crs.proj(horizontal=True)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided")
                pyogrio.raw.write(
                    str(self._path),
                    shapely.to_wkb(geometries) if layer.geometry else None,
                    list(map(_column, values, layer.columns.values())),
                    list(layer.columns),
                    [np.array([value is None for value in own], bool) for own in values],
                    layer=layer.name,
                    driver="GPKG",
                    geometry_type=layer.geometry,
                    crs=system and system.to_string(),
                    promote_to_multi=layer.geometry == "MultiPolygon",
                    append=layer.started,
                    dataset_options=None if self._path.exists() else {"VERSION": _VERSION},
                )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise OSError(str(error)) from error
        layer.waiting, layer.started = [], True


def _column(values: list[Any], kind: type) -> np.ndarray:
    if kind is str:  # a file's name need not be valid Unicode
        return np.array([v and str(v).encode(errors="replace").decode() for v in values], object)
    return np.array([value or 0 for value in values], kind)
