"""Reading a CityGML file, a piece at a time."""

import re
from collections.abc import Iterator
from functools import cached_property

from citymend.formats.citygml import geometry
from citymend.formats.citygml.appearance import DistantTextures, Textures
from citymend.formats.citygml.fragment import GmlFragment, building_ids
from citymend.formats.citygml.index import Index
from citymend.formats.citygml.objects import items_of, objects_in
from citymend.formats.citygml.pieces import Piece, Pieces, has_building
from citymend.formats.citygml.structure import Links, holders_of
from citymend.formats.citygml.tags import Element, id_of
from citymend.formats.crs import SAMPLE_RINGS, System
from citymend.formats.document import CityObject
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import Names
from citymend.formats.source import BLOCK, Source
from citymend.model.arrays import Floats

_SYSTEM = re.compile(rb"""srsName\s*=\s*["']([^"']+)""")
_NOTES = 10  # notes, after which all further dangling links share one
_SAMPLED_SYSTEMS = 64  # reference systems that are sampled, as each costs a pass over the file


class Reader:
    """What reading and writing share: the `Surroundings` of every piece.

    The indexes are made when first needed.
    """

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options = source, options
        self.pieces = Pieces(source, options.all_objects)
        found = _SYSTEM.search(source.read(0, BLOCK))
        self.crs = found[1].decode(errors="replace") if found else None
        self._systems: dict[str | None, System] = {}
        self._names: Names | None = None  # of the whole file
        self._reading: Names | None = None  # of as much as has been read
        self._unscaled = System(None, ReadOptions(), (), source.notes.add)

    @cached_property
    def index(self) -> Index:
        """Where each id is."""
        return Index(self.pieces)

    @cached_property
    def distant(self) -> DistantTextures:
        """The textures that are not stored with their buildings."""
        return DistantTextures(self.pieces)

    @property
    def names(self) -> Names:
        """Where each object is, by the name that its units have."""
        if self._names is None:
            for _ in self._named():
                pass
        assert self._names is not None
        return self._names

    def objects(self, described: bool) -> Iterator[tuple[int, CityObject]]:
        """The chosen objects after the ends of their pieces; `described`, with attributes."""
        for piece, data, names, root in self._named():
            for item in self.objects_of(piece, data, names, described, root):
                yield piece.end, item

    def fragments(self) -> Iterator[GmlFragment]:
        """The pieces that have objects, each with what it takes to read it elsewhere."""
        for piece, data, names, _ in self._named():
            if names:
                patches = self.distant.of_piece(data) if self.options.textures else {}
                doctype, system = self.pieces.doctype, self.system(data)
                yield GmlFragment(piece, data, doctype, names, patches, system, self.options)

    def objects_of(
        self, piece: Piece, data: bytes, names: list[str], described: bool, root: Element = None
    ) -> Iterator[CityObject]:
        """The chosen objects of one piece, given the names of all that it has."""
        root = self.pieces.parse(piece, data, layout=False) if root is None else root
        named = dict(zip(self.items(root), names, strict=True))
        return objects_in(data, root, named, self, self.options, described)

    def object(self, name: str) -> CityObject | None:
        """One object, with its attributes and images."""
        names = self._reading if self._reading and name in self._reading else self.names
        found = names.find(name)
        if found is None:
            return None
        piece = self.index.piece(found[0])
        data = self.source.read(piece.start, piece.end)
        own = [known for _, known in sorted(names.at(piece.start).items())]
        objects = self.objects_of(piece, data, own, True, self.pieces.parse(piece, data))
        return next((item for item in objects if item.id == name), None)

    def items(self, root: Element) -> list[Element]:
        """The objects of a piece that can have units, in file order."""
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

    def links(self, root: Element) -> Links:
        """What follows the links of a parsed piece."""

        def elsewhere(name: str) -> Element | None:
            found = self.index.element(name)
            return None if found is None else found[1]

        return Links(root, elsewhere)

    def textures(self) -> Textures | None:
        """What finds the textures of a piece; None if it can have none."""
        return Textures(self.distant.get) if self.distant.somewhere else None

    def system(self, data: bytes) -> System:
        """The coordinate system of a piece: the one that it names, or else the file's."""
        name = self._system_name(data)
        if name not in self._systems:
            sample = self._sample(name) if len(self._systems) < _SAMPLED_SYSTEMS else []
            self._systems[name] = System(name, self.options, sample, self.source.notes.add, True)
        return self._systems[name]

    def _system_name(self, data: bytes) -> str | None:
        at = data.find(b"srsName")
        found = _SYSTEM.match(data, at) if at >= 0 else None
        return found[1].decode() if found else self.crs

    def _sample(self, name: str | None) -> list[Floats]:
        """The rings of the first object in a system, whichever objects are chosen."""
        for piece, data in self._with_objects():
            if self._system_name(data) != name:
                continue
            root = self.pieces.parse(piece, data, layout=False)
            links = self.links(root)
            for item in self.items(root):
                for holders in holders_of(item, links).values():
                    got = geometry.read(holders, links, self._unscaled, None)
                    if got.faces:
                        polygons = got.shape.polygons[:SAMPLE_RINGS]
                        return [got.frame.to_file(polygon.rings[0]) for polygon in polygons]
        return []

    def _with_objects(self) -> Iterator[tuple[Piece, bytes]]:
        for piece, data in self.pieces:
            if has_building(data) or (self.options.all_objects and b"lod" in data):
                yield piece, data

    def _named(self) -> Iterator[tuple[Piece, bytes, list[str], Element]]:
        """Each piece with the names of its objects, and its root if it had to be parsed."""
        names = self._reading = Names()
        plain = not (self.options.all_objects or self.pieces.doctype)
        for piece, data in self._with_objects():
            root, ids = None, building_ids(data) if plain else None
            if ids is None:
                root = self.pieces.parse(piece, data, layout=False)
                ids = list(map(id_of, self.items(root)))
            own = [names.add(given, piece.start, rank) for rank, given in enumerate(ids)]
            yield piece, data, own, root
        self._names = names
