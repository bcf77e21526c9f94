"""Reading the city objects of one chunk of CityGML, in a worker or beside the open file."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NoReturn

from citymend.formats.citygml import geometry
from citymend.formats.citygml.appearance import TEXTURED, Materials, RingTexture, Textures
from citymend.formats.citygml.attributes import attributes_of
from citymend.formats.citygml.chunks import Chunk, DamagedXml, parse_alone
from citymend.formats.citygml.properties import (
    BOUNDS,
    BUILDINGS,
    INSTANCES,
    PROPERTIES,
    XlinkResolver,
    geometry_properties,
)
from citymend.formats.citygml.tags import HREF, LOCAL, Element, id_of, local, referent
from citymend.formats.citygml.xal import read_address
from citymend.formats.coordinates import CoordinateSystem
from citymend.formats.document import CityObject, Material
from citymend.formats.options import STRUCTURES, ReadOptions
from citymend.model.unit import Unit

_BYTES_PER_POLYGON = 1000  # of typical CityGML; only for sharing out work
_NAMED_LINKS = 20  # dangling links of one object that a note names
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


def items_of(root: Element, options: ReadOptions) -> list[Element]:
    """The objects of a chunk that can have units, in file order."""
    if not options.other_types:
        return list(root.iter(*BUILDINGS))
    owners = {e.getparent() for e in root.iter("*") if LOCAL[e.tag] in PROPERTIES}

    def is_item(element: Element) -> bool:
        kind = local(element)
        if not options.wants_type(kind) or local(element.getparent()) in BOUNDS:
            return False
        if kind in STRUCTURES or element in owners:
            return True
        if options.names_type(kind) and any(LOCAL[child.tag] in INSTANCES for child in element):
            return True
        return any(s in owners for child in element if local(child) in BOUNDS for s in child)

    return list(filter(is_item, root.iterdescendants("*")))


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
        if self._is_textured() or self.doctype or options.ids or options.other_types:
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
        materials: Materials | None = None,
    ) -> Iterator[CityObject]:
        """The chosen objects of the parsed chunk; given `materials`, in full for an export."""
        options = self.options
        named = dict(zip(items_of(root, options), self.names, strict=True))
        for item, name in named.items():
            ancestors = [other for other in item.iterancestors() if other in named]
            lineage = (n for e in (item, *ancestors) for n in (named[e], id_of(e) or ""))
            if not options.wants_object(lineage):
                continue
            wholes = [other for other in ancestors if local(other).startswith(STRUCTURES)]
            parent = named[wholes[-1]] if wholes else None
            found = CityObject(name, local(item), parent, system=self.coordinates)
            if materials:
                found.attributes, found.addresses = attributes_of(item), _addresses(item, links)
            by_lod = geometry_properties(item, links)
            dangling, links.missing = links.missing, []
            for lod in filter(options.wants_lod, by_lod):
                read = geometry.read(by_lod[lod], links, self.coordinates, textures)
                found.add_unit(lod, read, options)
                dangling += read.dangling
                if materials:
                    found.materials[lod] = partial(_material, materials, read.faces)
                if materials and textures is not None:
                    images = (textures.images(face.element, face.rings) for face in read.faces)
                    found.images[lod] = {at: image for at, image in enumerate(images) if image}
            if dangling:
                note(_dangling_note(name, dangling))
            yield found

    def _is_textured(self) -> bool:
        return self.options.textures and bool(self.ring_textures or TEXTURED in self.data)


def _dangling_note(name: str, links: list[str]) -> str:
    first, *rest = dict.fromkeys(links)
    others = ", ".join(rest[:_NAMED_LINKS]) + " and more" * (len(rest) > _NAMED_LINKS)
    note = f"In {name}, the link {first} leads to nothing, so that face is missing."
    return f"{note} The same goes for {others}." if rest else note


def _addresses(item: Element, links: XlinkResolver) -> list[dict[str, str]]:
    found = (
        member.find("*") if len(member) else links.find(referent(member.get(HREF)))
        for member in item.iterchildren("{*}address")
    )
    return [fields for each in found if each is not None and (fields := read_address(each))]


def _material(materials: Materials, faces: list[geometry.GmlFace], source: int) -> Material | None:
    """The material on a polygon, or else on the nearest aggregate that it is in."""
    return materials.of([id_of(faces[source].element), *reversed(faces[source].groups)])
