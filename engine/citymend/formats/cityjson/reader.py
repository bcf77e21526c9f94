"""Reading the header and the city objects of a CityJSON file, sequence or pipe."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from citymend.formats import limits
from citymend.formats.cityjson import geometry
from citymend.formats.cityjson.city_model import CityJsonModel, ObjectEntry
from citymend.formats.cityjson.geometry import BUILDINGS
from citymend.formats.cityjson.grid import VertexGrid, read_transform
from citymend.formats.crs import CoordinateSystem
from citymend.formats.document import CityObject
from citymend.formats.notes import TEMPLATES
from citymend.formats.options import ReadOptions
from citymend.model.arrays import Floats
from citymend.model.errors import CitymendError

_HUGE = 2**24  # bytes from which an object takes too long to parse for a sample
_SAMPLE_OBJECTS = 50  # objects that are tried for a sample; bounds the time to open a file


@contextmanager
def json_errors(name: object, first_line: int = 1) -> Iterator[None]:
    """Turn parsing errors into a CitymendError that names the file, the line and the cause."""
    try:
        yield
    except json.JSONDecodeError as fault:
        where = f"{name}, line {first_line + fault.lineno - 1}"
        if fault.msg.startswith("Unterminated") or not fault.doc[fault.pos :][:99].strip():
            raise CitymendError(f"{where}: the JSON is cut off.") from None
        cause = f"{fault.msg.removesuffix(' at')} at column {fault.colno}"
        raise CitymendError(f"{where}: the JSON is cut off or damaged ({cause}).") from None
    except RecursionError:
        raise CitymendError(f"{name}: {limits.TOO_DEEP}.") from None
    except ValueError as fault:
        raise CitymendError(f"{name}: {fault}.") from None


class CityJsonReader:
    """Checks an input's header, and reads the objects of its JSON texts by it.

    Args:
        name: the input's, for errors.
        models: its JSON texts. They are read up to the first with vertices, which is the sample.

    Attributes:
        progress: the share, 0 to 1, of the latest text's objects that have been read.
    """

    def __init__(
        self,
        name: object,
        models: Iterator[CityJsonModel],
        options: ReadOptions,
        note: Callable[[str], None],
    ) -> None:
        self.name, self._options, self._note = name, options, note
        self.progress = 0.0
        with json_errors(name):
            if (first := next(models, None)) is None:
                raise ValueError("it is empty")
            _check_type(first.get("type"))
            self.version = str(first.get("version") or "")
            self._transform = first.get("transform")
            transform = read_transform(self._transform)
            model = first
            while not len(model.pool.vertices) and (following := next(models, None)):
                model = following
            metadata = first.get("metadata")
            crs = metadata.get("referenceSystem") if isinstance(metadata, dict) else None
            unscaled = CoordinateSystem(None, ReadOptions(), (), note)
            sample = _sample(model, VertexGrid(transform, unscaled))
            system = CoordinateSystem(None if crs is None else str(crs), options, sample, note)
            self.grid = VertexGrid(transform, system)

    def check_feature(self, model: CityJsonModel, line: int) -> None:
        """Refuse a line that is no CityJSONFeature, or that brings another transform."""
        with json_errors(f"{self.name}, line {line}"):
            if "CityObjects" not in model.spans and model.get("type") != "CityJSON":
                raise ValueError("it is not a CityJSONFeature")
            if "transform" in model.spans and model.get("transform") != self._transform:
                raise ValueError(
                    "a second sequence with another transform starts here; split the file"
                )

    def objects(self, model: CityJsonModel, detailed: bool) -> Iterator[CityObject]:
        """The chosen objects; if `detailed`, with their attributes and images."""
        families = model.families()
        for number, family in enumerate(families, 1):
            self.progress = number / len(families)
            for entry in family:
                if entry.kind in BUILDINGS or self._options.all_objects:
                    names = (name for e in model.lineage(entry) for name in (e.id, e.name))
                    if self._options.wants_object(names):
                        yield self.object(model, entry, detailed)

    def object(self, model: CityJsonModel, entry: ObjectEntry, detailed: bool) -> CityObject:
        """One object with its chosen units."""
        item, root = model.item(entry), model.lineage(entry)[-1]
        parent = root.name if root is not entry else None
        if parent is None and entry.kind == "BuildingPart":
            parent = entry.parent
        found = CityObject(entry.name, entry.kind, parent)
        if detailed and isinstance(item.get("attributes"), dict):
            found.attributes = item["attributes"]
        if detailed and item.get("address"):
            found.attributes.setdefault("address", _without_locations(item["address"]))
        groups = geometry.by_lod(item)
        is_empty = not groups and entry.kind in BUILDINGS
        if is_empty and "GeometryInstance" in str(item.get("geometry")):
            self._note(TEMPLATES)
        for lod, geometries in groups.items():
            if not self._options.wants_lod(lod):
                continue
            got = geometry.read(geometries, model.pool, self.grid, self._options.textures)
            found.add_unit(lod, got, self._options)
            if detailed:
                found.images[lod] = {
                    index: {
                        theme: image
                        for theme in polygon.uvs
                        if (image := geometry.image_of(got.faces[index], theme, model.pool))
                    }
                    for index, polygon in enumerate(got.shape.polygons)
                    if polygon.uvs
                }
        return found


def _sample(model: CityJsonModel, grid: VertexGrid) -> list[Floats]:
    """The rings of the first building, or else of the first object, in file coordinates."""
    buildings_first = sorted(model.entries, key=lambda entry: entry.kind not in BUILDINGS)
    for entry in buildings_first[:_SAMPLE_OBJECTS]:
        item = model.item(entry) if entry.end - entry.start < _HUGE else {}
        for geometries in geometry.by_lod(item).values():
            got = geometry.read(geometries, model.pool, grid, textures=False)
            if got.faces:
                return got.sample_rings()
    return []


def _without_locations(address: Any) -> Any:
    """An address, or a list of them, without the locations that index into the vertices."""
    if isinstance(address, list):
        return list(map(_without_locations, address))
    if isinstance(address, dict):
        return {key: value for key, value in address.items() if key != "location"}
    return address


def _check_type(kind: object) -> None:
    if kind == "CityJSONFeature":
        raise ValueError("it starts with a CityJSONFeature; the line with the transform is missing")
    if kind != "CityJSON":
        what = "GeoJSON" if kind in ("FeatureCollection", "Feature") else "JSON"
        raise ValueError(f"it is {what}, not CityJSON")
