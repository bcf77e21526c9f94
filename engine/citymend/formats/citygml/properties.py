"""Finding the geometry properties of a CityGML object and its thematic surfaces, and xlinks."""

from collections.abc import Callable
from dataclasses import dataclass, field

from citymend.formats import limits
from citymend.formats.citygml.tags import HREF, LOCAL, Element, ids_in, local, referent
from citymend.formats.limits import Unreadable
from citymend.model import labels

BUILDINGS = ("{*}Building", "{*}BuildingPart")
BOUNDS = frozenset({"boundedBy", "boundary", "opening", "fillingSurface", "filling"})
PROPERTIES = {
    f"lod{lod}{kind}": (str(lod), kind)
    for lod in (1, 2, 3, 4)
    for kind in ("Solid", "MultiSurface", "MultiSolid", "Geometry", "Surface")
}
INSTANCES = {f"lod{lod}ImplicitRepresentation": str(lod) for lod in (1, 2, 3, 4)}
_TEMPLATES = ("{*}relativeGMLGeometry", "{*}relativeGeometry")
_OPENINGS = {"WindowSurface": labels.WINDOW, "DoorSurface": labels.DOOR}


@dataclass(slots=True, eq=False)
class GeometryProperty:
    """A geometry property, such as `lod2MultiSurface`, with the faces that it lists.

    Attributes:
        surface: the thematic surface or opening that has it; None for the object's own.
        instance: for an implicit representation, its `ImplicitGeometry`.
    """

    element: Element
    kind: str
    surface: Element | None
    listed: list[tuple[Element, bool]] = field(default_factory=list)
    instance: Element | None = None

    @property
    def lod(self) -> str:
        """The level of detail, which for a member of a MultiGeometry is that of its property."""
        names = map(local, (self.element, *self.element.iterancestors()))
        return next(name[3] for name in names if name.startswith("lod"))

    @property
    def content(self) -> Element:
        """The property that holds the geometry or links to it: for an instance, its template."""
        templates = () if self.instance is None else self.instance.iterchildren(*_TEMPLATES)
        return next(iter(templates), self.element)

    @property
    def is_solid_property(self) -> bool:
        """Whether it is the object's own and no MultiSurface, so that a solid replaces it."""
        return self.surface is None and self.kind != "MultiSurface"


class XlinkResolver:
    """Follows xlinks: within the same chunk if it has the id, and otherwise across the file.

    Attributes:
        missing: the links to thematic surfaces that were found to lead to nothing.
    """

    def __init__(self, root: Element, elsewhere: Callable[[str], Element | None]) -> None:
        self._root, self._elsewhere = root, elsewhere
        self.missing: list[str] = []
        self._ids: dict[str, Element] | None = None
        self._foreign: dict[str, Element | None] = {}

    def find(self, name: str) -> Element | None:
        """The element with an id."""
        if self._ids is None:
            self._ids = ids_in(self._root)
        if name in self._ids:
            return self._ids[name]
        if name not in self._foreign:
            self._foreign[name] = self._elsewhere(name)
        return self._foreign[name]

    def follow(self, link: str) -> Element:
        """The element that a link names."""
        name = referent(link)
        found = self.find(name)
        if found is None:
            where = "another file, which is not read" if is_remote(name) else "nothing"
            raise Unreadable(f"the link {link[:200]} leads to {where}")
        return found


def is_remote(name: str) -> bool:
    """Whether a link names another file."""
    return "#" in name or "/" in name


def label_of(surface: Element | None) -> str | None:
    """The label that a thematic surface or an opening gives."""
    return None if surface is None else label_for(surface.tag)


def label_for(tag: str) -> str:
    """As `label_of`, from the element's tag."""
    name = LOCAL[tag]
    if name in ("CeilingSurface", "FloorSurface") and "/building/1.0}" in tag:
        return f"Outer{name}"  # CityGML 1.0 has one type for inside and outside
    return _OPENINGS.get(name, name)


def geometry_properties(item: Element, links: XlinkResolver) -> dict[str, list[GeometryProperty]]:
    """An object's geometry properties by LoD: its own, and those of its surfaces and openings.

    An object that has none has its instances of templates.
    """
    found: dict[str, list[GeometryProperty]] = {}
    seen: set[Element] = set()

    def visit(owner: Element, surface: Element | None, depth: int) -> None:
        for child in owner[:]:
            name = LOCAL[child.tag]
            if name in PROPERTIES:
                lod, kind = PROPERTIES[name]
                members = (
                    child.findall("{*}MultiGeometry/{*}geometryMember")
                    if kind == "Geometry"
                    else ()
                )
                for holder in members or (child,):
                    found.setdefault(lod, []).append(GeometryProperty(holder, kind, surface))
            elif name in BOUNDS and depth < limits.LINK_DEPTH:
                link = None if len(child) else child.get(HREF)
                for inner in child[:] if link is None else [links.find(referent(link))]:
                    if inner is None:
                        links.missing.append(str(link)[:200])
                    elif inner not in seen:
                        seen.add(inner)
                        visit(inner, inner, depth + 1)

    visit(item, None, 0)
    for child in () if found else item[:]:
        instance = child.find("{*}ImplicitGeometry") if LOCAL[child.tag] in INSTANCES else None
        if instance is not None:
            prop = GeometryProperty(child, "Geometry", None, instance=instance)
            found[INSTANCES[LOCAL[child.tag]]] = [prop]
    return dict(sorted(found.items()))
