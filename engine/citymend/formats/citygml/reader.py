"""Reading a CityGML file, a chunk at a time."""

import re
from collections.abc import Iterator
from functools import cached_property

from citymend.formats.citygml import geometry
from citymend.formats.citygml.appearance import ExternalTextures, Textures
from citymend.formats.citygml.chunks import Chunk, ChunkedFile, has_building
from citymend.formats.citygml.fragment import GmlFragment, building_ids
from citymend.formats.citygml.index import IdIndex
from citymend.formats.citygml.objects import items_of, objects_in
from citymend.formats.citygml.properties import XlinkResolver, geometry_properties
from citymend.formats.citygml.tags import Element, id_of
from citymend.formats.crs import SAMPLE_RINGS, CoordinateSystem
from citymend.formats.document import CityObject
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames, StreamedNames
from citymend.formats.source import BLOCK, Source
from citymend.model.arrays import Floats

_SYSTEM = re.compile(rb"""srsName\s*=\s*["']([^"']+)""")
_NOTES = 10  # notes, after which all further dangling links share one
_SAMPLED_SYSTEMS = 64  # reference systems that are sampled, as each costs a pass over the file


class Reader:
    """Reads the objects of a CityGML file. It is the `FileContext` of every chunk.

    The indexes are made when first needed.
    """

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options = source, options
        self.chunks = ChunkedFile(source, options.all_objects)
        found = _SYSTEM.search(source.read(0, BLOCK))
        self.crs = found[1].decode(errors="replace") if found else None
        self._systems: dict[str | None, CoordinateSystem] = {}
        self._names = StreamedNames()
        self._unscaled = CoordinateSystem(None, ReadOptions(), (), source.notes.add)

    @cached_property
    def index(self) -> IdIndex:
        """The index of the file's ids."""
        return IdIndex(self.chunks)

    @cached_property
    def external(self) -> ExternalTextures:
        """The textures that are not stored with their buildings."""
        return ExternalTextures(self.chunks)

    @property
    def names(self) -> ObjectNames:
        """The unique name and the place of each object in the file."""
        return self._names.get(self._named())

    def objects(self, detailed: bool) -> Iterator[tuple[int, CityObject]]:
        """Yield each chosen object with the end offset of its chunk."""
        for chunk, data, names, root in self._named():
            for item in self.objects_of(chunk, data, names, detailed, root):
                yield chunk.end, item

    def fragments(self) -> Iterator[GmlFragment]:
        """The chunks that have objects, as fragments for workers."""
        for chunk, data, names, _ in self._named():
            if names:
                ring_textures = self.external.of_chunk(data) if self.options.textures else {}
                doctype, system = self.chunks.doctype, self.system(data)
                yield GmlFragment(chunk, data, doctype, names, ring_textures, system, self.options)

    def objects_of(
        self, chunk: Chunk, data: bytes, names: list[str], detailed: bool, root: Element = None
    ) -> Iterator[CityObject]:
        """The chosen objects of one chunk, given the names of all that it has."""
        root = self.chunks.parse(chunk, data, layout=False) if root is None else root
        named = dict(zip(self.items(root), names, strict=True))
        return objects_in(data, root, named, self, self.options, detailed)

    def object(self, name: str) -> CityObject | None:
        """One object, with its attributes and images."""
        names = self._names.get(self._named(), name)
        found = names.find(name)
        if found is None:
            return None
        chunk = self.index.chunk(found[0])
        data = self.source.read(chunk.start, chunk.end)
        own = [known for _, known in sorted(names.at(chunk.start).items())]
        objects = self.objects_of(chunk, data, own, True, self.chunks.parse(chunk, data))
        return next((item for item in objects if item.id == name), None)

    def items(self, root: Element) -> list[Element]:
        """The objects of a chunk that can have units, in file order."""
        return items_of(root, self.options.all_objects)

    def note(self, sentence: str) -> None:
        """Tell the user of something that had to be assumed."""
        self.source.notes.add(sentence)

    def note_dangling(self, name: str, link: str) -> None:
        """Tell the user that a link in an object leads to nothing."""
        if len(self.source.notes) < _NOTES:
            self.note(f"In {name}, the link {link} leads to nothing, so that face is missing.")
        else:
            self.note("More links lead to nothing, and count as missing faces.")

    def links(self, root: Element) -> XlinkResolver:
        """The xlink resolver for a parsed chunk."""

        def elsewhere(name: str) -> Element | None:
            found = self.index.element(name)
            return None if found is None else found[1]

        return XlinkResolver(root, elsewhere)

    def textures(self) -> Textures | None:
        """The texture lookup for a chunk; None if the file has no textures."""
        return Textures(self.external.get) if self.external.somewhere else None

    def system(self, data: bytes) -> CoordinateSystem:
        """The coordinate system of a chunk: the one that it names, or else the file's."""
        name = self._system_name(data)
        if name not in self._systems:
            sample = self._sample(name) if len(self._systems) < _SAMPLED_SYSTEMS else []
            self._systems[name] = CoordinateSystem(name, self.options, sample, self.note, True)
        return self._systems[name]

    def _system_name(self, data: bytes) -> str | None:
        at = data.find(b"srsName")
        found = _SYSTEM.match(data, at) if at >= 0 else None
        return found[1].decode() if found else self.crs

    def _sample(self, name: str | None) -> list[Floats]:
        """The rings of the first object in a system, whichever objects are chosen."""
        for chunk, data in self._with_objects():
            if self._system_name(data) != name:
                continue
            root = self.chunks.parse(chunk, data, layout=False)
            links = self.links(root)
            for item in self.items(root):
                for properties in geometry_properties(item, links).values():
                    got = geometry.read(properties, links, self._unscaled, None)
                    if got.faces:
                        polygons = got.shape.polygons[:SAMPLE_RINGS]
                        return [got.frame.to_file(polygon.rings[0]) for polygon in polygons]
        return []

    def _with_objects(self) -> Iterator[tuple[Chunk, bytes]]:
        for chunk, data in self.chunks:
            if has_building(data) or (self.options.all_objects and b"lod" in data):
                yield chunk, data

    def _named(self) -> Iterator[tuple[Chunk, bytes, list[str], Element]]:
        """Each chunk with the names of its objects, and its root if it had to be parsed."""
        names = self._names.partial = ObjectNames()
        plain = not (self.options.all_objects or self.chunks.doctype)
        for chunk, data in self._with_objects():
            root, ids = None, building_ids(data) if plain else None
            if ids is None:
                root = self.chunks.parse(chunk, data, layout=False)
                ids = list(map(id_of, self.items(root)))
            own = [names.add(given, chunk.start, rank) for rank, given in enumerate(ids)]
            yield chunk, data, own, root
        self._names.complete = names
