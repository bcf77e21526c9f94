"""Splicing changes into a CityJSON text. What is not changed keeps its bytes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from citymend.formats import extents, provenance
from citymend.formats.cityjson import geometry, merged_parts
from citymend.formats.cityjson.city_model import CityJsonModel, ObjectEntry
from citymend.formats.cityjson.compose import GeometryBuilder
from citymend.formats.cityjson.faces import leaves
from citymend.formats.cityjson.geometry import JsonGeometry
from citymend.formats.cityjson.reader import EXTENT, CityJsonReader
from citymend.formats.cityjson.text import JsonText
from citymend.formats.document import Key, Relative, Revision, no_such_unit
from citymend.formats.json_values import Json, dumps, loads_exactly
from citymend.formats.merged_parts import merges_among, plan_merges
from citymend.formats.notes import HAS_LOD2
from citymend.formats.options import STRUCTURES
from citymend.formats.scratch import ObjectNames
from citymend.formats.source import BLOCK
from citymend.model.arrays import Floats
from citymend.model.shape import Shape

_ROWS_AT_ONCE = 10_000  # coordinates that are turned into text at a time; bounds the memory


class CityJsonEditor:
    """Writes changes into one JSON text, once.

    New vertices go at the end of the list, so that no other object has to be renumbered.

    Args:
        names: those that are in use anywhere in the file.

    Attributes:
        reach: the corners, in file coordinates, of the new shapes here and in earlier texts.
    """

    def __init__(
        self,
        model: CityJsonModel,
        reader: CityJsonReader,
        names: ObjectNames,
        reach: Floats | None = None,
    ) -> None:
        self.model, self.reader, self.grid, self._names = model, reader, reader.grid, names
        self.reach = extents.corners_of() if reach is None else reach
        self._made: set[str] = set()
        self._splices: list[tuple[int, int, Iterable[bytes]]] = []
        self._vertices = _AppendedRows(len(model.pool.vertices))
        self._uvs = _AppendedRows(len(model.pool.uvs))
        # Of the building that is being changed: its objects and the parts that each splits into,
        # by the object's offset, and its new vertices in file coordinates, by their index.
        self._items: dict[int, Json] = {}
        self._parts: dict[int, dict[str, Json]] = {}
        self._new_points: dict[int, Floats] = {}

    def outgrows(self, extent: Any) -> list[list[float]] | None:
        """The corners that a file's extent needs to hold the new shapes; None if it holds them."""
        return extents.updated(extent, self.reach, self.grid.system, grow=True)

    def edited(self, revision: Revision, refine: bool) -> Iterator[bytes]:
        """Yield the new text. With `refine`, all vertices are rescaled to the finer grid."""
        merged = self._merge_parts(revision)
        families: dict[int, list[ObjectEntry]] = {}
        for entry in self.model.entries:
            if entry.name in revision.lods and entry.name not in merged:
                families.setdefault(self.model.lineage(entry)[-1].start, []).append(entry)
        for family in families.values():
            self._change_family(family, revision, {}, {})
        metadata = self.model.get("metadata")
        if isinstance(metadata, dict) and (box := self.outgrows(metadata.get(EXTENT))):
            metadata = loads_exactly(self.model.json.read(*self.model.spans["metadata"]))
            text = dumps(metadata | {EXTENT: box[0] + box[1]})
            self._splices.append((*self.model.spans["metadata"], [text]))
        if revision.files.relocates:
            self._relocate_images(revision.files.relocate)
        spans, splices = self.model.spans, self._splices
        if refine and "transform" in spans:
            transform = self.model.get("transform") | {"scale": self.grid.fine_scale.tolist()}
            splices.append((*spans["transform"], [dumps(transform)]))
        if refine and len(self.model.pool.vertices):
            start, end = spans["vertices"]
            splices.append((start + 1, end - 1, self._refined()))
        for key, tail in (("vertices", self._vertices), ("appearance/vertices-texture", self._uvs)):
            if blocks := tail.blocks():
                splices.append((spans[key][1] - 1, spans[key][1] - 1, blocks))
        at, size = 0, self.model.json.size
        for start, end, new in [*sorted(splices, key=lambda s: s[:2]), (size, size, [])]:
            for offset in range(at, start, BLOCK):
                yield self.model.json.read(offset, min(offset + BLOCK, start))
            yield from new
            at = end

    def _item(self, entry: ObjectEntry) -> Json:
        return loads_exactly(self.model.json.read(entry.start, entry.end))

    def _merge_parts(self, revision: Revision) -> set[str]:
        """Make all changes to the buildings that have merged parts. Returns the names done."""
        entries = {entry.name: entry for entry in self.model.entries}
        done, removed = set[str](), set[str]()

        def relatives_of(name: str) -> dict[str, Relative]:
            return merged_parts.relatives_of(self.model, entries[name])

        for name in entries:
            own = ((name, lod) for lod in revision.lods.get(name, ()))
            if name in done or not merges_among(own, revision.changes):
                continue
            relatives = relatives_of(name)
            keys = [(n, lod) for n in relatives for lod in revision.lods.get(n, ())]
            plan = plan_merges(merges_among(keys, revision.changes), relatives_of)
            items = {n: self._item(entries[n]) for n in relatives}
            olds = merged_parts.restructure(plan, items, self.model, self.grid)
            rest = {key: revision.changes[key] for key in keys if key not in plan.owners}
            changed = replace(revision, changes=rest | plan.shapes)
            kept = [entries[n] for n in items if n not in plan.removed]
            self._change_family(kept, changed, items, olds)
            done.update(relatives)
            removed.update(plan.removed)
        self._splices += [(*span, []) for span in merged_parts.removals(self.model, removed)]
        return done

    def _change_family(
        self,
        changed: list[ObjectEntry],
        revision: Revision,
        items: dict[str, Json],
        olds: dict[Key, JsonGeometry],
    ) -> None:
        """Change some objects of one building, and keep the extents and children of those above.

        Args:
            items: by name, the objects that a merge has restructured already.
            olds: the geometry that merged shapes replace.
        """
        above = {e.start: e for entry in changed for e in self.model.lineage(entry)}
        self._items = {
            start: items.get(entry.name) or self._item(entry) for start, entry in above.items()
        }
        self._parts, self._new_points = {}, {}
        for entry in changed:
            self._change(entry, revision, olds)
        for start, entry in above.items():
            item, parts = self._items[start], self._parts.get(start, {})
            if EXTENT in item:
                self._fit_extent(item)
            if entry.name in revision.lods or not self._splice_members(entry, item):
                members = [b",%b:%b" % (dumps(name), dumps(part)) for name, part in parts.items()]
                self._splices.append((start, entry.end, (b"".join([dumps(item), *members]),)))

    def _splice_members(self, entry: ObjectEntry, item: Json) -> bool:
        """Write only the values of an object that differ. False if it has other keys now."""
        old, text = self._item(entry), JsonText(self.model.json.read, entry.end)
        if old.keys() != item.keys():
            return False

        def visit(key: str, at: int) -> int:
            end = text.value(at)[1]
            if item[key] != old[key]:
                self._splices.append((at, end, [dumps(item[key])]))
            return end

        if item != old:
            text.members(entry.start, visit)
        return True

    def _fit_extent(self, item: Json) -> None:
        """Make an object's extent fit it and its descendants. With instances, it only grows."""
        new = {name: part for parts in self._parts.values() for name, part in parts.items()}
        waiting, geometries = [item], []
        seen: set[str] = set()
        for each in waiting:
            listed, names = each.get("geometry"), each.get("children")
            geometries += (
                [g for g in listed if isinstance(g, dict)] if isinstance(listed, list) else []
            )
            for name in set(map(str, names if isinstance(names, list) else ())) - seen:
                seen.add(name)
                if entry := self.model.by_id.get(name):
                    waiting.append(self._items.get(entry.start) or self.model.item(entry))
                elif name in new:
                    waiting.append(new[name])
        indices = {i for g in geometries for i in leaves(g.get("boundaries")) if type(i) is int}
        stored = self.model.pool.vertices
        old = (
            stored[[i for i in indices if 0 <= i < len(stored)]] * self.grid.scale
            + self.grid.translate
        )
        points = np.vstack([old, *(self._new_points[i] for i in indices & self._new_points.keys())])
        grow = any(g.get("type") == "GeometryInstance" for g in geometries)
        if box := extents.updated(item[EXTENT], points, self.grid.system, grow):
            item[EXTENT] = box[0] + box[1]

    def _change(
        self, entry: ObjectEntry, revision: Revision, olds: dict[Key, JsonGeometry]
    ) -> None:
        """Give an object its new shapes."""
        item = self._items[entry.start]
        readers = self.reader.geometries(self.model, entry, item, self.grid)
        instances = self.reader.instances(entry, item)
        listed = item.get("geometry", [])
        if not isinstance(listed, list):
            item["geometry"] = listed = [listed]
        parts: list[list[Json]] = []
        for lod in sorted(revision.lods.get(entry.name, ())):
            key = entry.name, lod
            old = olds.get(key) or (readers[lod](True) if lod in readers else JsonGeometry())
            if not old.faces:
                raise no_such_unit(self.reader.name, key)
            if key in revision.changes:
                lod_value = old.geometries[0].get("lod", self._lod_value(1))
                made = self._geometries(entry, old, revision.changes[key], lod_value, parts, True)
                gone = [instances[lod]] if instances else old.geometries
                places = [n for n, g in enumerate(listed) if any(g is o for o in gone)]
                for place in reversed(places):
                    listed[place : place + 1] = made if place == places[0] else []
            if key in revision.added and any(name[0] == "2" for name in geometry.by_lod(item)):
                revision.notes.add(HAS_LOD2.format(entry.name))
            elif key in revision.added:
                listed += self._geometries(
                    entry, old, revision.added[key], self._lod_value(2), parts, False
                )
        ids = provenance.part_ids(entry.id, lambda name: name in self._made or name in self._names)
        whole = self.model.lineage(entry)[: 1 + entry.kind.endswith("Part")][-1]
        parent, kind = self._items[whole.start], f"{entry.kind.removesuffix('Part')}Part"
        for geometries in parts:  # those of a part become its siblings
            self._made.add(name := next(ids))
            children = parent.get("children")
            parent["children"] = [*children, name] if isinstance(children, list) else [name]
            part = {"type": kind, "parents": [whole.id], "geometry": geometries}
            self._parts.setdefault(entry.start, {})[name] = part

    def _relocate_images(self, relocate: Callable[[str], str]) -> None:
        """Rewrite the paths of the texture images."""
        textures = self.model.get("appearance/textures")
        moved = False
        for texture in textures if isinstance(textures, list) else ():
            image = texture.get("image") if isinstance(texture, dict) else None
            if isinstance(image, str) and relocate(image) != image:
                texture["image"], moved = relocate(image), True
        if moved:
            self._splices.append((*self.model.spans["appearance/textures"], [dumps(textures)]))

    def _geometries(
        self,
        entry: ObjectEntry,
        old: JsonGeometry,
        shape: Shape,
        lod: Any,
        parts: list[list[Json]],
        main: bool,
    ) -> list[Json]:
        """The object's own geometries for a shape. Those of further bodies are put in `parts`."""
        builder = GeometryBuilder(old, shape.polygons, self._indexer(old), self._uv_indexer(old))
        points = old.frame.to_file(np.concatenate([p.rings[0] for p in shape.polygons]))
        self.reach = extents.corners_of(self.reach, points)
        bodies = provenance.solids_by_part(shape, old.shape, old.declared)
        aggregate = "CompositeSolid"
        stays = old.declared == "MultiSolid" and provenance.only_relabelled(shape, old.shape)
        if stays or (entry.kind not in STRUCTURES and len(bodies) > 1):
            bodies, aggregate = [shape.solids], "MultiSolid"
        made = []
        if len(bodies[0]) == 1 and not stays:
            made.append(builder.geometry("Solid", lod, bodies[0][0], main))
        elif shape.solids:
            made.append(builder.geometry(aggregate, lod, bodies[0], main))
        if shape.surfaces:
            kind = provenance.surface_type(shape, old.declared)
            made.append(builder.geometry(kind, lod, shape.surfaces, main and not made))
        for number, (solid,) in enumerate(bodies[1:]):
            if number == len(parts):
                parts.append([])
            parts[number].append(builder.geometry("Solid", lod, solid, False))
        return made

    def _indexer(self, old: JsonGeometry) -> Callable[[Floats], list[int]]:
        listed = (index for face in old.faces for ring in face.rings for index in ring)
        indices = [index if type(index) is int else int(float(index)) for index in listed]
        row_of = cache(lambda: self.grid.storing(old.frame))  # many repairs add no vertex

        def add(point: Floats) -> int:
            self._new_points[self._vertices.count] = old.frame.to_file(point)
            return self._vertices.add(row_of()(point))

        if old.is_instance:  # the template's vertices are in no list that an object can use
            return provenance.vertex_indexer(Shape(), [], add)
        return provenance.vertex_indexer(old.shape, indices, add)

    def _uv_indexer(self, old: JsonGeometry) -> Callable[[Floats], list[int]]:
        @cache
        def inputs() -> dict[tuple[float, ...], int]:
            rows, indices = [np.empty((0, 2))], []
            for face, polygon in zip(old.faces, old.shape.polygons, strict=True):
                for theme, rings in polygon.uvs.items():
                    for uvs, listed in zip(rings, face.textures[theme], strict=False):
                        rows.append(uvs)
                        indices += listed[1 : len(uvs) + 1]
            keys = zip(*np.concatenate(rows).T.tolist(), strict=True)
            return dict(zip(keys, indices, strict=True))

        def index(uvs: Floats) -> list[int]:
            known, indices = inputs(), []
            for u, v in uvs.tolist():
                key = (u, v) if (u, v) in known else (round(u, 7), round(v, 7))
                if key not in known:
                    known[key] = self._uvs.add(list(key))
                indices.append(known[key])
            return indices

        return index

    def _refined(self) -> Iterator[bytes]:
        vertices = self.model.pool.vertices
        for start in range(0, len(vertices), _ROWS_AT_ONCE):
            rows = (vertices[start : start + _ROWS_AT_ONCE] * self.grid.finer).tolist()
            whole = [[int(v) if v.is_integer() else v for v in row] for row in rows]
            yield b"," * bool(start) + dumps(whole)[1:-1].replace(b"NaN", b"null")

    def _lod_value(self, lod: int) -> int | str:
        return lod if self.reader.version.startswith(("0", "1.0")) else str(lod)


class _AppendedRows:
    """The rows that are added to the end of a JSON list that has `count` already."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._waiting: list[list[Any]] = []
        self._blocks: list[bytes] = []

    def add(self, row: list[Any]) -> int:
        """Add a row, and return its index."""
        self._waiting.append(row)
        self.count += 1
        if len(self._waiting) == _ROWS_AT_ONCE:
            self._flush()
        return self.count - 1

    def blocks(self) -> list[bytes]:
        """The text to put before the list's closing bracket."""
        self._flush()
        return self._blocks

    def _flush(self) -> None:
        if rows := self._waiting:
            self._blocks.append(b"," * (self.count > len(rows)) + dumps(rows)[1:-1])
            self._waiting = []
