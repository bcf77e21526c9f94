"""Names of elements and attributes, whatever their prefixes and namespace versions."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from lxml import etree

Element = Any  # lxml's element; its stubs cannot tell text from bytes

XLINK = "http://www.w3.org/1999/xlink"
HREF = f"{{{XLINK}}}href"
GML, GML32 = "http://www.opengis.net/gml", "http://www.opengis.net/gml/3.2"
_ID, _ID32 = f"{{{GML}}}id", f"{{{GML32}}}id"
_CACHED = 10_000  # tags whose local names are remembered; bounds the memory
_SPACES = {"a": GML, "b": GML32, "x": XLINK}
_NAMED: Any = etree.XPath("descendant-or-self::*[@a:id or @b:id]", namespaces=_SPACES)
_LINKING: Any = etree.XPath("descendant-or-self::*[@x:href]", namespaces=_SPACES)


class _LocalNames(dict[Any, str]):
    def __missing__(self, tag: Any) -> str:
        if len(self) > _CACHED:
            self.clear()
        name = self[tag] = tag.rpartition("}")[2] if isinstance(tag, str) else ""
        return name


LOCAL = _LocalNames()  # a tag without its namespace; empty for comments


def local(element: Element) -> str:
    """An element's name without its namespace."""
    return LOCAL[element.tag]


def namespace(element: Element) -> str:
    """An element's namespace in braces, ready to have a name added."""
    return element.tag[: element.tag.find("}") + 1]


def id_of(element: Element) -> str | None:
    """An element's `gml:id`."""
    return element.get(_ID) or element.get(_ID32)


def set_id(element: Element, name: str, gml: str) -> None:
    """Give an element a `gml:id`, in the namespace `gml` unless it has one already."""
    element.set(next((key for key in (_ID, _ID32) if element.get(key)), f"{gml}id"), name)


def referent(link: str | None) -> str:
    """The id that a link names, with or without `#`. A link to another file stays as it is."""
    name = (link or "").strip().removeprefix("#")
    if name.startswith("xpointer(id("):
        name = name[12:].strip("()'\"")
    return unquote(name) if "%" in name else name


def text_of(element: Element) -> str:
    """An element's text, without the comments in it."""
    text = element.text or ""
    return text + "".join(child.tail or "" for child in element) if len(element) else text


def children(element: Element) -> Iterator[Element]:
    """The child elements, without comments."""
    return element.iterchildren("*")


def ids_in(root: Element) -> dict[str, Element]:
    """The elements that have ids. Of several with one id, the first wins."""
    return {name: e for e in reversed(_NAMED(root)) if (name := id_of(e)) is not None}


def links_in(root: Element) -> list[Element]:
    """The elements that have links, in file order."""
    return list(_LINKING(root))
