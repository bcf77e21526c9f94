"""One JSON text with city objects and vertices: a CityJSON file, or a line of a sequence."""

import codecs
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from citymend.formats.cityjson.pool import VertexPool
from citymend.formats.cityjson.text import JsonText, Span
from citymend.formats.json_values import Json, loads
from citymend.formats.scratch import ObjectNames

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
        self.entries: list[ObjectEntry] = []
        self.pool = VertexPool(np.empty((0, 3)), np.empty((0, 2)))
        head = read(0, 3)
        start = self.json.skip_space(3 if head == codecs.BOM_UTF8 else head.count(b"\x1e", 0, 1))
        self.end = self.json.members(start, self._top)
        self.json.release()
        self.pool.textures = self.get("appearance/textures")
        self.pool.materials = self.get("appearance/materials")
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
        while len(line) < _ANCESTORS and entry.kind not in ("Building", "Bridge", "Tunnel"):
            parent = self.by_id.get(entry.parent) if entry.parent else None
            if parent is None or parent.kind == "CityObjectGroup" or parent in line:
                break
            line.append(entry := parent)
        return line

    @cached_property
    def children(self) -> dict[str | None, list[ObjectEntry]]:
        """The objects, by the id of their first parent."""
        found: dict[str | None, list[ObjectEntry]] = {}
        for entry in self.entries:
            found.setdefault(entry.parent, []).append(entry)
        return found

    @cached_property
    def grouped(self) -> set[str]:
        """The ids of the members of groups."""
        groups = [self.item(entry) for entry in self.entries if entry.kind == "CityObjectGroup"]
        lists = (group.get(key) for group in groups for key in ("children", "members"))
        return {str(name) for names in lists if isinstance(names, list) for name in names}

    def families(self) -> list[list[ObjectEntry]]:
        """The objects in file order, grouped by the building that they belong to."""
        groups: dict[int, list[ObjectEntry]] = {}
        for entry in self.entries:
            root = self.lineage(entry)[-1]
            family = groups.setdefault(root.start, [])
            family.insert(0 if root is entry else len(family), entry)
        return list(groups.values())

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


def _type_and_parent(item: Json) -> tuple[str, str | None]:
    parents = item.get("parents", item.get("parent"))
    parent = parents[0] if isinstance(parents, list) and parents else parents
    return str(item.get("type")), parent if isinstance(parent, str) else None
