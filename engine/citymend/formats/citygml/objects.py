"""Reading the city objects and units of a parsed CityGML chunk."""

import re
from collections.abc import Iterator
from typing import Protocol

from citymend.formats.citygml import geometry
from citymend.formats.citygml.appearance import Textures
from citymend.formats.citygml.attributes import attributes_of
from citymend.formats.citygml.geometry import GmlGeometry
from citymend.formats.citygml.properties import (
    BOUNDS,
    BUILDINGS,
    XlinkResolver,
    geometry_properties,
)
from citymend.formats.citygml.tags import LOCAL, Element, id_of, local
from citymend.formats.crs import CoordinateSystem
from citymend.formats.document import CityObject
from citymend.formats.notes import TEMPLATES
from citymend.formats.options import ReadOptions
from citymend.model.unit import Unit

_GEOMETRY = re.compile(r"lod[1-4](Solid|MultiSurface|MultiSolid|Geometry|Surface)$")


class FileContext(Protocol):
    """What a chunk needs from the rest of its file."""

    def links(self, root: Element) -> XlinkResolver:
        """The xlink resolver for a parsed chunk."""

    def textures(self) -> Textures | None:
        """The texture lookup for a chunk; None if it can have no textures."""

    def system(self, data: bytes) -> CoordinateSystem:
        """The coordinate system of a chunk."""

    def note(self, sentence: str) -> None:
        """Tell the user of something that had to be assumed."""

    def note_dangling(self, name: str, link: str) -> None:
        """Tell the user that a link in an object leads to nothing."""


def items_of(root: Element, all_objects: bool) -> list[Element]:
    """The objects of a chunk that can have units, in file order."""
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
    context: FileContext,
    options: ReadOptions,
    detailed: bool,
) -> Iterator[CityObject]:
    """The chosen objects of one parsed chunk; if `detailed`, with attributes and images."""
    links = context.links(root)
    textures = context.textures() if options.textures else None
    for item, name in named.items():
        ancestors = [other for other in item.iterancestors() if other in named]
        lineage = (n for e in (item, *ancestors) for n in (named[e], id_of(e) or ""))
        if not options.wants_object(lineage):
            continue
        kind = local(item)
        buildings = [other for other in ancestors if local(other).startswith("Building")]
        parent = named[buildings[-1]] if buildings else None
        found = CityObject(name, kind, parent, attributes=attributes_of(item) if detailed else {})
        for lod, read in geometries_of(item, data, links, textures, context, options):
            unit = Unit(
                name, lod, read.shape, read.frame, read.declared, kind, parent, read.problem
            )
            if read.dangling:
                context.note_dangling(name, read.dangling[0])
            if (read.faces or read.problem) and options.wants_place(unit):
                found.units.append(unit)
            if detailed and textures is not None:
                images = (textures.images(face.element, face.rings) for face in read.faces)
                found.images[lod] = {at: image for at, image in enumerate(images) if image}
        if not found.units and _is_instance(item, data, links):
            context.note(TEMPLATES)
        yield found


def geometries_of(
    item: Element,
    data: bytes,
    links: XlinkResolver,
    textures: Textures | None,
    context: FileContext,
    options: ReadOptions,
) -> Iterator[tuple[str, GmlGeometry]]:
    """An object's geometry at each chosen LoD."""
    for lod, properties in geometry_properties(item, links).items():
        if options.wants_lod(lod):
            yield lod, geometry.read(properties, links, context.system(data), textures)


def _is_instance(item: Element, data: bytes, links: XlinkResolver) -> bool:
    """Whether a building has a template's geometry, and none of its own."""
    implicit = b"ImplicitRep" in data and any("ImplicitRep" in local(e) for e in item)
    return implicit and local(item).startswith("Building") and not geometry_properties(item, links)
