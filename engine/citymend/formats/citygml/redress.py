"""Bringing materials and textures in line with edited geometry."""

import copy

from lxml import etree

from citymend.formats.citygml.appearance import coordinate_lists, ring_key, target_of, theme_of
from citymend.formats.citygml.ledger import Fact, Ledger
from citymend.formats.citygml.tags import Element, local, namespace
from citymend.formats.citygml.tree import remove

_DATA = ("{*}X3DMaterial", "{*}GeoreferencedTexture", "{*}ParameterizedTexture")


def redress(root: Element, start: int, ledger: Ledger) -> None:
    """Drop the targets of a piece that are gone, and add those that took their place."""
    for data in list(root.iter(*_DATA)):
        associations = list(data.iterchildren("{*}target", "{*}textureParameterization"))
        present = set(map(target_of, associations))
        theme = theme_of(data)
        for association in associations:
            facts = ledger.facts(target_of(association), start)
            holder = next(association.iter("{*}TexCoordList"), None)
            if holder is None:
                heirs = facts.get(Fact.HEIR, [])
                if local(data) == "X3DMaterial":
                    heirs = heirs + facts.get(Fact.LIKE, [])
                fresh = [name for name in dict.fromkeys(heirs) if name not in present]
                present.update(fresh)
                made, empty = [_retargeted(association, name) for name in fresh], False
            else:
                made, empty = _repaint(association, holder, theme, start, ledger)
            for element in reversed(made):
                _add_after(association, element)
            if empty or Fact.GONE in facts:
                remove(association)


def _repaint(
    association: Element, holder: Element, theme: str, start: int, ledger: Ledger
) -> tuple[list[Element], bool]:
    """Targets for the polygons that take over from a list's rings, and whether none are left."""
    made, stale = [], []
    lists = coordinate_lists(holder)
    for number, (ring, coordinates, reference) in enumerate(lists):
        facts = ledger.facts(ring_key(ring, target_of(association), number), start)
        for name, rings, texts in facts.get(Fact.PAINTED, []):
            if theme in texts and name:
                made.append(_retargeted(association, name))
                new_list = next(made[-1].iter("{*}TexCoordList"))
                _fill(new_list, rings, texts[theme], reference is not None)
        if Fact.STALE in facts:
            stale.append((coordinates, reference))
    for pair in stale:
        for element in pair:
            if element is not None:
                remove(element)
    return made, bool(stale) and len(stale) == len(lists)


def _fill(holder: Element, rings: list[str | None], texts: list[str], listed: bool) -> None:
    """Give a `TexCoordList` new content. In 3.0 the rings are `listed` after the coordinates."""
    inner, outer = holder.text, holder[-1].tail
    del holder[:]
    for ring, text in zip(rings, texts, strict=False):
        element = etree.SubElement(holder, f"{namespace(holder)}textureCoordinates")
        element.text = text
        if ring and not listed:
            element.set("ring", f"#{ring}")
    for ring in rings if listed else ():
        etree.SubElement(holder, f"{namespace(holder)}ring").text = f"#{ring}"
    for element in holder:
        element.tail = inner if element.getnext() is not None else outer


def _retargeted(association: Element, name: str) -> Element:
    twin = copy.deepcopy(association)
    for element in twin.iter("*"):
        for key in [key for key in element.attrib if key.endswith("}id")]:
            del element.attrib[key]
    target = twin if local(twin) == "target" else twin.find("*/{*}target")
    if target.get("uri") is not None:
        target.set("uri", f"#{name}")
    else:
        target.text = f"#{name}"
        del target[:]
    return twin


def _add_after(association: Element, element: Element) -> None:
    before = association.getprevious()
    margin = association.getparent().text if before is None else before.tail
    tail, association.tail = association.tail, None
    association.addnext(element)
    association.tail, element.tail = margin, tail
