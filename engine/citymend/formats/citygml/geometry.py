"""Reading the geometry of one CityGML object as units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from citymend.formats import limits
from citymend.formats.citygml.appearance import Textures
from citymend.formats.citygml.properties import GeometryProperty, XlinkResolver, is_remote, label_of
from citymend.formats.citygml.rings import ring_words
from citymend.formats.citygml.tags import HREF, LOCAL, Element, children, id_of, local, referent
from citymend.formats.coordinates import CoordinateSystem, check_coordinates
from citymend.formats.document import ParsedGeometry
from citymend.formats.limits import Unreadable
from citymend.formats.provenance import shape_like
from citymend.formats.templates import instantiate
from citymend.model.arrays import Floats, Point
from citymend.model.shape import Polygon

PATCHES = frozenset({"Polygon", "Triangle", "PolygonPatch", "Rectangle"})
_SIDES = {"exterior": 0, "outerBoundaryIs": 0, "interior": 1, "innerBoundaryIs": 1}


@dataclass(slots=True, eq=False)
class GmlFace:
    """A polygon's XML element, and how the unit refers to it.

    Attributes:
        flipped: whether the unit uses it the other way round.
        groups: the ids of the aggregates that it was reached through.
        surface: the thematic surface or opening that lists it.
        duplicate: an unlinked copy of it that the solid has in its place.
    """

    element: Element
    flipped: bool
    groups: tuple[str, ...]
    surface: Element | None = None
    duplicate: GmlFace | None = None
    rings: list[Element] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class GmlGeometry(ParsedGeometry):
    """One LoD of an object, as a shape and as XML. `faces` run parallel to `Shape.polygons`.

    Attributes:
        points: (n, 3) file coordinates of all rings.
        dangling: the links that lead to nothing, and count as missing faces.
    """

    properties: list[GeometryProperty] = field(default_factory=list)
    faces: list[GmlFace] = field(default_factory=list)
    points: Floats = field(default_factory=lambda: np.empty((0, 3)))
    dangling: list[str] = field(default_factory=list)


def read(
    properties: list[GeometryProperty],
    links: XlinkResolver,
    system: CoordinateSystem,
    textures: Textures | None,
) -> GmlGeometry:
    """Read the properties of one LoD. If they are unreadable, the result has a `problem`."""
    try:
        return _GeometryReader(links).read(properties, system, textures)
    except Unreadable as fault:
        return GmlGeometry(problem=str(fault))


class _GeometryReader:
    def __init__(self, links: XlinkResolver) -> None:
        self.links = links
        self.own: dict[str, Element] = {}  # the unit's polygons win over others with their ids
        self.listed: dict[Element, GmlFace] = {}
        self.steps = 0
        self.uses: dict[str, int] = {}
        self.declared: list[str] = []
        self.dangling: list[str] = []

    def read(
        self,
        properties: list[GeometryProperty],
        system: CoordinateSystem,
        textures: Textures | None,
    ) -> GmlGeometry:
        bodies = [prop for prop in properties if self._holds_solids(prop)]
        for prop in properties:
            if prop not in bodies:
                self._list(prop)
        solids = [s for prop in bodies for s in self._solids(prop.content, (), 0) if any(s)]
        boundary = [face for solid in solids for shell in solid for face in shell]
        loose = dict(self.listed)
        for face in boundary:
            duplicate = self.listed.get(face.element)
            if duplicate is not None:
                face.surface, face.groups = duplicate.surface, duplicate.groups + face.groups
                loose.pop(face.element, None)
        faces = boundary + list(loose.values())
        limits.check_size(len(faces))
        if self.dangling and not faces:
            raise Unreadable(f"the link {self.dangling[0]} leads to nothing")
        points, counts = self._points(faces)
        if properties and properties[0].instance is not None:
            points = self._placed(points, properties[0].instance)
        rings = _split(points, counts)
        if loose and any(face.element not in self.listed for face in boundary):
            _merge_duplicates(faces, rings, points, len(boundary))
        frame = system.frame(points)
        shape = shape_like(solids, _polygons(faces, rings, frame.to_local(points), textures))
        declared = self._declared(properties, len(solids))
        return GmlGeometry(shape, frame, declared, None, properties, faces, points, self.dangling)

    def _placed(self, points: Floats, instance: Element) -> Floats:
        """A template's (n, 3) points at the place of one of its instances."""
        anchor = instance.find("{*}referencePoint")
        if anchor is not None and not len(anchor) and anchor.get(HREF):
            anchor = self.links.follow(anchor.get(HREF))
        place = _numbers([] if anchor is None else ring_words(anchor, self.links.follow))
        matrix = instance.findtext("{*}transformationMatrix")
        return instantiate(points, matrix and matrix.split(), place)

    def _declared(self, properties: list[GeometryProperty], solids: int) -> str:
        if solids:
            first = self.declared[0]
            return "MultiSolid" if first == "Solid" and solids > 1 else first
        inner = [local(child) for prop in properties for child in children(prop.content)]
        return "CompositeSurface" if inner == ["CompositeSurface"] else "MultiSurface"

    def _holds_solids(self, prop: GeometryProperty) -> bool:
        if prop.instance is not None and prop.content is prop.element:
            raise Unreadable("its template is in another file, which is not read")
        if prop.surface is not None or prop.kind.endswith("Surface"):
            return False
        inner = next(children(prop.content), None)
        if inner is None and prop.instance is not None:
            inner = self.links.follow(prop.content.get(HREF) or "")
        if inner is None:
            return prop.kind != "Geometry"
        return local(inner).endswith("Solid")

    def _list(self, prop: GeometryProperty) -> None:
        found: list[GmlFace] = []
        self._surfaces(prop.content, False, (), 0, found)
        for face in found:
            prop.listed.append((face.element, face.flipped))
            face.surface = prop.surface
            earlier = self.listed.get(face.element)
            if earlier is None or prop.surface is not None:
                self.listed[face.element] = face
            if earlier is not None:
                self.listed[face.element].groups = earlier.groups + face.groups
            name = id_of(face.element)
            if name is not None:
                self.own.setdefault(name, face.element)

    def _targets(self, link: str) -> list[Element]:
        """The element that a link leads to, in a list; empty for a dangling link."""
        uses = self.uses[link] = self.uses.get(link, 0) + 1
        if uses > limits.LINK_USES:
            raise Unreadable(f"it uses one link more than the limit of {limits.LINK_USES} times")
        if self.steps > 4 * limits.POLYGONS:  # aggregates and members count as steps too
            limits.check_size(self.steps)
        found = self.own.get(link[1:] if link.startswith("#") else link)
        name = "" if found is not None else referent(link)
        if name and not is_remote(name) and self.links.find(name) is None:
            self.dangling.append(link[:200])
            return []
        return [self.links.follow(link) if found is None else found]

    def _surfaces(
        self, parent: Element, flip: bool, groups: tuple[str, ...], depth: int, found: list[GmlFace]
    ) -> None:
        """Add the polygons that a property leads to."""
        limits.check_depth(depth)
        inside = parent[:]
        link = None if inside and LOCAL[inside[0].tag] else parent.get(HREF)
        inline = link is None or any(LOCAL[element.tag] for element in inside)
        for element in inside if inline else self._targets(link or ""):
            name = LOCAL[element.tag]
            if name in PATCHES:
                found.append(GmlFace(element, flip, groups))
                if len(found) > limits.POLYGONS:
                    limits.check_size(len(found))
            elif name == "LinearRing" and not inline:  # a ring that took its polygon's id
                found.append(GmlFace(element.getparent().getparent(), flip, groups))
            elif name:
                inner, turned = groups, flip
                if element.keys():
                    own = id_of(element)
                    inner = groups if own is None else (*groups, own)
                    turned ^= element.get("orientation", "").strip() == "-"
                members = element[:]
                self.steps += len(members)
                for member in members:
                    self._surfaces(member, turned, inner, depth + 1, found)

    def _solids(
        self, parent: Element, groups: tuple[str, ...], depth: int
    ) -> Iterator[list[list[GmlFace]]]:
        link, inline = parent.get(HREF), list(children(parent))
        for element in inline if inline or link is None else self._targets(link):
            limits.check_depth(depth)
            own, name = id_of(element), local(element)
            inner = groups if own is None else (*groups, own)
            if name.endswith("Solid"):
                self.declared.append(name)
            if name != "Solid":
                for child in children(element):
                    yield from self._solids(child, inner, depth + 1)
                continue
            shells: list[list[GmlFace]] = []
            for side in _sides(element):
                shells.append([])
                self._surfaces(side, False, inner, depth + 1, shells[-1])
            yield shells

    def _points(self, faces: list[GmlFace]) -> tuple[Floats, list[list[int]]]:
        words: list[str] = []
        counts = []
        for face in faces:
            sizes = []
            for side in _sides(face.element):
                link = None if len(side) else side.get(HREF)
                for ring in side[:] if link is None else [self.links.follow(link)]:
                    if LOCAL[ring.tag]:
                        more = ring_words(ring, self.links.follow)
                        words += more
                        sizes.append(len(more) // 3)
                        face.rings.append(ring)
            counts.append(sizes or [0])
            if len(words) > 3 * limits.POINTS:
                limits.check_size(0, len(words))
        return _numbers(words), counts


def _sides(element: Element) -> list[Element]:
    """The exterior, then the interiors, of a polygon or a solid."""
    sides = [child for child in element[:] if LOCAL[child.tag] in _SIDES]
    return sides if len(sides) < 2 else sorted(sides, key=lambda side: _SIDES[LOCAL[side.tag]])


def _numbers(words: list[str]) -> Floats:
    try:
        points = np.array(words, float)
    except ValueError as fault:
        word = str(fault).rpartition(": ")[2][:40]
        raise Unreadable(f"the coordinate {word} is not a number") from None
    check_coordinates(points)
    return points.reshape(-1, 3)


Span = tuple[int, int, bool]  # a ring's first point, its end without the closing one, and if closed


def _split(points: Floats, counts: list[list[int]]) -> list[list[Span]]:
    rows = points.tolist()
    spans, at = [], 0
    for sizes in counts:
        rings = []
        for size in sizes:
            closed = size > 1 and rows[at] == rows[at + size - 1]
            rings.append((at, at + size - closed, closed))
            at += size
        spans.append(rings)
    return spans


def _merge_duplicates(
    faces: list[GmlFace], spans: list[list[Span]], points: Floats, solid: int
) -> None:
    """Merge the solid's polygons with their unlinked duplicates in the thematic surfaces.

    The first `solid` faces are the solid's. Paired surfaces are taken off the end of both lists.
    """

    def outline(index: int, backwards: bool = False) -> tuple[tuple[Point, ...], ...]:
        rings = []
        for start, end, _ in spans[index]:
            ring = list(map(tuple, points[start:end].tolist()))[:: -1 if backwards else 1]
            first = ring.index(min(ring)) if ring else 0
            rings.append(tuple(ring[first:] + ring[:first]))
        return tuple(rings)

    waiting = {outline(index): index for index in reversed(range(solid, len(faces)))}
    paired = set()
    for index, face in enumerate(faces[:solid]):
        for backwards in (False, True) if face.surface is None else ():
            other = waiting.pop(outline(index, backwards), None)
            if other is not None:
                listed = faces[other]
                listed.duplicate = face
                listed.flipped = face.flipped ^ backwards
                faces[index], spans[index] = listed, spans[other]
                paired.add(other)
                break
    spans[:] = [span for index, span in enumerate(spans) if index not in paired]
    faces[:] = [face for index, face in enumerate(faces) if index not in paired]


def _polygons(
    faces: list[GmlFace], spans: list[list[Span]], placed: Floats, textures: Textures | None
) -> Iterator[Polygon]:
    for source, (face, rings) in enumerate(zip(faces, spans, strict=True)):
        uvs = {}
        if textures is not None:
            sizes = [end - start for start, end, _ in rings]
            uvs = textures.uvs(face.element, face.rings, sizes)
        polygon = Polygon(
            tuple([placed[start:end] for start, end, _ in rings]),
            label_of(face.surface),
            id_of(face.element),
            source,
            uvs,
            tuple([number for number, ring in enumerate(rings) if not ring[2]]),
        )
        yield polygon.flipped() if face.flipped else polygon
