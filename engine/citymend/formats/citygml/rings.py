"""Parsing the coordinates of GML rings: `posList`, `pos`, `coord`, `coordinates` and curves."""

import re
from collections.abc import Callable

from citymend.formats import limits
from citymend.formats.citygml.tags import HREF, LOCAL, Element, children, text_of
from citymend.formats.limits import Unreadable
from citymend.formats.source import BLOCK

Follow = Callable[[str], Element]


def ring_words(ring: Element, follow: Follow, depth: int = 0) -> list[str]:
    """The numbers of a ring, three a point, still as text."""
    limits.check_depth(depth)
    words: list[str] = []
    for child in ring[:]:
        name = LOCAL[child.tag]
        if name == "pos" or name == "posList":
            text = text_of(child) if len(child) else child.text or ""
            if len(text) > limits.POINTS:
                _check_length(text)
            more = text.split()
            if "," in text or (
                len(more) != 3 and (name == "pos" or len(more) % 3 or _is_flat(child))
            ):
                more = _odd_list(child, name)
            words += more
        elif name == "coordinates":
            words += _coordinates(child)
        elif name == "coord":
            words += _triples([text_of(axis) for axis in children(child)], 3)
        elif name not in ("", "name", "description", "metaDataProperty", "identifier"):
            link = child.get(HREF)  # points, and the curves that make up a gml:Ring
            if name.startswith(("Arc", "Circle")):
                raise Unreadable("a ring has arcs, which citymend does not read")
            more = ring_words(child if link is None else follow(link), follow, depth + 1)
            if child.get("orientation") == "-":
                more = [word for at in range(len(more) - 3, -1, -3) for word in more[at : at + 3]]
            joined = len(more) > 3 and _same_point(words[-3:], more[:3])
            words += more[3:] if joined else more
            limits.check_size(0, len(words) // 3)
    return words


def _check_length(text: str) -> None:
    """Raise `Unreadable` for a text with too many numbers, without splitting it all at once."""
    blocks = (text[at : at + BLOCK] for at in range(0, len(text), BLOCK))
    limits.check_size(0, sum(len(block.replace(",", " ").split()) for block in blocks) // 3)


def _is_flat(element: Element) -> bool:
    return element.get("srsDimension") == "2"


def _odd_list(element: Element, name: str) -> list[str]:
    """The numbers of a list that has comments, commas as separators, or decimal commas."""
    parts = [element.text or "", *(child.tail or "" for child in element)]
    text = " ".join(parts)
    decimal = "." not in text and not re.search(r",\s|,\S*,", text)
    text = text.replace(",", "." if decimal else " ")
    return _triples(text.split(), 2 if name == "pos" or _is_flat(element) else 3)


def _coordinates(element: Element) -> list[str]:
    decimal, within, between = (element.get(key) for key in ("decimal", "cs", "ts"))
    text = text_of(element)
    _check_length(text)
    for separator in (within or ",", between or " "):
        if separator != decimal:
            text = text.replace(separator, " ")
    first = text_of(element).strip().split((between or "").strip() or None)[:1]
    flat = (
        bool(first)
        and first[0].rstrip(",").count(within or ",") == 1
        and ", " not in text_of(element)
    )
    return _triples(text.replace(decimal or ".", ".").split(), 2 if flat else 3)


def _triples(words: list[str], dimension: int) -> list[str]:
    if dimension == 2 and len(words) % 2 == 0:
        raise Unreadable("its coordinates have no heights")
    if len(words) % 3:
        raise Unreadable(f"a ring has {len(words)} numbers, which is not three for each point")
    return words


def _same_point(a: list[str], b: list[str]) -> bool:
    try:
        return list(map(float, a)) == list(map(float, b))
    except ValueError:
        return False
