"""One JSON text with city objects and vertices: a CityJSON file, or a line of a sequence."""

import codecs
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from citymend.formats.cityjson import geometry
from citymend.formats.cityjson.geometry import BUILDINGS, VertexPool
from citymend.formats.cityjson.grid import VertexGrid
from citymend.formats.cityjson.text import JsonText, Span
from citymend.formats.crs import SAMPLE_RINGS
from citymend.formats.document import CityObject
from citymend.formats.json_values import Json, loads
from citymend.formats.notes import TEMPLATES
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames
from citymend.model.arrays import Floats

_HUGE = 2**24  # bytes from which an object takes too long to parse for a sample
_SAMPLE_OBJECTS = 50  # objects that are tried for a sample; bounds the time to open a file
_ANCESTORS = 32  # levels of parents that are followed; real files have two or three


@dataclass(slots=True)
class ObjectEntry:
    """Where a city object is in the text. `name` is its id, made unique."""

    id: str
    name: str
    start: int
    end: int
    kind: str
    parent: str | None


class CityJsonModel:
    """The vertices of a JSON text, and an index of its objects, which are parsed on demand.

    Args:
        read: gives the text's bytes from one offset up to another.

    Attributes:
        spans: where the top-level values are, and those in `appearance` as `appearance/key`.
        end: where the JSON value ends.
    """

    def __init__(self, read: Callable[[int, int], bytes], size: int) -> None:
        self.json = JsonText(read, size)
        self.spans: dict[str, Span] = {}
        self.progress = 0.0
        self.entries: list[ObjectEntry] = []
        self.pool = VertexPool(np.empty((0, 3)), np.empty((0, 2)))
        head = read(0, 3)
        start = self.json.skip_space(3 if head == codecs.BOM_UTF8 else head.count(b"\x1e", 0, 1))
        self.end = self.json.members(start, self._top)
        self.json.release()
        self.pool.textures = self.get("appearance/textures")
        self.by_id = {entry.id: entry for entry in reversed(self.entries)}

    def get(self, key: str) -> Any:
        """One of the values in `spans`; None if it is not there."""
        return loads(self.json.read(*self.spans[key])) if key in self.spans else None

    def item(self, entry: ObjectEntry) -> Json:
        """A city object. Raises ValueError if it is no longer where it was."""
        with suppress(ValueError):
            if isinstance(item := loads(self.json.read(entry.start, entry.end)), dict):
                return item
        raise ValueError("it has changed since it was opened; open it again")

    def name_entries(self, names: ObjectNames, place: int) -> None:
        """Give the objects names that no other in the file has."""
        for rank, entry in enumerate(self.entries):
            entry.name = names.add(entry.id, place, rank)

    def lineage(self, entry: ObjectEntry) -> list[ObjectEntry]:
        """An object, then its ancestors up to the building."""
        line = [entry]
        while len(line) < _ANCESTORS and entry.kind != "Building":
            parent = self.by_id.get(entry.parent) if entry.parent else None
            if parent is None or parent.kind == "CityObjectGroup" or parent in line:
                break
            line.append(entry := parent)
        return line

    def families(self) -> list[list[ObjectEntry]]:
        """The objects in file order, grouped by the building that they belong to."""
        groups: dict[int, list[ObjectEntry]] = {}
        for entry in self.entries:
            root = self.lineage(entry)[-1]
            family = groups.setdefault(root.start, [])
            family.insert(0 if root is entry else len(family), entry)
        return list(groups.values())

    def objects(
        self, grid: VertexGrid, options: ReadOptions, detailed: bool
    ) -> Iterator[CityObject]:
        """The chosen objects; if `detailed`, with their attributes and images."""
        families = self.families()
        for number, family in enumerate(families, 1):
            self.progress = number / len(families)
            for entry in family:
                if entry.kind in BUILDINGS or options.all_objects:
                    names = (name for e in self.lineage(entry) for name in (e.id, e.name))
                    if options.wants_object(names):
                        yield self.object(entry, grid, options, detailed)

    def object(
        self, entry: ObjectEntry, grid: VertexGrid, options: ReadOptions, detailed: bool
    ) -> CityObject:
        """One object with its chosen units."""
        item, root = self.item(entry), self.lineage(entry)[-1]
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
            grid.system.note(TEMPLATES)
        for lod, geometries in groups.items():
            if not options.wants_lod(lod):
                continue
            got = geometry.read(geometries, self.pool, grid, options.textures)
            found.add_unit(lod, got, options)
            if detailed:
                found.images[lod] = {
                    index: {
                        theme: image
                        for theme in polygon.uvs
                        if (image := geometry.image_of(got.faces[index], theme, self.pool))
                    }
                    for index, polygon in enumerate(got.shape.polygons)
                    if polygon.uvs
                }
        return found

    def sample(self, grid: VertexGrid) -> list[Floats]:
        """The rings of the first building, or else of the first object, in file coordinates."""
        buildings_first = sorted(self.entries, key=lambda entry: entry.kind not in BUILDINGS)
        for entry in buildings_first[:_SAMPLE_OBJECTS]:
            item = self.item(entry) if entry.end - entry.start < _HUGE else {}
            for geometries in geometry.by_lod(item).values():
                got = geometry.read(geometries, self.pool, grid, textures=False)
                rings = [polygon.rings[0] for polygon in got.shape.polygons[:SAMPLE_RINGS]]
                if rings:
                    return [got.frame.to_file(ring) for ring in rings]
        return []

    def _top(self, key: str, at: int) -> int:
        if key == "CityObjects":
            end = self.json.members(at, self._object)
        elif key == "vertices":
            self.pool.vertices, end = self.json.rows(at, 3)
        elif key == "appearance" and self.json.read(at, at + 1) == b"{":
            end = self.json.members(at, self._appearance)
        else:
            end = self.json.value(at)[1]
        self.spans[key] = at, end
        return end

    def _appearance(self, key: str, at: int) -> int:
        if key == "vertices-texture":
            self.pool.uvs, end = self.json.rows(at, 2)
        else:
            end = self.json.value(at)[1]
        self.spans[f"appearance/{key}"] = at, end
        return end

    def _object(self, key: str, at: int) -> int:
        item, end = self.json.value(at)
        if isinstance(item, dict):
            kind, parent = _type_and_parent(item)
            if not (kind + (parent or "")).isascii():
                kind, parent = _type_and_parent(loads(self.json.read(at, end)))
            kind = sys.intern(kind)
            self.entries.append(ObjectEntry(key, key, at, end, kind, parent))
        return end


def _without_locations(address: Any) -> Any:
    """An address, or a list of them, without the locations that index into the vertices."""
    if isinstance(address, list):
        return list(map(_without_locations, address))
    if isinstance(address, dict):
        return {key: value for key, value in address.items() if key != "location"}
    return address


def _type_and_parent(item: Json) -> tuple[str, str | None]:
    parents = item.get("parents", item.get("parent"))
    parent = parents[0] if isinstance(parents, list) and parents else parents
    return str(item.get("type")), parent if isinstance(parent, str) else None
