"""The element names and the schema order of each CityGML version, for making new elements."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from citymend.formats.citygml.tags import GML, GML32, Element, local, namespace
from citymend.formats.citygml.tree import add_after, nested, new
from citymend.formats.document import INTERIOR_LABELS
from citymend.formats.options import STRUCTURES
from citymend.model import labels
from citymend.model.shape import Shell, Solid

_STANDARD = "{http://www.opengis.net/"
_ORDER_2 = """appearance class function usage yearOfConstruction yearOfDemolition isMovable
    roofType measuredHeight storeysAboveGround storeysBelowGround storeyHeightsAboveGround
    storeyHeightsBelowGround lod0FootPrint lod0RoofEdge lod1Solid lod1MultiSurface
    lod1TerrainIntersection lod2Solid lod2MultiSurface lod2MultiCurve lod2TerrainIntersection
    outerBuildingConstruction outerBuildingInstallation interiorBuildingInstallation boundedBy
    lod3Solid lod3MultiSurface lod3MultiCurve lod3TerrainIntersection lod4Solid lod4MultiSurface
    lod4MultiCurve lod4TerrainIntersection lod3ImplicitRepresentation lod4ImplicitRepresentation
    opening interiorRoom interiorBuildingRoom interiorHollowSpace consistsOfBuildingPart
    address"""
_ORDER_3 = """appearance genericAttribute dynamizer adeOfAbstractCityObject spaceType volume area
    boundary lod0Point lod0MultiSurface lod0MultiCurve lod1Solid lod1MultiSurface lod2Solid
    lod2MultiSurface lod2MultiCurve lod3Solid lod3MultiSurface lod3MultiCurve adeOfAbstractSpace
    lod1TerrainIntersectionCurve lod2TerrainIntersectionCurve lod3TerrainIntersectionCurve
    pointCloud adeOfAbstractThematicSurface adeOfClosureSurface fillingSurface
    adeOfAbstractConstructionSurface adeOfAbstractPhysicalSpace lod1ImplicitRepresentation
    lod2ImplicitRepresentation lod3ImplicitRepresentation adeOfAbstractOccupiedSpace
    conditionOfConstruction dateOfConstruction dateOfDemolition constructionEvent elevation
    height occupancy adeOfAbstractConstruction class function usage isMovable roofType
    storeysAboveGround storeysBelowGround storeyHeightsAboveGround storeyHeightsBelowGround
    buildingConstructiveElement buildingInstallation buildingRoom hollowSpace buildingFurniture
    buildingSubdivision address adeOfAbstractBuilding buildingPart adeOfBuilding
    adeOfBuildingPart"""
_RANKS = [{name: rank for rank, name in enumerate(order.split())} for order in (_ORDER_2, _ORDER_3)]
UNLABELLED = "GenericThematicSurface"  # holds faces where CityGML 3.0 has no other place for them


@cache
def _rank(name: str, is_v3: bool) -> int:
    """A property's place in the schema's order. Bridges and tunnels follow buildings."""
    name = re.sub("Bridge|Tunnel", "Building", re.sub("^(bridge|tunnel)", "building", name))
    return _RANKS[is_v3].get(re.sub(r"(?<=^lod\d)Geometry", "Solid", name), -1)


class Dialect:
    """Makes elements in the namespaces of one building.

    Attributes:
        gml: the GML namespace in braces; `building` (the object's own) and `core` likewise.
        part_type: the element of the object's parts; None for a type that has none.
    """

    def __init__(self, item: Element) -> None:
        self.building = namespace(item)
        self.is_v3 = self.building.endswith("/3.0}")
        self.is_v1 = self.building.endswith("/1.0}")
        self.core = f"{_STANDARD}citygml/3.0}}" if self.is_v3 else self.building
        self._construction = (
            f"{_STANDARD}citygml/construction/3.0}}" if self.is_v3 else self.building
        )
        used = next(item.iter("{*}LinearRing", "{*}Solid", "{*}MultiSurface"), None)
        self.gml = f"{{{GML32 if self.is_v3 else GML}}}" if used is None else namespace(used)
        self._shell = "Shell" if self.gml == f"{{{GML32}}}" else "CompositeSurface"
        self.boundary = self.core + ("boundary" if self.is_v3 else "boundedBy")
        self.opening = self._construction + ("fillingSurface" if self.is_v3 else "opening")
        kind = local(item)
        whole = kind.removesuffix("Part")
        self.part_type = f"{self.building}{whole}Part" if kind in STRUCTURES else None
        self.part = self.building + (
            f"{whole.lower()}Part" if self.is_v3 else f"consistsOf{whole}Part"
        )
        self._has_surfaces = self.is_v3 or kind.startswith((*STRUCTURES, "Room", "HollowSpace"))

    def surface_tag(self, label: str | None, lod: str) -> str | None:
        """The element for a label; None where this version and LoD have none for it."""
        if not self._has_surfaces:
            return None
        if label == UNLABELLED and self.is_v3:
            return f"{_STANDARD}citygml/generics/3.0}}{label}"
        if label in labels.OPENINGS:
            if self.is_v3:
                return f"{self._construction}{label}Surface"
            return self.building + str(label) if lod in "34" else None
        if label not in labels.BOUNDARIES + INTERIOR_LABELS or (lod == "1" and not self.is_v3):
            return None
        if label == labels.CLOSURE:
            return self.core + label
        return self._construction + (label.removeprefix("Outer") if self.is_v1 else label)

    def orders(self, element: Element) -> bool:
        """Whether `insert` knows a property's place."""
        return local(element) in _RANKS[self.is_v3] and namespace(element) != self.gml

    def add(self, parent: Element, tag: str) -> Element:
        """A new property of a city object, at the place that the schema gives it."""
        return self.insert(parent, new(parent, tag))

    def insert(self, parent: Element, element: Element) -> Element:
        """Put a property at the place that the schema gives it."""
        rank, before, after = _rank(local(element), self.is_v3), None, None
        for child in parent.iterchildren("*", reversed=True):
            if child is element or not child.tag.startswith(_STANDARD):
                continue
            other = _rank(local(child), self.is_v3) if namespace(child) != self.gml else -1
            if other <= rank and not (
                self.is_v3 and local(child).startswith("adeOf") and other < 0
            ):
                after = child
                break
            before = child
        element.tail = None
        if before is not None:
            before.addprevious(element)
        elif after is not None:
            add_after(after, element)
        else:
            parent.append(element)
        return element

    def child(self, parent: Element, *names: str) -> Element:
        """New GML elements, each in the one before. Returns the innermost."""
        return nested(parent, self.gml, *names)

    def shells(self, parent: Element, solid: Solid) -> Iterator[tuple[Element, Shell]]:
        """Give a `gml:Solid` an empty element for each shell, and yield it with its polygons."""
        for number, shell in enumerate(solid):
            yield self.child(parent, "interior" if number else "exterior", self._shell), shell

    def polygon(self, parent: Element, rings: Iterable[Sequence[Sequence[float]]]) -> Element:
        """A new member with a `gml:Polygon`, from open rings in file coordinates."""
        polygon = self.child(parent, "surfaceMember", "Polygon")
        for number, points in enumerate(rings):
            side = "interior" if number else "exterior"
            positions = self.child(polygon, side, "LinearRing", "posList")
            positions.set("srsDimension", "3")
            positions.text = closed_text(points)
        return polygon


def closed_text(points: Sequence[Sequence[float]]) -> str:
    """An open ring as the numbers of a closed one, each as short as keeps its value."""
    return " ".join([repr(value) for point in [*points, *points[:1]] for value in point])
