"""What an IFC file says of a product: its class, its role in the envelope, its storey."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from citymend.formats.ifc.library import Entity, File

# A `fitting` may be anything, a tree or a roof, so it counts only where it lies against a room.
Role = Literal["wall", "slab", "roof", "door", "window", "space", "structure", "fitting"]

_CLASSES: dict[str, Role] = {
    "IfcWall": "wall",
    "IfcSlab": "slab",
    "IfcRoof": "roof",
    "IfcDoor": "door",
    "IfcWindow": "window",
    "IfcSpace": "space",
}
_STRUCTURE = (
    "IfcCurtainWall",
    "IfcPlate",
    "IfcMember",
    "IfcColumn",
    "IfcBeam",
    "IfcFooting",
    "IfcCovering",
    "IfcChimney",
)
_BUILT = ("IfcBuildingElement", "IfcBuiltElement", "IfcBuildingElementPart", "IfcElementAssembly")
_OUTDOORS = re.compile(r"\b(balcon|balkon|loggia|porch|terra[cs]|veranda|patio|carport)", re.I)
_STAIRS = ("IfcStair", "IfcRamp")


class Storey(NamedTuple):
    """An IfcBuildingStorey.

    Attributes:
        building: the GlobalId of its IfcBuilding.
        height: metres, in the coordinates of the elements.
        elevation: metres above its building's zero.
        entrance: whether the file calls it the entrance level.
    """

    name: str | None
    building: str | None
    height: float
    elevation: float
    entrance: bool


def _wholes(product: Entity) -> Iterator[Entity]:
    """A product, and then what holds it or what it is a part of, up to the project."""
    import ifcopenshell.util.element as relations

    seen = set()
    while product is not None and product.id() not in seen:
        yield product
        seen.add(product.id())
        parent = relations.get_aggregate(product) or relations.get_nest(product)
        product = parent or relations.get_container(product)


def class_of(product: Entity) -> Role | None:
    """One of the 2022 paper's classes; None for a product that a repair passes through."""
    import ifcopenshell.util.element as relations

    whole = relations.get_aggregate(product)
    if product.is_a("IfcBuildingElementPart") and whole is not None:
        return class_of(whole)
    label = next((name for kind, name in _CLASSES.items() if product.is_a(kind)), None)
    in_roof = whole is not None and whole.is_a("IfcRoof")
    if label == "slab" and (in_roof or relations.get_predefined_type(product) == "ROOF"):
        return "roof"
    return label


def role_of(product: Entity) -> Role | None:
    """What a product is to the envelope; None for furniture, services, railings and the site."""
    if product.is_a("IfcSpace"):
        return "space"
    wholes = list(_wholes(product))
    elements = [whole for whole in wholes if whole.is_a("IfcElement")]

    def within(*kinds: str) -> bool:
        return any(element.is_a(kind) for element in elements for kind in kinds)

    if not any(map(product.is_a, _BUILT)) or within("IfcRailing", "IfcFurnishingElement"):
        return None
    if within("IfcDoor", "IfcWindow"):
        return "door" if within("IfcDoor") else "window"
    if within(*_STAIRS):
        return "fitting"
    role = next(filter(None, map(class_of, elements)), None)
    on_site = any(whole.is_a("IfcSite") for whole in wholes[len(elements) :][:1])
    if on_site and role in ("slab", None):  # paving, or the terrain
        return "fitting"
    return role or ("structure" if within(*_STRUCTURE) else "fitting")


def storey_of(product: Entity) -> Entity | None:
    """The storey that holds a product, directly or through what it is a part of."""
    return next((whole for whole in _wholes(product) if whole.is_a("IfcBuildingStorey")), None)


def building_of(product: Entity) -> Entity | None:
    """The building that holds a product. A section of a building counts as the whole."""
    buildings = [whole for whole in _wholes(product) if whole.is_a("IfcBuilding")]
    whole = (building for building in buildings if building.CompositionType != "PARTIAL")
    return next(whole, buildings[-1] if buildings else None)


def is_external(space: Entity) -> bool:
    """Whether the file says that a space is outdoors: by its type, a property or its name."""
    from ifcopenshell.util.element import get_pset

    kinds = (getattr(space, key, None) for key in ("PredefinedType", "InteriorOrExteriorSpace"))
    named = _OUTDOORS.search(f"{space.Name} {space.LongName}") is not None
    return named or "EXTERNAL" in kinds or get_pset(space, "Pset_SpaceCommon", "IsExternal") is True


def storeys_of(file: File, base: float) -> list[Storey]:
    """The storeys, with their heights above `base` metres."""
    from ifcopenshell.util.element import get_pset
    from ifcopenshell.util.placement import get_storey_elevation
    from ifcopenshell.util.unit import calculate_unit_scale

    storeys, metres = [], calculate_unit_scale(file)
    for storey in file.by_type("IfcBuildingStorey"):
        height, building = get_storey_elevation(storey) * metres, building_of(storey)
        elevation = height if storey.Elevation is None else storey.Elevation * metres
        height = height or elevation  # some exporters leave every storey's placement at zero
        entrance = get_pset(storey, "Pset_BuildingStoreyCommon", "EntranceLevel") is True
        name = building.GlobalId if building else None
        storeys.append(Storey(storey.Name, name, height - base, elevation, entrance))
    return storeys
