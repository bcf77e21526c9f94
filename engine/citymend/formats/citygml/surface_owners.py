"""Assigning each polygon of a new shape to a thematic surface of a building or part."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field

from citymend.formats.citygml.dialect import Dialect
from citymend.formats.citygml.properties import BOUNDS, label_of
from citymend.formats.citygml.tags import Element, children, id_of, local, set_id
from citymend.formats.citygml.tree import new, remove
from citymend.model import labels

_SHAPES = ("{*}MultiSurface", "{*}Solid", "{*}ImplicitGeometry", "{*}MultiCurve")


@dataclass(slots=True)
class BuildingEdit:
    """A building that is being edited, with the parts that it has been given so far.

    Attributes:
        new_id: makes an unused id from a stem.
        touched: the elements that were made or refilled, which need indenting.
        foreign: the thematic surfaces of parts that are merged into it.
    """

    item: Element
    dialect: Dialect
    new_id: Callable[[str], str]
    parts: list[Element] = field(default_factory=list)
    touched: list[Element] = field(default_factory=list)
    foreign: set[Element] = field(default_factory=set)

    def name(self, element: Element, stem: str | None) -> str:
        """Give an element a new id, like `stem` or else like the building's."""
        name = self.new_id(stem or f"{id_of(self.item) or 'Building'}_{local(element)}")
        set_id(element, name, self.dialect.gml)
        return name

    def owner(self, body: int) -> Element:
        """The building for body 0, and a new part for each other: of a part, its sibling."""
        if self.dialect.part_type is None:
            return self.item
        while len(self.parts) < body:
            whole = self.item
            if self.item.tag == self.dialect.part_type:
                wholes = self.item.iterancestors(whole.tag, whole.tag.removesuffix("Part"))
                whole = next(wholes, whole)
            member = self.dialect.add(whole, self.dialect.part)
            self.parts.append(new(member, self.dialect.part_type))
            self.name(self.parts[-1], f"{id_of(self.item) or 'Building'}_part")
            self.touched.append(member)
        return self.parts[body - 1] if body else self.item


class SurfaceOwners:
    """Finds or makes the thematic surfaces for one LoD.

    Args:
        grouped: whether new faces of one label share a surface, as the file's polygons do.
    """

    def __init__(self, edit: BuildingEdit, lod: str, grouped: bool) -> None:
        self._edit, self._lod, self._grouped = edit, lod, grouped
        self._made: dict[tuple[int, Element | None, str], Element] = {}
        self._successors: dict[Element, list[Element]] = {}

    def find(self, body: int, old: Element | None, label: str | None) -> Element | None:
        """The surface for a polygon that was in `old`; None if it can have none."""
        dialect = self._edit.dialect
        tag = dialect.surface_tag(label, self._lod)
        if label in labels.OPENINGS and tag is None:  # too coarse an LoD for openings
            host = _host(old)
            return self.find(body, host, label_of(host) or labels.WALL)
        stays = old is not None and label_of(old) == label
        if stays and not body and old not in self._edit.foreign:
            return old
        tag = old.tag if stays and old is not None and label not in labels.OPENINGS else tag
        if tag is None:
            return None
        key = body, old, tag
        if key not in self._made or (old is None and not self._grouped):
            if label in labels.OPENINGS:
                host = _host(old)
                parent = self.find(body, host, label_of(host) or labels.WALL)
                member = dialect.add(parent, dialect.opening)
            else:
                member = dialect.add(self._edit.owner(body), dialect.boundary)
            self._made[key] = surface = new(member, tag)
            self._edit.name(surface, None if old is None else id_of(old))
            self._edit.touched.append(member)
            if old is not None:
                self._successors.setdefault(old, []).append(surface)
        return self._made[key]

    def remove_empty(self, old: list[Element], is_linked: Callable[[str], bool]) -> None:
        """Remove the old thematic surfaces that have no geometry left.

        The first surface that took polygons from a removed one takes its id and attributes.
        Others of the same type get a copy of the attributes.
        """
        for surface in reversed(old):  # openings before their walls
            successors, name = self._successors.get(surface, []), id_of(surface)
            empty = next(surface.iter(*_SHAPES), None) is None and not any(
                local(child) in BOUNDS - {"boundedBy"} or local(child).startswith("lod")
                for child in children(surface)
            )
            for number, successor in enumerate(successors):
                first = empty and not number
                if first or successor.tag == surface.tag:
                    self._copy_attributes(surface, successor, first)
            if not empty or (not successors and name and is_linked(name)):
                continue
            for appearance in surface.findall("{*}appearance"):
                remove(appearance)
                self._edit.touched.append(self._edit.dialect.insert(self._edit.item, appearance))
            member = surface.getparent()
            remove(surface if len(list(children(member))) > 1 else member)

    def _copy_attributes(self, surface: Element, successor: Element, whole: bool) -> None:
        attributes = [
            child
            for child in children(surface)
            if local(child) not in BOUNDS
            and not local(child).startswith(("lod", "appearance"))
            and (successor.tag == surface.tag or not local(child).startswith("adeOf"))
        ]
        for place, child in enumerate(attributes):
            clone = copy.deepcopy(child)
            for element in () if whole else clone.iter("*"):
                if id_of(element):
                    self._edit.name(element, id_of(element))
            late = any(local(e).startswith("lod") for e in child.itersiblings(preceding=True))
            successor.insert(len(successor) if late else place, clone)
        if whole:
            successor.attrib.update(surface.attrib)


def _host(surface: Element | None) -> Element | None:
    """The wall or roof that a polygon in `surface` would be an opening of."""
    if surface is None or label_of(surface) not in labels.OPENINGS:
        return surface
    above = surface.getparent().getparent()
    return above if local(above).endswith("Surface") else None
