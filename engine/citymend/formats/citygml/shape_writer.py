"""Writing a repaired shape into the XML tree of a CityGML building.

Each polygon lies in its thematic surface, or in the solid if it has no label, and the solid links
to the rest. A polygon that is unchanged keeps its element, and a surface whose polygons are all
unchanged is not touched. What becomes of each id is recorded in `IdChanges`.
"""

import copy
from collections import Counter
from dataclasses import dataclass, field

from citymend.formats import provenance
from citymend.formats.citygml.appearance import ring_keys
from citymend.formats.citygml.dialect import UNLABELLED, closed_text
from citymend.formats.citygml.geometry import GmlFace, GmlGeometry
from citymend.formats.citygml.id_changes import FRESH, IdChanges, IdEvent
from citymend.formats.citygml.properties import GeometryProperty
from citymend.formats.citygml.surface_owners import BuildingEdit, SurfaceOwners
from citymend.formats.citygml.tags import XLINK, Element, children, id_of, ids_in, local, set_id
from citymend.formats.citygml.tree import link, new, remove
from citymend.model.shape import Polygon, Shape, Solid

_IDENTITY = ("name", "description", "identifier", "metaDataProperty")


@dataclass(slots=True, eq=False)
class OutputPolygon:
    """A polygon of the new shape, with its source and its place in the XML tree.

    Attributes:
        body: 0 for the building itself, and 1, 2, ... for its new parts.
        face: its source's XML; `before` is its source as a polygon.
        surface: the thematic surface that it goes into.
        element: the old element if it is kept, and otherwise the new one once it is made.
        shared: it is a neighbour's polygon, unchanged, and stays a link.
        takes_ids: it takes its source's ids.
        groups: the ids of the solid and the shell that it is in.
    """

    polygon: Polygon
    body: int
    sheet: bool
    face: GmlFace | None
    before: Polygon | None
    surface: Element | None = None
    element: Element = None
    name: str | None = None
    kept: bool = False
    shared: bool = False
    takes_ids: bool = False
    groups: set[str | None] = field(default_factory=set)


def _copy_identity(made: Element, old: Element) -> None:
    """Give a new geometry the id, name and description of an old one."""
    made.attrib.update(old.attrib)
    made[:0] = [copy.deepcopy(child) for child in old if local(child) in _IDENTITY]


def _sole_composite(prop: Element) -> Element | None:
    """The CompositeSurface that is the whole geometry of a property, if there is one."""
    members = prop.findall("{*}MultiSurface/{*}surfaceMember")
    return (members[0] if len(members) == 1 else prop).find("{*}CompositeSurface")


def _stays_composite(
    prop: GeometryProperty, wanted: list[OutputPolygon], surfaces_only: bool
) -> bool:
    """Whether a property's new polygons may be a CompositeSurface, as its old ones were."""
    if surfaces_only:
        return provenance.is_composite_surface([out.polygon for out in wanted])
    if prop.element.find("{*}MultiSurface") is None or any(out.sheet for out in wanted):
        return False
    return {out.face.element for out in wanted if out.face} == {e for e, _ in prop.listed}


def _is_unchanged(prop: GeometryProperty, wanted: list[OutputPolygon]) -> bool:
    """Whether a property already holds exactly the wanted polygons, inline and unchanged."""
    inside = set(prop.element.iter("{*}Polygon"))
    return Counter(prop.listed) == Counter((out.element, False) for out in wanted) and all(
        out.kept and out.element in inside and out.surface is prop.surface for out in wanted
    )


class ShapeWriter:
    """Writes one shape into one building.

    Args:
        start: the offset of the building's chunk.
        old: the input geometry, which the polygons' `source` indexes.
        lod: the LoD to write. If it is not `old`'s, the old geometry stays and this is added.
        first: the first element with each id in the chunk, as the input has it.
    """

    def __init__(
        self,
        edit: BuildingEdit,
        id_changes: IdChanges,
        start: int,
        old: GmlGeometry,
        lod: str,
        first: dict[str, Element],
    ) -> None:
        self.edit, self.id_changes = edit, id_changes
        self.start, self.old, self.lod = start, old, lod
        self.first, self.dialect, self.gml = first, edit.dialect, edit.dialect.gml
        self.properties = [p for p in old.properties if p.lod == lod]
        self.is_instance = any(p.instance is not None for p in old.properties)
        self.owned = {inner for prop in self.properties for inner in prop.element.iter("*")}
        self.coordinates = provenance.FileCoordinates(old.frame, old.points)
        self.before = old.shape.polygons
        counts = Counter(face.surface for face in old.faces if face.surface is not None)
        self.owners = SurfaceOwners(edit, lod, grouped=counts.total() > 2 * len(counts))
        named = (e for p in old.properties for e in children(p.element) if e.get("srsName"))
        self.system = next((e.get("srsName") for e in named), None)

    def write(self, shape: Shape, linked: set[str]) -> None:
        """Make the edit. `linked` holds the ids that links in the same chunk name."""
        bodies = provenance.solids_by_part(shape, self.old.shape, self.old.declared)
        outputs = [
            self._output_polygon(polygon, body, False)
            for body, solids in enumerate(bodies)
            for polygon in Shape(solids).boundary
        ] + [self._output_polygon(polygon, 0, True) for polygon in shape.surfaces]
        self._assign_ids(outputs)
        ids = {e: name for e in self.owned if (name := id_of(e))}
        refilled = self._fill_surfaces(outputs, surfaces_only=not shape.solids)
        waiting = iter(outputs)
        for body, solids in enumerate(bodies):
            self._fill_solid(body, solids, [next(waiting) for _ in Shape(solids).boundary])
        surfaces = list(dict.fromkeys(p.surface for p in self.properties if p.surface is not None))
        self.owners.remove_empty(
            surfaces,
            lambda name: name in linked or bool(self.id_changes.index.referrers(name, True)),
        )
        self._record(outputs, ids, refilled)

    def _output_polygon(self, polygon: Polygon, body: int, sheet: bool) -> OutputPolygon:
        source = provenance.source_of(polygon, len(self.before))
        face = None if source is None else self.old.faces[source]
        before = None if source is None else self.before[source]
        surface = self.owners.find(body, face.surface if face else None, polygon.label)
        if surface is None and sheet and self.dialect.is_v3 and self.lod == "1":
            surface = self.owners.find(body, None, UNLABELLED)  # there is no lod1MultiSurface
        return OutputPolygon(polygon, body, sheet, face, before, surface)

    def _assign_ids(self, outputs: list[OutputPolygon]) -> None:
        """Decide which polygons keep their elements, and which pieces take their source's ids."""
        taken: set[Element] = set()
        for out in outputs if self.properties and not self.is_instance else ():
            face, before = out.face, out.before
            if not face or not before or before.unclosed or local(face.element) != "Polygon":
                continue
            if face.element not in self.owned:
                same = provenance.same_rings(out.polygon, before)
                out.shared = same and self._is_unique(before.id, face.element)
                out.name = before.id if out.shared else None
            elif (
                face.element not in taken
                and (not before.id or self._is_unique(before.id, face.element))
                and provenance.same_rings(out.polygon, before.flipped() if face.flipped else before)
            ):
                out.kept, out.takes_ids, out.element, out.name = True, True, face.element, before.id
                taken.add(face.element)
        for out in sorted(outputs, key=lambda out: out.polygon.id is None):
            if out.face and out.face.element in self.owned and out.face.element not in taken:
                out.takes_ids = True
                taken.add(out.face.element)

    def _is_unique(self, name: str | None, element: Element) -> bool:
        """Whether a link with this id leads to this element, for any reader."""
        if not name or "%" in name:
            return False
        if name not in self.first:
            return True
        return self.first[name] is element and self.id_changes.index.chunk_start(name) == self.start

    def _fill_surfaces(
        self, outputs: list[OutputPolygon], surfaces_only: bool
    ) -> list[GeometryProperty]:
        """Fill the thematic surfaces and the building's own MultiSurface; list those changed."""
        content = self._members(outputs, surfaces_only)
        refilled = []
        targets: dict[Element | None, Element | None] = {}
        composites: dict[Element | None, Element | None] = {}
        for prop in self.properties:
            if prop.is_solid_property:
                continue
            wanted = content.get(prop.surface, []) if prop.surface not in targets else []
            composite = _sole_composite(prop.element) if wanted else None
            stays = composite is not None and _stays_composite(prop, wanted, surfaces_only)
            broken = surfaces_only and composite is not None and not stays
            if wanted and not broken and not self.old.dangling and _is_unchanged(prop, wanted):
                targets[prop.surface] = None
                continue
            refilled.append(prop)
            if wanted and prop.kind == "MultiSurface":
                targets[prop.surface] = prop.element
                composites[prop.surface] = composite if stays else None
            elif prop.kind == "MultiSurface" or prop.listed:
                remove(prop.element)
        for surface, wanted in content.items():
            if surface not in targets:
                owner = self.edit.item if surface is None else surface
                tag = f"{self.dialect.core}lod{self.lod}MultiSurface"
                targets[surface] = self.dialect.add(owner, tag)
            if targets[surface] is not None:
                aggregate = self._surface_aggregate(targets[surface], composites.get(surface))
                for out in wanted:
                    if out.surface is surface:
                        self._insert(out, aggregate)
                    else:
                        out.groups = set(map(id_of, (aggregate, *aggregate.iterancestors())))
                        self._link_to(out, aggregate)
        return refilled

    def _members(
        self, outputs: list[OutputPolygon], surfaces_only: bool
    ) -> dict[Element | None, list[OutputPolygon]]:
        """The polygons of each thematic surface, and under None those of the own MultiSurface.

        Without a solid, the building's own MultiSurface goes on listing what it listed. It comes
        last, since it links to the polygons in the thematic surfaces.
        """
        content: dict[Element | None, list[OutputPolygon]] = {}
        for out in outputs:
            if out.surface is not None or (out.sheet and not surfaces_only):
                content.setdefault(out.surface, []).append(out)
        listed = {e for p in self.properties if p.surface is None for e, _ in p.listed}
        lists_all = all(face.element in listed for face in self.old.faces)
        for out in outputs if surfaces_only else ():
            if out.surface is None or (out.face.element in listed if out.face else lists_all):
                content.setdefault(None, []).append(out)
        return content

    def _surface_aggregate(self, prop: Element, composite: Element | None) -> Element:
        """Empty a MultiSurface property, keeping `composite`. Returns what takes the members."""
        if composite is not None and composite.getparent() is prop:
            return self._aggregate(prop, "CompositeSurface")
        aggregate = self._aggregate(prop, "MultiSurface")
        if composite is not None:
            aggregate = self.dialect.child(aggregate, "surfaceMember", "CompositeSurface")
            _copy_identity(aggregate, composite)
        return aggregate

    def _fill_solid(
        self, body: int, solids: tuple[Solid, ...], outputs: list[OutputPolygon]
    ) -> None:
        own = [p for p in self.properties if p.is_solid_property and not body]
        target = next((p.element for p in own if p.kind == "Solid" and solids), None)
        for prop in own:
            if prop.element is not target:
                remove(prop.element)
        if not solids:
            return
        if target is None:
            tag = f"{self.dialect.core}lod{self.lod}Solid"
            target = self.dialect.add(self.edit.owner(body), tag)
        old_shell = target.find("{*}Solid/{*}exterior/*")
        top = self._aggregate(target, "Solid" if len(solids) == 1 else "CompositeSolid")
        waiting = iter(outputs)
        for shells in solids:
            solid = top if len(solids) == 1 else self.dialect.child(top, "solidMember", "Solid")
            for shell, polygons in self.dialect.shells(solid, shells):
                if old_shell is not None and old_shell.tag == shell.tag:
                    shell.attrib.update(old_shell.attrib)
                old_shell = None
                for out in (next(waiting) for _ in polygons):
                    out.groups = {id_of(top), id_of(shell)}
                    if out.surface is None:
                        self._insert(out, shell)
                    else:
                        self._link_to(out, shell)

    def _aggregate(self, prop: Element, kind: str) -> Element:
        """Empty a property, and give it a new aggregate. One of the same kind passes on its id."""
        old = next(children(prop), None)
        prop.attrib.clear()
        del prop[:]
        made = new(prop, self.gml + kind, XLINK)
        if old is not None and local(old) == kind:
            _copy_identity(made, old)
        elif self.system:
            made.set("srsName", self.system)
        self.edit.touched.append(prop)
        return made

    def _link_to(self, out: OutputPolygon, aggregate: Element) -> None:
        member = self.dialect.child(aggregate, "surfaceMember")
        if out.shared and out.face and out.face.flipped:
            turned = self.dialect.child(member, "OrientableSurface")
            turned.set("orientation", "-")
            member = self.dialect.child(turned, "baseSurface")
        if not out.shared:
            member.set(FRESH, "1")
        link(member, self._name(out))

    def _name(self, out: OutputPolygon) -> str:
        if out.name is None:
            out.name = self.edit.name(out.element, out.before.id if out.before else None)
        return out.name

    def _insert(self, out: OutputPolygon, aggregate: Element) -> None:
        """Put a polygon's element into an aggregate, making it if need be."""
        if out.shared:
            return self._link_to(out, aggregate)
        if out.kept:
            return self.dialect.child(aggregate, "surfaceMember").append(out.element)
        out.element = self.dialect.polygon(aggregate, map(self.coordinates.of, out.polygon.rings))
        rings = list(out.element.iter("{*}LinearRing"))
        if out.takes_ids and out.face and out.before:
            old = out.face.element
            if local(old) == "Polygon":
                _copy_identity(out.element, old)
            if self._is_unique(out.before.id, old):
                out.name = out.before.id
                set_id(out.element, str(out.name), self.gml)
            origins = provenance.ring_origins(out.polygon, out.before)
            for ring, origin in zip(rings, origins, strict=True):
                source = out.face.rings[origin : origin + 1] if origin is not None else []
                if source and source[0] in self.owned and (name := id_of(source[0])):
                    set_id(ring, name, self.gml)
        self._name(out)

    def _record(
        self,
        outputs: list[OutputPolygon],
        ids: dict[Element, str],
        refilled: list[GeometryProperty],
    ) -> None:
        kept = {out.element for out in outputs if out.kept}
        unchanged = (p for p in self.properties if not p.is_solid_property and p not in refilled)
        intact = {e for p in unchanged for e in p.element.iter("*")}
        intact.update(inner for element in kept for inner in element.iter("*"))
        alive = {name for owner in (self.edit.item, *self.edit.parts) for name in ids_in(owner)}
        for element, name in ids.items():
            if element not in intact and self.first.get(name) is element:
                self._event(name, IdEvent.ALTERED)
                if name not in alive:
                    self._event(name, IdEvent.REMOVED)
        for prop in refilled:
            self._event(None if prop.surface is None else id_of(prop.surface), IdEvent.ALTERED)
        retextured = {
            out.face for out in outputs if out.face and self._record_piece(out) and out.kept
        }
        for face, before in zip(self.old.faces, self.before, strict=True):
            stale = face.element in self.owned and (face.element not in kept or face in retextured)
            for key in ring_keys(before.id, face.rings) if stale else ():
                self._event(key, IdEvent.STALE_UVS)
        material_donors = provenance.material_donors(self.before)
        for out in outputs:
            if out.face is None and out.polygon.label in material_donors:
                donor = material_donors[out.polygon.label]
                for target in (self.before[donor].id, *self.old.faces[donor].groups):
                    if target not in self._groups(out):
                        self._event(target, IdEvent.SAME_MATERIAL, out.name)

    def _event(self, name: str | None, event: IdEvent, detail: object = None) -> None:
        self.id_changes.record(name, self.start, event, detail)

    def _groups(self, out: OutputPolygon) -> set[str | None]:
        """The ids of the aggregates that a polygon is in now."""
        above = () if out.element is None else out.element.iterancestors()
        return out.groups | set(map(id_of, above))

    def _record_piece(self, out: OutputPolygon) -> bool:
        """Record that a piece inherits its source's appearances. True if it is retextured."""
        assert out.face is not None and out.before is not None
        face, before, duplicate = out.face, out.before, out.face.duplicate
        former = [before.id, *face.groups]
        if duplicate:
            former += [id_of(duplicate.element), *duplicate.groups]
        present = {out.name, *self._groups(out)}
        lost = [name for name in former if name and name not in present]
        for name in dict.fromkeys(lost):
            self._event(name, IdEvent.SUCCESSOR, self._name(out))
        if out.shared or not before.uvs or (out.kept and not lost):
            return False
        rings = list(out.element.iter("{*}LinearRing"))
        names = [id_of(ring) or self.edit.name(ring, f"{self._name(out)}_ring") for ring in rings]
        texts = {
            theme: [closed_text(ring.round(9).tolist()) for ring in uvs]
            for theme, uvs in provenance.uvs_of(out.polygon, before).items()
        }
        key = ring_keys(before.id, face.rings)[0]
        self._event(key, IdEvent.RETEXTURED, [self._name(out), names, texts])
        return True
