"""Moving the geometry of merged parts to one CityGML object, and removing the parts that go."""

from collections.abc import Callable, Mapping

import numpy as np
from lxml import etree

from citymend.formats.citygml.attributes import attributes_of, name_of
from citymend.formats.citygml.geometry import GmlGeometry
from citymend.formats.citygml.properties import (
    BOUNDS,
    BUILDINGS,
    PROPERTIES,
    XlinkResolver,
    geometry_properties,
)
from citymend.formats.citygml.surface_owners import BuildingEdit
from citymend.formats.citygml.tags import HREF, Element, children, id_of, local, namespace
from citymend.formats.citygml.tree import remove
from citymend.formats.document import Relative
from citymend.model.merged_shape import joined

_PARTS = ("consistsOfBuildingPart", "buildingPart")
# What GML and the core put before all else in an object, in the schema's order.
_FIRST = (
    *("metaDataProperty", "description", "descriptionReference", "identifier", "name", "boundedBy"),
    *("location", "creationDate", "terminationDate", "validFrom", "validTo", "externalReference"),
    *("generalizesTo", "relativeToTerrain", "relativeToWater", "relatedTo"),
)


def relatives_of(
    item: Element,
    names: Mapping[Element, str],
    links: XlinkResolver,
    is_linked: Callable[[str], bool],
) -> dict[str, Relative]:
    """The building that an object belongs to, and all its parts."""
    found = {}
    for own in [item, *item.iterancestors(*BUILDINGS)][-1].iter(*BUILDINGS):
        parts = [p for member in children(own) if local(member) in _PARTS for p in children(member)]
        attributes = attributes_of(own)
        attributes.pop("address", None)  # a building may have any number
        found[names[own]] = Relative(
            local(own) == "Building",
            attributes,
            frozenset(geometry_properties(own, links)),
            tuple(names[part] for part in parts if part in names),
            is_linked(id_of(own) or "") or any(map(_cannot_move, children(own))),
        )
    return found


def _cannot_move(child: Element) -> bool:
    """Whether a part's property is neither a unit's geometry nor anything that a building takes."""
    kind = local(child)
    if kind in PROPERTIES or kind in ("appearance", "address") or "TerrainIntersection" in kind:
        return False
    if kind in _PARTS:
        return not len(child)
    shapes = (local(e) for e in child.iter("*") if local(e).startswith("lod"))
    if kind in BOUNDS:
        return any(name not in PROPERTIES for name in shapes)
    return any(shapes) or HREF in child.attrib or "//www.opengis.net/" not in namespace(child)


def merged_geometry(edit: BuildingEdit, reads: list[GmlGeometry]) -> GmlGeometry:
    """The geometry of merged units as that of the edited object, which a new shape can replace."""
    properties = [prop for read in reads for prop in read.properties]
    for prop in properties:
        if next(prop.element.iterancestors(*BUILDINGS), None) is edit.item:
            continue
        if prop.surface is None:
            remove(prop.element)
            edit.touched.append(edit.dialect.insert(edit.item, prop.element))
        else:
            edit.foreign.update((prop.surface, *prop.surface.iterancestors()))
    return GmlGeometry(
        *(joined([(read.shape, read.frame) for read in reads]), reads[0].frame, "Solid", None),
        properties=properties,
        faces=[face for read in reads for face in read.faces],
        points=np.concatenate([read.points for read in reads]),
        dangling=[link for read in reads for link in read.dangling],
    )


def dissolve(part: Element, successor: BuildingEdit, attributes: list[str]) -> None:
    """Remove a part. These attributes, its appearances, addresses and terrain curves move on."""
    item = successor.item
    for child in list(children(part)):
        kind = local(child)
        same = item.findall(child.tag)
        if "TerrainIntersection" in kind and same and len(same[0]):
            same[0][0].extend(child.iterfind("*/{*}curveMember"))
            successor.touched.append(same[0])
        elif kind == "address" and _text(child) in map(_text, same):
            continue
        elif kind in ("appearance", "address") or "TerrainIntersection" in kind:
            successor.touched.append(successor.dialect.insert(item, child))
        elif name_of(child) in attributes:
            _insert_attribute(successor, child)
    remove(part.getparent())


def _text(element: Element) -> bytes:
    return b"".join(etree.tostring(element, method="text", encoding="utf-8").split())


def _insert_attribute(edit: BuildingEdit, attribute: Element) -> None:
    def rank(element: Element) -> int:
        is_first = local(element) in _FIRST and element.tag != edit.dialect.boundary
        return _FIRST.index(local(element)) if is_first else len(_FIRST)

    edit.touched.append(attribute)
    if edit.dialect.orders(attribute):
        edit.dialect.insert(edit.item, attribute)
    else:  # a generic attribute of 2.0 may come right after all that is first
        ranks = [rank(child) if local(child) else -1 for child in edit.item]
        later = min(rank(attribute) + 1, len(_FIRST))
        edit.item.insert(
            next((n for n, r in enumerate(ranks) if r >= later), len(ranks)), attribute
        )
