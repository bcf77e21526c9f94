"""Updating xlinks to repaired geometry, so that what links to it keeps its original shape."""

import copy

from citymend.formats.citygml.appearance import Textures, ring_keys
from citymend.formats.citygml.geometry import PATCHES
from citymend.formats.citygml.id_changes import FRESH, IdChanges, IdEvent
from citymend.formats.citygml.properties import BOUNDS, BUILDINGS
from citymend.formats.citygml.tags import (
    GML,
    HREF,
    Element,
    id_of,
    links_in,
    local,
    namespace,
    referent,
    set_id,
)
from citymend.formats.citygml.tree import indent_like, link

# Links that only relate two objects, and do not include their target's geometry.
_RELATIONS = ("generalizesTo", "relatedTo", "groupMember", "parent", "target")


def update_xlinks(
    root: Element, start: int, id_changes: IdChanges, textures: Textures | None
) -> None:
    """Replace each link to altered geometry by a copy of its target in the input."""
    copier = ElementCopier(start, id_changes, textures)
    waiting = links_in(root)
    # Thematic surfaces get the copies, and solids link to those.
    waiting.sort(
        key=lambda e: (local(e) in BOUNDS, next(e.iterancestors("{*}Solid"), None) is None)
    )
    waiting.reverse()
    for element in waiting:  # grows by the links in the copies
        if element.attrib.pop(FRESH, None) or local(element) in _RELATIONS:
            continue
        name = referent(element.get(HREF))
        if name in copier.copies:
            link(element, copier.copies[name])
        elif IdEvent.ALTERED in id_changes.events(name, start) and copier.inline(element):
            waiting += links_in(element)


class ElementCopier:
    """Copies elements of the input under new ids, with their appearances.

    Attributes:
        copies: the new id for each that was copied.
    """

    def __init__(self, start: int, id_changes: IdChanges, textures: Textures | None) -> None:
        self._start, self._id_changes, self._textures = start, id_changes, textures
        self.copies: dict[str, str] = {}

    def inline(self, member: Element) -> bool:
        """Replace a link by a copy. Polygons in it that have ids stay links."""
        index, name = self._id_changes.index, referent(member.get(HREF))
        chunk_start, original = (
            index.chunk_start(name, self._start),
            index.element(name, self._start),
        )
        if chunk_start is None or original is None:
            return False
        clone = copy.deepcopy(original)
        for key in [key for key in member.attrib if key.startswith(HREF[:-4])]:
            del member.attrib[key]
        member.append(clone)
        takes_any = local(member).endswith(("MultiSurface", "Geometry"))
        if local(clone) == "MultiSurface" and not takes_any:
            clone.tag = f"{namespace(clone)}CompositeSurface"  # what the schema allows there
        self._rename(clone, original, chunk_start, top=True)
        item = next(member.iterancestors(*BUILDINGS), None)
        clone.tail = None
        if item is not None:
            indent_like(clone, item)
        return True

    def _rename(
        self, clone: Element, original: Element, chunk_start: int, top: bool = False
    ) -> None:
        name, parent = id_of(clone), clone.getparent()
        if local(clone) == "appearance":
            parent.remove(clone)
            return
        if name and not top and local(clone) == "Polygon" and local(parent) != "surfaceMembers":
            parent.remove(clone)
            parent.text = None
            link(parent, name)
            return
        if name:
            fresh = self._id_changes.new_id(name)
            set_id(clone, fresh, f"{{{GML}}}")
            self.copies.setdefault(name, fresh)
            if local(clone) != "LinearRing":
                self._id_changes.record(name, chunk_start, IdEvent.SUCCESSOR, fresh)
        for pair in list(zip(clone, original, strict=True)):
            if local(pair[0]):
                self._rename(*pair, chunk_start)
        rings = list(original.iter("{*}LinearRing")) if local(clone) in PATCHES else []
        if rings and self._textures and (texts := self._textures.texts(original, rings)):
            names = [id_of(ring) for ring in clone.iter("{*}LinearRing")]
            key = ring_keys(name, rings)[0]
            detail = [id_of(clone), names, texts]
            self._id_changes.record(key, chunk_start, IdEvent.RETEXTURED, detail)
