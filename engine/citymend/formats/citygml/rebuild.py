"""Putting a new shape into a CityGML building.

Each polygon lies in its thematic surface, or in the solid if it has no label, and the solid links
to the rest. A polygon that is unchanged keeps its element, and a surface whose polygons are all
unchanged is not touched. What becomes of each id goes into the ledger.
"""

from __future__ import annotations

import copy
from collections import Counter
from dataclasses import dataclass, field

from lxml import etree

from citymend.formats import revision
from citymend.formats.citygml.appearance import ring_keys
from citymend.formats.citygml.dialect import closed_text
from citymend.formats.citygml.geometry import Face, Reading
from citymend.formats.citygml.homes import Homes, Site
from citymend.formats.citygml.ledger import FRESH, Fact, Ledger
from citymend.formats.citygml.structure import Holder
from citymend.formats.citygml.tags import XLINK, Element, children, id_of, ids_in, local, set_id
from citymend.formats.citygml.tree import link, new, remove
from citymend.model.shape import Polygon, Shape, Solid

_LABELS = ("name", "description", "identifier", "metaDataProperty")


@dataclass(slots=True, eq=False)
class Placed:
    """A polygon of the new shape on its way into the tree.

    Attributes:
        element: the old element if it is kept, and otherwise the new one once it is made.
        shared: it is a neighbour's polygon, unchanged, and stays a link.
        heir: it takes its source's ids.
        groups: the ids of the solid and the shell that it is in.
    """

    polygon: Polygon
    body: int
    sheet: bool
    face: Face | None
    before: Polygon | None
    home: Element | None = None
    element: Element = None
    name: str | None = None
    kept: bool = False
    shared: bool = False
    heir: bool = False
    groups: set[str | None] = field(default_factory=set)


def _take_over(made: Element, old: Element) -> None:
    """Give a new geometry the id, name and description of an old one."""
    made.attrib.update(old.attrib)
    made[:0] = [copy.deepcopy(child) for child in old if local(child) in _LABELS]


def _sole_composite(holder: Element) -> Element | None:
    """The CompositeSurface that is the whole geometry of a property, if there is one."""
    members = holder.findall("{*}MultiSurface/{*}surfaceMember")
    return (members[0] if len(members) == 1 else holder).find("{*}CompositeSurface")


def _stays_composite(holder: Holder, wanted: list[Placed], surfaces_only: bool) -> bool:
    """Whether a property's new polygons may be a CompositeSurface, as its old ones were."""
    if surfaces_only:
        return revision.is_composite_surface([one.polygon for one in wanted])
    if holder.element.find("{*}MultiSurface") is None or any(one.sheet for one in wanted):
        return False
    return {one.face.element for one in wanted if one.face} == {e for e, _ in holder.listed}


def _is_unchanged(holder: Holder, wanted: list[Placed]) -> bool:
    """Whether a property already holds exactly the wanted polygons, inline and unchanged."""
    inside = set(holder.element.iter("{*}Polygon"))
    return Counter(holder.listed) == Counter((one.element, False) for one in wanted) and all(
        one.kept and one.element in inside and one.home is holder.surface for one in wanted
    )


class Rebuild:
    """Writes one shape into one building.

    Args:
        start: the offset of the building's piece.
        old: the reading that the shape's sources count in.
        lod: the LoD to write. If it is not `old`'s, the old geometry stays and this is added.
        first: the first element with each id in the piece, as the input has it.
    """

    def __init__(
        self,
        site: Site,
        ledger: Ledger,
        start: int,
        old: Reading,
        lod: str,
        first: dict[str, Element],
    ) -> None:
        self.site, self.ledger, self.start, self.old, self.lod = site, ledger, start, old, lod
        self.first, self.dialect, self.gml = first, site.dialect, site.dialect.gml
        self.holders = [h for h in old.holders if local(h.element)[3] == lod]
        self.owned = {inner for holder in self.holders for inner in holder.element.iter("*")}
        self.coordinates = revision.Coordinates(old.frame, old.points)
        self.before = old.shape.polygons
        counts = Counter(face.surface for face in old.faces if face.surface is not None)
        self.homes = Homes(site, lod, grouped=counts.total() > 2 * len(counts))
        named = (e for h in old.holders for e in children(h.element) if e.get("srsName"))
        self.system = next((e.get("srsName") for e in named), None)

    def write(self, shape: Shape, linked: set[str]) -> None:
        """Make the edit. `linked` holds the ids that links in the same piece name."""
        bodies = revision.bodies_of(shape, self.old.shape, self.old.declared)
        placed = [
            self._place(polygon, body, False)
            for body, solids in enumerate(bodies)
            for polygon in Shape(solids).boundary
        ] + [self._place(polygon, 0, True) for polygon in shape.surfaces]
        self._claim(placed)
        ids = {e: name for e in self.owned if (name := id_of(e))}
        refilled = self._fill_surfaces(placed, surfaces_only=not shape.solids)
        waiting = iter(placed)
        for body, solids in enumerate(bodies):
            self._fill_solid(body, solids, [next(waiting) for _ in Shape(solids).boundary])
        surfaces = list(dict.fromkeys(h.surface for h in self.holders if h.surface is not None))
        self.homes.settle(
            surfaces, lambda name: name in linked or bool(self.ledger.index.referrers(name, True))
        )
        self._record(placed, ids, refilled)

    def _place(self, polygon: Polygon, body: int, sheet: bool) -> Placed:
        source = revision.source_of(polygon, len(self.before))
        face = None if source is None else self.old.faces[source]
        placed = Placed(polygon, body, sheet, face, None if source is None else self.before[source])
        placed.home = self.homes.find(body, face.surface if face else None, polygon.label)
        return placed

    def _claim(self, placed: list[Placed]) -> None:
        """Decide which polygons keep their elements, and which pieces take their source's ids."""
        taken: set[Element] = set()
        for one in placed if self.holders else ():
            face, before = one.face, one.before
            if not face or not before or before.unclosed or local(face.element) != "Polygon":
                continue
            if face.element not in self.owned:
                one.shared = self._is_unique(before.id, face.element) and revision.same_rings(
                    one.polygon, before
                )
                one.name = before.id if one.shared else None
            elif (
                face.element not in taken
                and (not before.id or self._is_unique(before.id, face.element))
                and revision.same_rings(one.polygon, before.flipped() if face.flipped else before)
            ):
                one.kept, one.heir, one.element, one.name = True, True, face.element, before.id
                taken.add(face.element)
        for one in sorted(placed, key=lambda one: one.polygon.id is None):
            if one.face and one.face.element in self.owned and one.face.element not in taken:
                one.heir = True
                taken.add(one.face.element)

    def _is_unique(self, name: str | None, element: Element) -> bool:
        """Whether a link with this id leads to this element, for any reader."""
        if not name or "%" in name:
            return False
        if name not in self.first:
            return True
        return self.first[name] is element and self.ledger.index.home(name) == self.start

    def _fill_surfaces(self, placed: list[Placed], surfaces_only: bool) -> list[Holder]:
        """Fill the thematic surfaces and the building's own MultiSurface; list those changed."""
        content = self._members(placed, surfaces_only)
        refilled = []
        targets: dict[Element | None, Element | None] = {}
        composites: dict[Element | None, Element | None] = {}
        for holder in self.holders:
            if holder.is_solid_property:
                continue
            wanted = content.get(holder.surface, []) if holder.surface not in targets else []
            composite = _sole_composite(holder.element) if wanted else None
            stays = composite is not None and _stays_composite(holder, wanted, surfaces_only)
            broken = surfaces_only and composite is not None and not stays
            if wanted and not broken and not self.old.dangling and _is_unchanged(holder, wanted):
                targets[holder.surface] = None
                continue
            refilled.append(holder)
            if wanted and holder.kind == "MultiSurface":
                targets[holder.surface] = holder.element
                composites[holder.surface] = composite if stays else None
            elif holder.kind == "MultiSurface" or holder.listed:
                remove(holder.element)
        for home, wanted in content.items():
            if home not in targets:
                owner = self.site.item if home is None else home
                tag = f"{self.dialect.core}lod{self.lod}MultiSurface"
                targets[home] = self.dialect.add(owner, tag)
            if targets[home] is not None:
                aggregate = self._surface_aggregate(targets[home], composites.get(home))
                for one in wanted:
                    if one.home is home:
                        self._put(one, aggregate)
                    else:
                        one.groups = set(map(id_of, (aggregate, *aggregate.iterancestors())))
                        self._refer(one, aggregate)
        return refilled

    def _members(
        self, placed: list[Placed], surfaces_only: bool
    ) -> dict[Element | None, list[Placed]]:
        """The polygons of each thematic surface, and under None those of the own MultiSurface.

        Without a solid, the building's own MultiSurface goes on listing what it listed. It comes
        last, since it links to the polygons in the thematic surfaces.
        """
        content: dict[Element | None, list[Placed]] = {}
        for one in placed:
            if one.home is not None or (one.sheet and not surfaces_only):
                content.setdefault(one.home, []).append(one)
        listed = {e for h in self.holders if h.surface is None for e, _ in h.listed}
        lists_all = all(face.element in listed for face in self.old.faces)
        for one in placed if surfaces_only else ():
            if one.home is None or (one.face.element in listed if one.face else lists_all):
                content.setdefault(None, []).append(one)
        return content

    def _surface_aggregate(self, holder: Element, composite: Element | None) -> Element:
        """Empty a MultiSurface property, keeping `composite`. Returns what takes the members."""
        if composite is not None and composite.getparent() is holder:
            return self._aggregate(holder, "CompositeSurface")
        aggregate = self._aggregate(holder, "MultiSurface")
        if composite is not None:
            aggregate = self._child(self._child(aggregate, "surfaceMember"), "CompositeSurface")
            _take_over(aggregate, composite)
        return aggregate

    def _fill_solid(self, body: int, solids: tuple[Solid, ...], placed: list[Placed]) -> None:
        own = [h for h in self.holders if h.is_solid_property and not body]
        target = next((h.element for h in own if h.kind == "Solid" and solids), None)
        for holder in own:
            if holder.element is not target:
                remove(holder.element)
        if not solids:
            return
        if target is None:
            tag = f"{self.dialect.core}lod{self.lod}Solid"
            target = self.dialect.add(self.site.owner(body), tag)
        old_shell = target.find("{*}Solid/{*}exterior/*")
        top = self._aggregate(target, "Solid" if len(solids) == 1 else "CompositeSolid")
        waiting = iter(placed)
        for shells in solids:
            solid = top
            if len(solids) > 1:
                solid = self._child(self._child(top, "solidMember"), "Solid")
            for number, polygons in enumerate(shells):
                side = self._child(solid, "interior" if number else "exterior")
                shell = self._child(side, self.dialect.shell)
                if old_shell is not None and old_shell.tag == shell.tag:
                    shell.attrib.update(old_shell.attrib)
                old_shell = None
                for one in (next(waiting) for _ in polygons):
                    one.groups = {id_of(top), id_of(shell)}
                    if one.home is None:
                        self._put(one, shell)
                    else:
                        self._refer(one, shell)

    def _aggregate(self, holder: Element, kind: str) -> Element:
        """The emptied geometry of a property; the old element if it is of this kind."""
        old = next(children(holder), None)
        holder.attrib.clear()
        del holder[:]
        made = new(holder, self.gml + kind, XLINK)
        if old is not None and local(old) == kind:
            _take_over(made, old)
        elif self.system:
            made.set("srsName", self.system)
        self.site.touched.append(holder)
        return made

    def _child(self, parent: Element, name: str) -> Element:
        return etree.SubElement(parent, self.gml + name)

    def _refer(self, one: Placed, aggregate: Element) -> None:
        member = self._child(aggregate, "surfaceMember")
        if one.shared and one.face and one.face.flipped:
            turned = self._child(member, "OrientableSurface")
            turned.set("orientation", "-")
            member = self._child(turned, "baseSurface")
        if not one.shared:
            member.set(FRESH, "1")
        link(member, self._name(one))

    def _name(self, one: Placed) -> str:
        if one.name is None:
            one.name = self.site.name(one.element, one.before.id if one.before else None)
        return one.name

    def _put(self, one: Placed, aggregate: Element) -> None:
        """Put a polygon's element into an aggregate, making it if need be."""
        if one.shared:
            return self._refer(one, aggregate)
        member = self._child(aggregate, "surfaceMember")
        if one.kept:
            return member.append(one.element)
        one.element = self.dialect.polygon(member, map(self.coordinates.of, one.polygon.rings))
        rings = list(one.element.iter("{*}LinearRing"))
        if one.heir and one.face and one.before:
            old = one.face.element
            if local(old) == "Polygon":
                _take_over(one.element, old)
            if self._is_unique(one.before.id, old):
                one.name = one.before.id
                set_id(one.element, str(one.name), self.gml)
            for ring, origin in zip(
                rings, revision.ring_origins(one.polygon, one.before), strict=True
            ):
                source = one.face.rings[origin : origin + 1] if origin is not None else []
                if source and source[0] in self.owned and (name := id_of(source[0])):
                    set_id(ring, name, self.gml)
        self._name(one)

    def _record(
        self, placed: list[Placed], ids: dict[Element, str], refilled: list[Holder]
    ) -> None:
        def record(name: str | None, fact: Fact, detail: object = None) -> None:
            self.ledger.record(name, self.start, fact, detail)

        kept = {one.element for one in placed if one.kept}
        unchanged = (h for h in self.holders if not h.is_solid_property and h not in refilled)
        intact = {e for h in unchanged for e in h.element.iter("*")}
        intact.update(inner for element in kept for inner in element.iter("*"))
        alive = {name for owner in (self.site.item, *self.site.parts) for name in ids_in(owner)}
        for element, name in ids.items():
            if element not in intact and self.first.get(name) is element:
                record(name, Fact.ALTERED)
                if name not in alive:
                    record(name, Fact.GONE)
        for holder in refilled:
            record(None if holder.surface is None else id_of(holder.surface), Fact.ALTERED)
        repainted = {
            one.face for one in placed if one.face and self._record_piece(one) and one.kept
        }
        for face, before in zip(self.old.faces, self.before, strict=True):
            stale = face.element in self.owned and (face.element not in kept or face in repainted)
            for key in ring_keys(before.id, face.rings) if stale else ():
                record(key, Fact.STALE)
        donors = revision.donors(self.before)
        for one in placed:
            if one.face is None and one.polygon.label in donors:
                donor = donors[one.polygon.label]
                for target in (self.before[donor].id, *self.old.faces[donor].groups):
                    if target not in self._groups(one):
                        record(target, Fact.LIKE, one.name)

    def _groups(self, one: Placed) -> set[str | None]:
        """The ids of the aggregates that a polygon is in now."""
        if one.element is not None:
            return one.groups | {id_of(above) for above in one.element.iterancestors()}
        return one.groups

    def _record_piece(self, one: Placed) -> bool:
        """Pass a source's appearances on to a piece. Says whether its texture is written anew."""
        assert one.face is not None and one.before is not None
        face, before, twin = one.face, one.before, one.face.twin
        former = [before.id, *face.groups, *((id_of(twin.element), *twin.groups) if twin else ())]
        present = {one.name, *self._groups(one)}
        lost = [name for name in former if name and name not in present]
        for name in dict.fromkeys(lost):
            self.ledger.record(name, self.start, Fact.HEIR, self._name(one))
        if one.shared or not before.uvs or (one.kept and not lost):
            return False
        rings = list(one.element.iter("{*}LinearRing"))
        names = [id_of(ring) or self.site.name(ring, f"{self._name(one)}_ring") for ring in rings]
        texts = {
            theme: [closed_text(ring.round(9).tolist()) for ring in uvs]
            for theme, uvs in revision.uvs_of(one.polygon, before).items()
        }
        key = ring_keys(before.id, face.rings)[0]
        self.ledger.record(key, self.start, Fact.PAINTED, [self._name(one), names, texts])
        return True
