"""Reading a CityGML file, a piece at a time."""

import re
from collections.abc import Iterator
from functools import cached_property

from citymend.formats.citygml import geometry
from citymend.formats.citygml.appearance import DistantTextures, Textures
from citymend.formats.citygml.attributes import attributes_of
from citymend.formats.citygml.geometry import Reading
from citymend.formats.citygml.index import Index
from citymend.formats.citygml.pieces import Piece, Pieces, has_building
from citymend.formats.citygml.structure import BOUNDS, BUILDINGS, Links, holders_of
from citymend.formats.citygml.tags import LOCAL, Element, id_of, local
from citymend.formats.crs import System
from citymend.formats.document import TEMPLATES, CityObject
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import Names
from citymend.formats.source import Source
from citymend.model.arrays import Floats
from citymend.model.unit import Unit

_SYSTEM = re.compile(rb"""srsName\s*=\s*["']([^"']+)""")
_GEOMETRY = re.compile(r"lod[1-4](Solid|MultiSurface|MultiSolid|Geometry|Surface)$")
_NOTES = 10  # past so many, faults of one kind share a sentence
_SAMPLE = 200  # rings


class Reader:
    """What reading and writing share. The indexes are made when first needed."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options = source, options
        self.pieces = Pieces(source, options.all_objects)
        found = _SYSTEM.search(source.read(0, 2**20))
        self.crs = found[1].decode(errors="replace") if found else None
        self._systems: dict[str | None, System] = {}
        self._names: Names | None = None  # of the whole file
        self._reading: Names | None = None  # of as much as has been read
        self._unscaled = System(None, ReadOptions(), (), source.note)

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
        for piece, data, root, named in self._named():
            for item in self.objects_in(data, root, named, self.options, described):
                yield piece.end, item

    def object(self, name: str) -> CityObject | None:
        """One object, with its attributes and images."""
        names = self._reading if self._reading and name in self._reading else self.names
        found = names.find(name)
        if found is None:
            return None
        piece = self.index.piece(found[0])
        data = self.source.read(piece.start, piece.end)
        root = self.pieces.parse(piece, data)
        items = self.items(root)
        named = {items[rank]: known for rank, known in names.at(piece.start).items()}
        objects = self.objects_in(data, root, named, self.options, True)
        return next((item for item in objects if item.id == name), None)

    def objects_in(
        self,
        data: bytes,
        root: Element,
        named: dict[Element, str],
        options: ReadOptions,
        described: bool,
    ) -> Iterator[CityObject]:
        """The chosen objects of one parsed piece."""
        links = self.links(root)
        textures = self.textures() if options.textures else None
        for item, name in named.items():
            ancestors = [other for other in item.iterancestors() if other in named]
            lineage = (n for e in (item, *ancestors) for n in (named[e], id_of(e) or ""))
            if not options.wants_object(lineage):
                continue
            kind = local(item)
            buildings = [other for other in ancestors if local(other).startswith("Building")]
            parent = named[buildings[-1]] if buildings else None
            found = CityObject(
                name, kind, parent, attributes=attributes_of(item) if described else {}
            )
            for lod, got in self.readings(item, data, links, textures, options):
                unit = Unit(
                    name, lod, got.shape, got.frame, got.declared, kind, parent, got.problem
                )
                if got.dangling and len(self.source.notes) < _NOTES:
                    link = got.dangling[0]
                    self.source.note(
                        f"In {name}, the link {link} leads to nothing, so that face is missing."
                    )
                elif got.dangling:
                    self.source.note("More links lead to nothing, and count as missing faces.")
                if (got.faces or got.problem) and options.wants_place(unit):
                    found.units.append(unit)
                if described and textures is not None:
                    images = (textures.images(face.element, face.rings) for face in got.faces)
                    found.images[lod] = {at: image for at, image in enumerate(images) if image}
            implicit = b"ImplicitRep" in data and any("ImplicitRep" in local(e) for e in item)
            if implicit and kind.startswith("Building") and not holders_of(item, links):
                self.source.note(TEMPLATES)
            yield found

    def readings(
        self,
        item: Element,
        data: bytes,
        links: Links,
        textures: Textures | None,
        options: ReadOptions,
    ) -> Iterator[tuple[str, Reading]]:
        """An object's geometry at each chosen LoD."""
        for lod, holders in holders_of(item, links).items():
            if options.wants_lod(lod):
                yield lod, geometry.read(holders, links, self.system(data), textures)

    def items(self, root: Element) -> list[Element]:
        """The objects of a piece that can have units, in file order."""
        if not self.options.all_objects:
            return list(root.iter(*BUILDINGS))
        owners = {e.getparent() for e in root.iter("*") if _GEOMETRY.match(LOCAL[e.tag])}
        return [
            element
            for element in root.iterdescendants("*")
            if local(element) in ("Building", "BuildingPart")
            or (
                local(element.getparent()) not in BOUNDS
                and (
                    element in owners
                    or any(s in owners for s in element.iterfind("{*}boundedBy/*"))
                )
            )
        ]

    def links(self, root: Element) -> Links:
        """What follows the links of a parsed piece."""

        def elsewhere(name: str) -> Element | None:
            found = self.index.element(name)
            return None if found is None else found[1]

        return Links(root, elsewhere)

    def textures(self) -> Textures | None:
        """What finds the textures of a piece; None if it can have none."""
        return Textures(self.distant) if self.distant.somewhere else None

    def system(self, data: bytes) -> System:
        """The coordinate system of a piece: the one that it names, or else the file's."""
        name = self._system_name(data)
        if name not in self._systems:
            sample = self._sample(name) if len(self._systems) < 64 else []
            self._systems[name] = System(name, self.options, sample, self.source.note, True)
        return self._systems[name]

    def _system_name(self, data: bytes) -> str | None:
        at = data.find(b"srsName")
        found = _SYSTEM.match(data, at) if at >= 0 else None
        return found[1].decode() if found else self.crs

    def _sample(self, name: str | None) -> list[Floats]:
        """The rings of the first object in a system, whichever objects are chosen."""
        for _, data, root in self._parsed():
            if self._system_name(data) != name:
                continue
            links = self.links(root)
            for item in self.items(root):
                for holders in holders_of(item, links).values():
                    got = geometry.read(holders, links, self._unscaled, None)
                    if got.faces:
                        polygons = got.shape.polygons[:_SAMPLE]
                        return [got.frame.to_file(polygon.rings[0]) for polygon in polygons]
        return []

    def _parsed(self) -> Iterator[tuple[Piece, bytes, Element]]:
        for piece, data in self.pieces:
            if has_building(data) or (self.options.all_objects and b"lod" in data):
                yield piece, data, self.pieces.parse(piece, data, layout=False)

    def _named(self) -> Iterator[tuple[Piece, bytes, Element, dict[Element, str]]]:
        names = self._reading = Names()
        for piece, data, root in self._parsed():
            items = enumerate(self.items(root))
            yield (
                piece,
                data,
                root,
                {e: names.add(id_of(e), piece.start, rank) for rank, e in items},
            )
        self._names = names
