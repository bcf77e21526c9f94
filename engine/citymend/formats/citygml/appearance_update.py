"""Updating the targets of materials and textures after the geometry was edited."""

import copy
from itertools import chain

from lxml import etree

from citymend.formats.citygml.appearance import coordinate_lists, ring_key, target_of, theme_of
from citymend.formats.citygml.id_changes import IdChanges, IdEvent
from citymend.formats.citygml.tags import Element, local, namespace
from citymend.formats.citygml.tree import add_after, remove

_DATA = ("{*}X3DMaterial", "{*}GeoreferencedTexture", "{*}ParameterizedTexture")


def update_appearances(root: Element, start: int, id_changes: IdChanges) -> None:
    """Remove a chunk's appearance targets that are gone, and add targets for their successors."""
    for data in list(root.iter(*_DATA)):
        associations = list(data.iterchildren("{*}target", "{*}textureParameterization"))
        present = set(map(target_of, associations))
        theme = theme_of(data)
        for association in associations:
            events = id_changes.events(target_of(association), start)
            tex_coords = next(association.iter("{*}TexCoordList"), None)
            if tex_coords is None:
                successors = events.get(IdEvent.SUCCESSOR, [])
                if local(data) == "X3DMaterial":
                    successors = successors + events.get(IdEvent.SAME_MATERIAL, [])
                fresh = [name for name in dict.fromkeys(successors) if name not in present]
                present.update(fresh)
                made, empty = [_retargeted(association, name) for name in fresh], False
            else:
                made, empty = _retexture(association, tex_coords, theme, start, id_changes)
            before = association.getprevious()
            for element in reversed(made):
                add_after(association, element)
                association.tail = data.text if before is None else before.tail
            if empty or IdEvent.REMOVED in events:
                remove(association)


def _retexture(
    association: Element, tex_coords: Element, theme: str, start: int, id_changes: IdChanges
) -> tuple[list[Element], bool]:
    """Update a `TexCoordList`. Returns the new targets, and whether the list is now empty."""
    made, stale = [], []
    lists = coordinate_lists(tex_coords)
    for number, (ring, coordinates, reference) in enumerate(lists):
        events = id_changes.events(ring_key(ring, target_of(association), number), start)
        for name, rings, texts in events.get(IdEvent.RETEXTURED, []):
            if theme in texts and name:
                made.append(_retargeted(association, name))
                new_list = next(made[-1].iter("{*}TexCoordList"))
                _fill(new_list, rings, texts[theme], reference is not None)
        if IdEvent.STALE_UVS in events:
            stale.append((coordinates, reference))
    for element in chain.from_iterable(stale):
        if element is not None:
            remove(element)
    return made, bool(stale) and len(stale) == len(lists)


def _fill(tex_coords: Element, rings: list[str | None], texts: list[str], listed: bool) -> None:
    """Give a `TexCoordList` new content. In 3.0 the rings are `listed` after the coordinates."""
    inner, outer = tex_coords.text, tex_coords[-1].tail
    del tex_coords[:]
    for ring, text in zip(rings, texts, strict=False):
        element = etree.SubElement(tex_coords, f"{namespace(tex_coords)}textureCoordinates")
        element.text = text
        if ring and not listed:
            element.set("ring", f"#{ring}")
    for ring in rings if listed else ():
        etree.SubElement(tex_coords, f"{namespace(tex_coords)}ring").text = f"#{ring}"
    for element in tex_coords:
        element.tail = inner if element.getnext() is not None else outer


def _retargeted(association: Element, name: str) -> Element:
    clone = copy.deepcopy(association)
    etree.strip_attributes(clone, "{*}id")
    target = clone if local(clone) == "target" else clone.find("*/{*}target")
    if target.get("uri") is not None:
        target.set("uri", f"#{name}")
    else:
        target.text = f"#{name}"
        del target[:]
    return clone
