"""Reading the header and the city objects of a CityJSON file, sequence or pipe."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import chain
from typing import Any

from citymend.formats import limits
from citymend.formats.cityjson import geometry
from citymend.formats.cityjson.city_model import CityJsonModel, ObjectEntry
from citymend.formats.cityjson.fragment import JsonFragment
from citymend.formats.cityjson.geometry import JsonGeometry
from citymend.formats.cityjson.grid import VertexGrid, read_transform
from citymend.formats.cityjson.instances import Templates
from citymend.formats.coordinates import CoordinateSystem
from citymend.formats.crs import coordinate_errors
from citymend.formats.document import CityObject
from citymend.formats.json_values import Json
from citymend.formats.options import BUILDINGS, STRUCTURES, ReadOptions
from citymend.model.arrays import Floats
from citymend.model.errors import CitymendError

EXTENT = "geographicalExtent"
_FRAGMENT_BYTES = 2**14  # from which a fragment is full: some hundred polygons, as in a task
_HUGE = 2**24  # bytes from which an object takes too long to parse for a sample
_NOTES = 10  # objects with unreadable labels that are named; the rest share one note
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
        models: its JSON texts. The first is the header; of the rest, a sample is read.

    Attributes:
        progress: the share, 0 to 1, of the latest text's objects that have been read.
        extent: the header's `geographicalExtent`, if it has one.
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
        self._mislabelled: set[str] = set()
        with json_errors(name), coordinate_errors(name):
            if (first := next(models, None)) is None:
                raise ValueError("it is empty")
            _check_type(first.get("type"))
            self.version = str(first.get("version") or "")
            self._transform = first.get("transform")
            transform = read_transform(self._transform)
            self._templates = Templates(first)
            metadata = first.get("metadata")
            crs = metadata.get("referenceSystem") if isinstance(metadata, dict) else None
            self.extent = metadata.get(EXTENT) if isinstance(metadata, dict) else None
            unscaled = VertexGrid(transform, CoordinateSystem())
            sample = (rings for m in chain([first], models) for rings in self._sample(m, unscaled))
            system = CoordinateSystem(None if crs is None else str(crs), options, sample, note)
            self.grid = VertexGrid(transform, system)

    def check_feature(self, model: CityJsonModel, line: int) -> None:
        """Refuse a line that is no CityJSONFeature, or that brings another transform."""
        with json_errors(f"{self.name}, line {line}"):
            if "CityObjects" not in model.spans and model.get("type") != "CityJSON":
                raise ValueError("it is not a CityJSONFeature")
            if "transform" in model.spans and model.get("transform") != self._transform:
                raise ValueError("a CityJSONFeature has a transform other than its header's")

    def objects(self, model: CityJsonModel, detailed: bool) -> Iterator[CityObject]:
        """The chosen objects; if `detailed`, with their attributes and images."""
        for family in self._families(model):
            for entry in family:
                yield self.object(model, entry, detailed)

    def fragments(self, model: CityJsonModel) -> Iterator[JsonFragment]:
        """The chosen objects, unparsed. A building and its parts are in one fragment."""
        entries, size = [], 0
        for family in self._families(model):
            for entry in family:
                entries.append(entry)
                size += entry.end - entry.start
            if size >= _FRAGMENT_BYTES:
                yield self._fragment(model, entries)
                entries, size = [], 0
        if entries:
            yield self._fragment(model, entries)

    def object(self, model: CityJsonModel, entry: ObjectEntry, detailed: bool) -> CityObject:
        """One object with its chosen units."""
        item = model.item(entry)
        found = CityObject(entry.name, entry.kind, _parent(model, entry), system=self.grid.system)
        if detailed and isinstance(item.get("attributes"), dict):
            found.attributes = item["attributes"]
        if detailed and item.get("address"):
            found.addresses = self._addresses(item["address"])
        for lod, read in self.geometries(model, entry, item, self.grid).items():
            if not self._options.wants_lod(lod):
                continue
            got = read(self._options.textures)
            found.add_unit(lod, got, self._options)
            if got.label_fault:
                self._note_labels(entry.name, got.label_fault)
            if detailed:
                found.materials[lod] = partial(geometry.material_of, got.faces, model.pool)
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

    def geometries(
        self, model: CityJsonModel, entry: ObjectEntry, item: Json, grid: VertexGrid
    ) -> dict[str, Callable[[bool], JsonGeometry]]:
        """For each LoD of an object, a function that reads it, with textures or without.

        An object without surfaces and solids of its own has those of its template instances.
        """
        if groups := geometry.by_lod(item):
            return {lod: partial(geometry.read, g, model.pool, grid) for lod, g in groups.items()}
        instances = self.instances(entry, item)
        return {lod: partial(self._templates.read, i, model, grid) for lod, i in instances.items()}

    def instances(self, entry: ObjectEntry, item: Json) -> dict[str, Json]:
        """By LoD, the template instances that are an object's units."""
        named = self._options.names_type(entry.kind)
        return self._templates.by_lod(item) if named and not geometry.by_lod(item) else {}

    def other_geometry(self, model: CityJsonModel) -> set[str]:
        """The types of the objects of a JSON text that have any geometry."""
        found: set[str] = set()
        for entry in model.entries:
            if entry.kind not in found and model.item(entry).get("geometry"):
                found.add(entry.kind)
        return found

    def _families(self, model: CityJsonModel) -> Iterator[list[ObjectEntry]]:
        """The chosen objects of each building."""
        families, options = model.families(), self._options
        wants_type = cache(options.wants_type)

        def is_named(entry: ObjectEntry) -> bool:
            return options.wants_object(n for e in model.lineage(entry) for n in (e.id, e.name))

        for number, family in enumerate(families, 1):
            self.progress = number / len(families)
            yield [e for e in family if wants_type(e.kind) and (not options.ids or is_named(e))]

    def _fragment(self, model: CityJsonModel, entries: list[ObjectEntry]) -> JsonFragment:
        objects = [(entry.name, entry.kind, _parent(model, entry)) for entry in entries]
        texts = [model.json.read(entry.start, entry.end) for entry in entries]
        pool = model.pool.excerpt(b"".join(texts), self._options.textures)
        return JsonFragment(objects, texts, pool, self.grid, self._options)

    def _sample(self, model: CityJsonModel, grid: VertexGrid) -> Iterator[list[Floats]]:
        """The rings of each of the first buildings, and then other objects, in file coordinates."""
        buildings_first = sorted(model.entries, key=lambda entry: entry.kind not in BUILDINGS)
        for entry in buildings_first[:_SAMPLE_OBJECTS]:
            item = model.item(entry) if entry.end - entry.start < _HUGE else {}
            found = (read(False) for read in self.geometries(model, entry, item, grid).values())
            if got := next((each for each in found if each.faces), None):
                yield got.sample_rings()

    def _addresses(self, given: Any) -> list[Json]:
        """An address, or a list of them, without the locations that index into the vertices."""
        listed = given if isinstance(given, list) else [given]
        addresses = [each if isinstance(each, dict) else {"address": each} for each in listed]
        return [{k: v for k, v in each.items() if k != "location"} for each in addresses]

    def _note_labels(self, name: str, fault: str) -> None:
        if len(self._mislabelled) < _NOTES:
            self._mislabelled.add(name)
        if name in self._mislabelled:
            self._note(f"The semantics of {name} {fault}.")
        else:
            self._note("The semantics of more objects do not match their faces.")


def _parent(model: CityJsonModel, entry: ObjectEntry) -> str | None:
    """The name of the building that an object belongs to, even if the file lacks that."""
    if (root := model.lineage(entry)[-1]) is not entry:
        return root.name
    return entry.parent if entry.kind in STRUCTURES and entry.kind.endswith("Part") else None


def _check_type(kind: object) -> None:
    if kind == "CityJSONFeature":
        raise ValueError("it starts with a CityJSONFeature; the line with the transform is missing")
    if kind != "CityJSON":
        what = "GeoJSON" if kind in ("FeatureCollection", "Feature") else "JSON"
        raise ValueError(f"it is {what}, not CityJSON")
