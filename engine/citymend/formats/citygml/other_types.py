"""Writing shapes into objects that have fewer geometry properties than a building has."""

from lxml import etree

from citymend.formats.citygml.dialect import Dialect
from citymend.formats.citygml.geometry import GmlGeometry
from citymend.formats.citygml.tags import Element, children, local
from citymend.formats.citygml.tree import remove
from citymend.model.shape import Shape

_WITH_SOLIDS = ("Room", "BridgeRoom", "HollowSpace", "WaterBody")  # besides those with parts


def takes_any_geometry(old: GmlGeometry, dialect: Dialect) -> bool:
    """Whether an object has one `lodXGeometry` in place of a solid and surfaces."""
    own = {prop.kind for prop in old.properties if prop.surface is None}
    return not (dialect.is_v3 or dialect.part_type) and own == {"Geometry"}


def fitted(shape: Shape, item: Element, old: GmlGeometry, dialect: Dialect) -> Shape:
    """The shape; or its polygons as surfaces, for a type that can have no solid, such as a road."""
    if dialect.part_type or takes_any_geometry(old, dialect) or local(item) in _WITH_SOLIDS:
        return shape
    has_solids = old.shape.solids or (dialect.is_v3 and not local(item).endswith("Surface"))
    return shape if has_solids else Shape(surfaces=tuple(shape.polygons))


def fold_geometry(item: Element, lod: str, dialect: Dialect, any_geometry: bool = True) -> None:
    """Make one property of an object's several solids and, with `any_geometry`, its surfaces."""
    for emptied in item.findall(f"{{*}}lod{lod}Geometry"):
        if emptied.find("*/{*}geometryMember") is None:
            remove(emptied)
    names = (f"lod{lod}Solid", f"lod{lod}MultiSurface")[: 1 + any_geometry]
    properties = [child for child in children(item) if local(child) in names]
    if len(properties) > 1:
        kind, member = (
            ("MultiGeometry", "geometryMember")
            if any_geometry
            else ("CompositeSolid", "solidMember")
        )
        aggregate = etree.Element(dialect.gml + kind)
        for prop in properties:
            dialect.child(aggregate, member).extend(prop[:])
        properties[0].append(aggregate)
        for prop in properties[1:]:
            remove(prop)
    if properties and any_geometry:
        properties[0].tag = f"{dialect.core}lod{lod}Geometry"
