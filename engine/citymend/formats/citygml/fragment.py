"""Reading the city objects of one chunk of CityGML, in a worker or beside the open file."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NoReturn

from citymend.formats.citygml import geometry
from citymend.formats.citygml.appearance import TEXTURED, RingTexture, Textures
from citymend.formats.citygml.attributes import attributes_of
from citymend.formats.citygml.chunks import Chunk, DamagedXml, parse_alone
from citymend.formats.citygml.properties import (
    BOUNDS,
    BUILDINGS,
    PROPERTIES,
    XlinkResolver,
    geometry_properties,
)
from citymend.formats.citygml.tags import LOCAL, Element, id_of, local
from citymend.formats.crs import CoordinateSystem
from citymend.formats.document import CityObject
from citymend.formats.notes import TEMPLATES
from citymend.formats.options import ReadOptions
from citymend.model.unit import Unit

_BYTES_PER_POLYGON = 1000  # of typical CityGML; only for sharing out work
_START = re.compile(rb"Building(?<=[<:]Building)(?:Part)?(?=[\s/>])")
_PLAIN = re.compile(rb"""<(?:[\w.-]+:)?\w+(?:\s+gml:id=(?:"([^"&\s]*)"|'([^'&\s]*)'))?\s*/?>""")


def building_ids(data: bytes) -> list[str | None] | None:
    """The id of each building and part, in order, or None if only parsing can tell.

    That is so if a comment might hide one, or a tag holds more than a plain `gml:id`.
    """
    if (b"!" in data and b"<!" in data) or (b"?" in data and b"<?" in data):
        return None
    ids: list[str | None] = []
    for found in _START.finditer(data):
        at = found.start()
        opening = data.rfind(b"<", 0, at)
        if data.startswith(b"</", opening) or data.find(b">", opening, at) >= 0:
            continue
        tag = _PLAIN.match(data, opening)
        if tag is None:
            return None
        ids.append((tag[1] or tag[2] or b"").decode() or None)
    return ids


def items_of(root: Element, all_objects: bool) -> list[Element]:
    """The objects of a chunk that can have units, in file order."""
    if not all_objects:
        return list(root.iter(*BUILDINGS))
    owners = {e.getparent() for e in root.iter("*") if LOCAL[e.tag] in PROPERTIES}
    return [
        element
        for element in root.iterdescendants("*")
        if local(element) in ("Building", "BuildingPart")
        or (
            local(element.getparent()) not in BOUNDS
            and (element in owners or any(s in owners for s in element.iterfind("{*}boundedBy/*")))
        )
    ]


class _NeedsFile(Exception):
    """A chunk cannot be read without the rest of its file."""


def _needs_file(_: str) -> NoReturn:
    raise _NeedsFile


@dataclass(frozen=True, slots=True)
class GmlFragment:
    """A `formats.document.Fragment` of CityGML.

    Attributes:
        names: of its objects, in order.
        ring_textures: the texture coordinates for its rings that stand elsewhere in the file.
    """

    chunk: Chunk
    data: bytes
    doctype: bytes
    names: list[str]
    coordinates: CoordinateSystem
    options: ReadOptions
    ring_textures: dict[str, list[RingTexture]] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.data) // _BYTES_PER_POLYGON

    def units(self) -> list[Unit] | None:
        units = self.skimmed()
        return self.parsed() if units is None else units

    def skimmed(self) -> list[Unit] | None:
        """Read its units with the compiled reader; None if that declines."""
        options = self.options
        if self._is_textured() or self.doctype or options.ids or options.all_objects:
            return None
        from citymend.formats.citygml.skim.units import skim  # the client needs no numba

        units = skim(self.chunk, self.data, self.names, self.coordinates)
        return units and [u for u in units if options.wants_lod(u.lod) and options.wants_place(u)]

    def parsed(self) -> list[Unit] | None:
        """Read its units with lxml; None if they need the rest of the file."""
        try:
            root = parse_alone(self.chunk, self.data, self.doctype, layout=False)
            textures = Textures(self.ring_textures.get) if self._is_textured() else None
            found = self.objects(root, XlinkResolver(root, _needs_file), textures, _needs_file)
            return [unit for item in found for unit in item.units]
        except (DamagedXml, _NeedsFile):
            return None

    def objects(
        self,
        root: Element,
        links: XlinkResolver,
        textures: Textures | None,
        note: Callable[[str], None],
        detailed: bool = False,
    ) -> Iterator[CityObject]:
        """The chosen objects of the parsed chunk; if `detailed`, with attributes and images."""
        options = self.options
        named = dict(zip(items_of(root, options.all_objects), self.names, strict=True))
        for item, name in named.items():
            ancestors = [other for other in item.iterancestors() if other in named]
            lineage = (n for e in (item, *ancestors) for n in (named[e], id_of(e) or ""))
            if not options.wants_object(lineage):
                continue
            buildings = [other for other in ancestors if local(other).startswith("Building")]
            found = CityObject(name, local(item), named[buildings[-1]] if buildings else None)
            if detailed:
                found.attributes = attributes_of(item)
            by_lod = geometry_properties(item, links)
            for lod in filter(options.wants_lod, by_lod):
                read = geometry.read(by_lod[lod], links, self.coordinates, textures)
                found.add_unit(lod, read, options)
                for link in read.dangling[:1]:
                    note(f"In {name}, the link {link} leads to nothing, so that face is missing.")
                if detailed and textures is not None:
                    images = (textures.images(face.element, face.rings) for face in read.faces)
                    found.images[lod] = {at: image for at, image in enumerate(images) if image}
            is_bare = not by_lod and found.kind.startswith("Building")
            if is_bare and any("ImplicitRep" in local(child) for child in item):
                note(TEMPLATES)
            yield found

    def _is_textured(self) -> bool:
        return self.options.textures and bool(self.ring_textures or TEXTURED in self.data)
