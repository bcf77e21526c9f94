"""A CityGML file."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

from citymend.formats import kinds
from citymend.formats.citygml import geometry
from citymend.formats.citygml.appearance import ExternalTextures, Materials, Textures
from citymend.formats.citygml.chunks import Chunk, ChunkedFile, has_building
from citymend.formats.citygml.fragment import GmlFragment, building_ids, items_of
from citymend.formats.citygml.index import IdIndex, links_of
from citymend.formats.citygml.merged_parts import relatives_of
from citymend.formats.citygml.properties import XlinkResolver, geometry_properties
from citymend.formats.citygml.tags import Element, id_of
from citymend.formats.coordinates import CoordinateSystem
from citymend.formats.crs import CoordinateError, coordinate_errors, look_up_crs
from citymend.formats.document import CityObject, Fragment, Relative, Revision
from citymend.formats.edited import EditedDocument
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames, StreamedNames
from citymend.formats.source import BLOCK, Source, resource_errors
from citymend.model.arrays import Floats
from citymend.model.unit import Unit

_VERSION = re.compile(rb"opengis\.net/citygml/(?:building/)?(\d\.\d)")
_SYSTEM = re.compile(rb"""srsName\s*=\s*["']([^"']+)""")
_GEOMETRY_SYSTEM = re.compile(
    rb"[<:](?:\w*Solid|\w*Surface|Shell|Polygon|posList)\s[^<>]*?" + _SYSTEM.pattern
)
_GEOMETRY = re.compile(rb"[<:](?:LinearRing|LineString|Point|posList)[\s>]")
_MEMBER = re.compile(
    rb"(?:cityObjectMember|featureMembers?|[<:]member)\b[^<>]*>\s*<(?:[\w.-]+:)?([A-Z]\w*)"
)
_NOTES = 10  # notes, after which all further dangling links share one
_SAMPLED_SYSTEMS = 64  # reference systems that are sampled, as each costs a pass over the file


class CityGmlDocument(EditedDocument):
    """CityGML 1.0, 2.0 or 3.0. Only one member is in memory at a time.

    The indexes are made when first needed.
    """

    format = kinds.CITYGML

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self.chunks = chunks = ChunkedFile(source, options.other_types)
        version = _VERSION.search(source.read(chunks.root_at, chunks.root_at + BLOCK))
        if version is None and not chunks.root_name.endswith(b"CityModel"):
            root = chunks.root_name[:80].decode(errors="replace")
            raise source.error(f"it is XML with the root {root}, not CityGML")
        self.version = version[1].decode() if version else ""
        system = _SYSTEM.search(source.read(0, BLOCK))
        self._first_system = system[1].decode(errors="replace") if system else None
        self.crs = options.crs or self._first_system
        self._systems: dict[str | None, CoordinateSystem] = {}
        self._names = StreamedNames()
        self._materials = Materials(chunks)
        tail = source.read(max(source.size - BLOCK, 0), source.size)
        if b"</" + chunks.root_name not in tail and not chunks.root_tag.endswith(b"/>"):
            raise source.error("the XML is cut off")

    @cached_property
    def index(self) -> IdIndex:
        """The index of the file's ids."""
        return IdIndex(self.chunks)

    @cached_property
    def external(self) -> ExternalTextures:
        """The textures that are not stored with their buildings."""
        return ExternalTextures(self.chunks)

    def fragments(self) -> Iterator[Fragment]:
        with resource_errors(self.path):
            for fragment, _ in self._fragments():
                textures = self.external.of_chunk(fragment.data) if self.options.textures else {}
                yield replace(fragment, ring_textures=textures)

    def units_in(self, fragment: Fragment) -> list[Unit]:
        assert isinstance(fragment, GmlFragment)
        with resource_errors(self.path):
            return [unit for item in self._objects_of(fragment, None, False) for unit in item.units]

    def names(self, needed: str | None = None) -> ObjectNames:
        """The unique name and the place of each object, or at least of the `needed` one."""
        return self._names.get(self._named(), needed)

    def relatives(self, name: str) -> dict[str, Relative]:
        names = self.names(name)
        if (found := names.find(name)) is None:
            return {}
        chunk, data = self.index.chunk(found[0])
        root, linked = self.chunks.parse(chunk, data, layout=False), links_of(data)
        items = items_of(root, self.options)
        return relatives_of(
            items[found[1]],
            dict(zip(items, names.at(chunk.start), strict=True)),
            self.links(root),
            lambda part: part in linked or bool(self.index.referrers(part, True)),
        )

    def links(self, root: Element) -> XlinkResolver:
        """The xlink resolver for a parsed chunk."""
        return XlinkResolver(root, lambda name: self.index.element(name))

    def textures(self) -> Textures | None:
        """The texture lookup for a chunk; None if the file has no textures."""
        return Textures(self.external.get) if self.external.somewhere else None

    def system(self, data: bytes) -> CoordinateSystem:
        """The coordinate system of a chunk: the one that it names, or else the file's."""
        name = self._system_name(data)
        if name not in self._systems:
            sample = self._sample(name) if len(self._systems) < _SAMPLED_SYSTEMS else ()
            with coordinate_errors(self.path):
                system = CoordinateSystem(name, self.options, sample, self.notes.add, gml=True)
            self._systems[name] = system
        return self._systems[name]

    def system_of(self, unit: Unit) -> CoordinateSystem:
        if len(self._systems) == 1:
            return next(iter(self._systems.values()))
        found = self.names(unit.id).find(unit.id)
        return self.system(self.index.chunk(found[0])[1] if found else b"")

    def other_geometry(self) -> list[str]:
        found = (
            _MEMBER.findall(chunk.opening + data) or [data[1:80].split()[0].rpartition(b":")[2]]
            for chunk, data in self.chunks
            if _GEOMETRY.search(data)
        )
        return sorted(
            {name.decode(errors="replace").rstrip(">") for names in found for name in names}
        )

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        for fragment, root in self._fragments():
            yield from self._objects_of(fragment, root, detailed)

    def _object(self, name: str) -> CityObject | None:
        names = self.names(name)
        found = names.find(name)
        if found is None:
            return None
        chunk, data = self.index.chunk(found[0])
        fragment = self._fragment(chunk, data, names.at(chunk.start))
        objects = self._objects_of(fragment, self.chunks.parse(chunk, data), True)
        return next((item for item in objects if item.id == name), None)

    def _edited(self, revision: Revision) -> Iterable[bytes]:
        from citymend.formats.citygml.writer import edited  # validation has no need of it

        return edited(self, revision)

    def _fragments(self) -> Iterator[tuple[GmlFragment, Element]]:
        """Each chunk that has objects, and its root if it had to be parsed."""
        for chunk, data, names, root in self._named():
            self.progress = chunk.end / self.source.size
            if names:
                yield self._fragment(chunk, data, names), root
        self.progress = 1.0

    def _fragment(self, chunk: Chunk, data: bytes, names: list[str]) -> GmlFragment:
        return GmlFragment(chunk, data, self.chunks.doctype, names, self.system(data), self.options)

    def _objects_of(
        self, fragment: GmlFragment, root: Element, detailed: bool
    ) -> Iterator[CityObject]:
        if root is None:
            root = self.chunks.parse(fragment.chunk, fragment.data, layout=False)
        textures = self.textures() if self.options.textures else None
        if detailed and not self.options.crs:
            _check_one_system(fragment)
        materials = self._materials if detailed else None
        return fragment.objects(root, self.links(root), textures, self._note, materials)

    def _note(self, sentence: str) -> None:
        is_one_of_many = len(self.notes) >= _NOTES
        summary = "More links lead to nothing, and count as missing faces."
        self.notes.add(summary if is_one_of_many else sentence)

    def _system_name(self, data: bytes) -> str | None:
        """The system that a chunk's geometry names, or else its envelope, or else the file."""
        named = _SYSTEM.findall(data) if b"srsName" in data else []
        if len(set(named)) > 1:
            named = _GEOMETRY_SYSTEM.findall(data) or named
        return named[0].decode(errors="replace") if named else self._first_system

    def _sample(self, name: str | None) -> Iterator[list[Floats]]:
        """The rings of each object in a system, whichever objects are chosen."""
        unscaled = CoordinateSystem()
        for chunk, data in self._with_objects():
            if self._system_name(data) != name:
                continue
            root = self.chunks.parse(chunk, data, layout=False)
            links = self.links(root)
            for item in items_of(root, self.options):
                for properties in geometry_properties(item, links).values():
                    got = geometry.read(properties, links, unscaled, None)
                    if got.faces:
                        yield got.sample_rings()
                        break

    def _with_objects(self) -> Iterator[tuple[Chunk, bytes]]:
        for chunk, data in self.chunks:
            if has_building(data) or (self.options.other_types and b"lod" in data):
                yield chunk, data

    def _named(self) -> Iterator[tuple[Chunk, bytes, list[str], Element]]:
        """Each chunk with the names of its objects, and its root if it had to be parsed."""
        names = self._names.partial = ObjectNames()
        plain = not (self.options.other_types or self.chunks.doctype)
        for chunk, data in self._with_objects():
            root, ids = None, building_ids(data) if plain else None
            if ids is None:
                root = self.chunks.parse(chunk, data, layout=False)
                ids = list(map(id_of, items_of(root, self.options)))
            own = [names.add(given, chunk.start, rank) for rank, given in enumerate(ids)]
            yield chunk, data, own, root
        self._names.complete = names


def _check_one_system(fragment: GmlFragment) -> None:
    """Refuse to export a building whose geometries name different systems."""
    data = fragment.data
    if b"srsName" in data and len(set(_SYSTEM.findall(data))) > 1:
        names = sorted({name.decode(errors="replace") for name in _GEOMETRY_SYSTEM.findall(data)})
        if len({look_up_crs(name) or name for name in names}) > 1:
            raise CoordinateError(f"{fragment.names[0]} has geometry in {' and '.join(names)}")
