"""A chunk of CityGML with all that a worker needs to parse it into units."""

import re
from dataclasses import dataclass

from citymend.formats.citygml.appearance import TEXTURED, RingTexture, Textures
from citymend.formats.citygml.chunks import Chunk, DamagedXml, parse_alone
from citymend.formats.citygml.objects import items_of, objects_in
from citymend.formats.citygml.properties import XlinkResolver
from citymend.formats.citygml.tags import Element
from citymend.formats.crs import CoordinateSystem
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


class _NeedsFile(Exception):
    """A chunk cannot be read without the rest of its file."""


def _elsewhere(name: str) -> Element:
    raise _NeedsFile


@dataclass(frozen=True, slots=True)
class GmlFragment:
    """A `formats.document.Fragment` of CityGML. It is also its own `FileContext`.

    Attributes:
        names: of its objects, in order.
        ring_textures: the texture coordinates for its rings that stand elsewhere in the file.
    """

    chunk: Chunk
    data: bytes
    doctype: bytes
    names: list[str]
    ring_textures: dict[str, list[RingTexture]]
    coordinates: CoordinateSystem
    options: ReadOptions

    @property
    def size(self) -> int:
        return len(self.data) // _BYTES_PER_POLYGON

    def units(self) -> list[Unit] | None:
        units = self.skimmed()
        return self.parsed() if units is None else units

    def skimmed(self) -> list[Unit] | None:
        """Read its units with the compiled reader; None if that declines."""
        options = self.options
        textured = options.textures and self.textures()
        if textured or self.doctype or options.ids or options.all_objects:
            return None
        from citymend.formats.citygml.skim.units import skim  # the client needs no numba

        units = skim(self.chunk, self.data, self.names, self.coordinates)
        return units and [u for u in units if options.wants_lod(u.lod) and options.wants_place(u)]

    def parsed(self) -> list[Unit] | None:
        """Read its units with lxml; None if they need the rest of the file."""
        try:
            root = parse_alone(self.chunk, self.data, self.doctype, layout=False)
            named = dict(zip(items_of(root, self.options.all_objects), self.names, strict=True))
            found = objects_in(self.data, root, named, self, self.options, False)
            return [unit for item in found for unit in item.units]
        except (DamagedXml, _NeedsFile):
            return None

    def links(self, root: Element) -> XlinkResolver:
        return XlinkResolver(root, _elsewhere)

    def textures(self) -> Textures | None:
        textured = self.ring_textures or TEXTURED in self.data
        return Textures(self.ring_textures.get) if textured else None

    def system(self, data: bytes) -> CoordinateSystem:
        return self.coordinates

    def note(self, sentence: str) -> None:
        raise _NeedsFile

    def note_dangling(self, name: str, link: str) -> None:
        raise _NeedsFile
