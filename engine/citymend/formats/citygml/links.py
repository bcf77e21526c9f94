"""Keeping whole whatever links to geometry that a repair has altered."""

import copy

from citymend.formats.citygml.appearance import Textures, ring_keys
from citymend.formats.citygml.geometry import PATCHES
from citymend.formats.citygml.ledger import FRESH, Fact, Ledger
from citymend.formats.citygml.structure import BOUNDS, BUILDINGS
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
from citymend.formats.citygml.tree import link, tidy


def mend_links(root: Element, start: int, ledger: Ledger, textures: Textures | None) -> None:
    """Give each link to altered geometry a copy of what it led to in the input."""
    copier = Copier(start, ledger, textures)
    waiting = links_in(root)
    # Thematic surfaces get the copies, and solids link to those.
    waiting.sort(key=lambda e: (local(e) in BOUNDS, not _in_solid(e)))
    waiting.reverse()
    for element in waiting:  # grows by the links in the copies
        if element.attrib.pop(FRESH, None) or not _is_geometric(element):
            continue
        name = referent(element.get(HREF))
        if name in copier.copies:
            link(element, copier.copies[name])
        elif Fact.ALTERED in ledger.facts(name, start) and copier.inline(element):
            waiting += links_in(element)


class Copier:
    """Copies elements of the input under new ids, with their appearances.

    Attributes:
        copies: the new id for each that was copied.
    """

    def __init__(self, start: int, ledger: Ledger, textures: Textures | None) -> None:
        self._start, self._ledger, self._textures = start, ledger, textures
        self.copies: dict[str, str] = {}

    def inline(self, member: Element) -> bool:
        """Replace a link by a copy. Polygons in it that have ids stay links."""
        found = self._ledger.index.element(referent(member.get(HREF)), self._start)
        if found is None:
            return False
        home, original = found
        twin = copy.deepcopy(original)
        for key in [key for key in member.attrib if key.startswith(HREF[:-4])]:
            del member.attrib[key]
        member.append(twin)
        if local(twin) == "MultiSurface" and not local(member).endswith(
            ("MultiSurface", "Geometry")
        ):
            twin.tag = f"{namespace(twin)}CompositeSurface"  # what the schema allows there
        self._rename(twin, original, home, top=True)
        item = next(member.iterancestors(*BUILDINGS), None)
        twin.tail = None
        if item is not None:
            tidy(twin, item)
        return True

    def _rename(self, twin: Element, original: Element, home: int, top: bool = False) -> None:
        name, parent = id_of(twin), twin.getparent()
        if local(twin) == "appearance":
            parent.remove(twin)
            return
        if name and not top and local(twin) == "Polygon" and local(parent) != "surfaceMembers":
            parent.remove(twin)
            parent.text = None
            link(parent, name)
            return
        if name:
            fresh = self._ledger.new_id(name)
            set_id(twin, fresh, f"{{{GML}}}")
            self.copies.setdefault(name, fresh)
            if local(twin) != "LinearRing":
                self._ledger.record(name, home, Fact.HEIR, fresh)
        for pair in list(zip(twin, original, strict=True)):
            if local(pair[0]):
                self._rename(*pair, home)
        rings = list(original.iter("{*}LinearRing")) if local(twin) in PATCHES else []
        if rings and self._textures and (texts := self._textures.texts(original, rings)):
            names = [id_of(ring) for ring in twin.iter("{*}LinearRing")]
            key = ring_keys(name, rings)[0]
            self._ledger.record(key, home, Fact.PAINTED, [id_of(twin), names, texts])


def _in_solid(element: Element) -> bool:
    return next(element.iterancestors("{*}Solid"), None) is not None


def _is_geometric(element: Element) -> bool:
    """Whether a link takes shape from its target, and does not merely mention it."""
    name = local(element)
    return name not in ("generalizesTo", "relatedTo", "groupMember", "parent", "target")
