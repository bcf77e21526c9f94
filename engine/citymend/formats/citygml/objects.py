"""From a parsed piece of CityGML to city objects with their units."""

import re
from collections.abc import Iterator
from typing import Protocol

from citymend.formats.citygml import geometry
from citymend.formats.citygml.appearance import Textures
from citymend.formats.citygml.attributes import attributes_of
from citymend.formats.citygml.geometry import Reading
from citymend.formats.citygml.structure import BOUNDS, BUILDINGS, Links, holders_of
from citymend.formats.citygml.tags import LOCAL, Element, id_of, local
from citymend.formats.crs import System
from citymend.formats.document import CityObject
from citymend.formats.notes import TEMPLATES
from citymend.formats.options import ReadOptions
from citymend.model.unit import Unit

_GEOMETRY = re.compile(r"lod[1-4](Solid|MultiSurface|MultiSolid|Geometry|Surface)$")


class Surroundings(Protocol):
    """What a piece needs from the rest of its file."""

    def links(self, root: Element) -> Links:
        """What follows the links of a parsed piece."""

    def textures(self) -> Textures | None:
        """What finds the textures of a piece; None if it can have none."""

    def system(self, data: bytes) -> System:
        """The coordinate system of a piece."""

    def note(self, sentence: str) -> None:
        """Tell the user of something that had to be assumed."""

    def note_dangling(self, name: str, link: str) -> None:
        """Tell the user that a link in an object leads to nothing."""


def items_of(root: Element, all_objects: bool) -> list[Element]:
    """The objects of a piece that can have units, in file order."""
    if not all_objects:
        return list(root.iter(*BUILDINGS))
    owners = {e.getparent() for e in root.iter("*") if _GEOMETRY.match(LOCAL[e.tag])}
    return [
        element
        for element in root.iterdescendants("*")
        if local(element) in ("Building", "BuildingPart")
        or (
            local(element.getparent()) not in BOUNDS
            and (element in owners or any(s in owners for s in element.iterfind("{*}boundedBy/*")))
        )
    ]


def objects_in(
    data: bytes,
    root: Element,
    named: dict[Element, str],
    around: Surroundings,
    options: ReadOptions,
    described: bool,
) -> Iterator[CityObject]:
    """The chosen objects of one parsed piece; if `described`, with attributes and images."""
    links = around.links(root)
    textures = around.textures() if options.textures else None
    for item, name in named.items():
        ancestors = [other for other in item.iterancestors() if other in named]
        lineage = (n for e in (item, *ancestors) for n in (named[e], id_of(e) or ""))
        if not options.wants_object(lineage):
            continue
        kind = local(item)
        buildings = [other for other in ancestors if local(other).startswith("Building")]
        parent = named[buildings[-1]] if buildings else None
        found = CityObject(name, kind, parent, attributes=attributes_of(item) if described else {})
        for lod, got in readings(item, data, links, textures, around, options):
            unit = Unit(name, lod, got.shape, got.frame, got.declared, kind, parent, got.problem)
            if got.dangling:
                around.note_dangling(name, got.dangling[0])
            if (got.faces or got.problem) and options.wants_place(unit):
                found.units.append(unit)
            if described and textures is not None:
                images = (textures.images(face.element, face.rings) for face in got.faces)
                found.images[lod] = {at: image for at, image in enumerate(images) if image}
        if not found.units and _is_instance(item, data, links):
            around.note(TEMPLATES)
        yield found


def readings(
    item: Element,
    data: bytes,
    links: Links,
    textures: Textures | None,
    around: Surroundings,
    options: ReadOptions,
) -> Iterator[tuple[str, Reading]]:
    """An object's geometry at each chosen LoD."""
    for lod, holders in holders_of(item, links).items():
        if options.wants_lod(lod):
            yield lod, geometry.read(holders, links, around.system(data), textures)


def _is_instance(item: Element, data: bytes, links: Links) -> bool:
    """Whether a building has a template's geometry, and none of its own."""
    implicit = b"ImplicitRep" in data and any("ImplicitRep" in local(e) for e in item)
    return implicit and local(item).startswith("Building") and not holders_of(item, links)
