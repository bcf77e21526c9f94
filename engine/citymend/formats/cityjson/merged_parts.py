"""Moving the geometry of merged parts to one CityJSON object, and removing the parts that go."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from citymend.formats.cityjson import geometry
from citymend.formats.cityjson.city_model import CityJsonModel, ObjectEntry
from citymend.formats.cityjson.geometry import JsonGeometry
from citymend.formats.cityjson.grid import VertexGrid
from citymend.formats.document import Key, Relative
from citymend.formats.json_values import Json
from citymend.formats.merged_parts import MergePlan
from citymend.formats.options import BUILDINGS
from citymend.model.merged_shape import joined

_PLAIN = {"type", "attributes", "geometry", "parents", "children", "address", "geographicalExtent"}


def relatives_of(model: CityJsonModel, entry: ObjectEntry) -> dict[str, Relative]:
    """The building that an object belongs to, and all its parts."""
    root = model.lineage(entry)[-1]
    is_orphan = root.kind != "Building" and root.parent is not None
    found, waiting = {}, list(model.children[root.parent]) if is_orphan else [root]
    for entry in waiting:  # it grows by the parts
        item = model.item(entry)
        children = model.children.get(entry.id, [])
        parts = [child for child in children if child.kind in BUILDINGS]
        waiting += [part for part in parts if part not in waiting]
        groups = geometry.by_lod(item)
        holds_more = (
            len(_listed(item, "geometry")) > sum(map(len, groups.values()))
            or max(len(children), len(_listed(item, "children"))) > len(parts)
            or len(_listed(item, "parents")) > 1
            or entry.id in model.grouped
            or not item.keys() <= _PLAIN
        )
        attributes = item.get("attributes")
        found[entry.name] = Relative(
            entry.kind == "Building",
            attributes if isinstance(attributes, dict) else {},
            frozenset(groups),
            tuple(part.name for part in parts),
            holds_more,
        )
    return found


def restructure(
    plan: MergePlan, items: Mapping[str, Json], model: CityJsonModel, grid: VertexGrid
) -> dict[Key, JsonGeometry]:
    """Carry out a plan on a building's objects, by name, up to the writing of the shapes.

    Returns:
        For each merged shape, the geometry that it replaces, which its owner now lists.
    """
    olds = {}
    for (owner, lod), shape in plan.shapes.items():
        listed = [geometry.by_lod(items[name])[lod] for name in shape.members]
        old = olds[owner, lod] = _joined([geometry.read(g, model.pool, grid, True) for g in listed])
        for name in shape.members:
            own = _listed(items[name], "geometry")
            items[name]["geometry"] = [g for g in own if not any(g is o for o in old.geometries)]
        items[owner]["geometry"] = _listed(items[owner], "geometry") + old.geometries
    for name, owner in plan.removed.items():
        part, successor = items[name], items[owner]
        for key in plan.moved[name]:
            successor["attributes"] = successor.get("attributes") or {}
            successor["attributes"][key] = part["attributes"][key]
        for address in _listed(part, "address"):
            if address not in (known := _listed(successor, "address")):
                single = isinstance(part["address"], dict) and not known  # as CityJSON 1.0 has it
                successor["address"] = address if single else [*known, address]
    for item in items.values():
        if gone := [child for child in _listed(item, "children") if child in plan.removed]:
            item["children"] = [child for child in item["children"] if child not in gone]
            if not item["children"]:
                del item["children"]
    return olds


def removals(model: CityJsonModel, names: Collection[str]) -> Iterator[tuple[int, int]]:
    """The spans of text to leave out, so that these objects go with their keys and commas."""
    before, leading = model.spans["CityObjects"][0] + 1, True
    for entry in model.entries:
        if entry.name in names:
            end = model.json.skip_space(entry.end) + 1 if leading else entry.end
            yield before, end
            before = end
        else:
            before, leading = entry.end, False


def _listed(item: Json, key: str) -> list[Any]:
    value = item.get(key)
    return value if isinstance(value, list) else [] if value is None else [value]


def _joined(reads: list[JsonGeometry]) -> JsonGeometry:
    whole = JsonGeometry(joined([(r.shape, r.frame) for r in reads]), reads[0].frame, "Solid")
    for read in reads:
        whole.faces += [replace(f, geometry=f.geometry + len(whole.geometries)) for f in read.faces]
        whole.geometries += read.geometries
    return whole
