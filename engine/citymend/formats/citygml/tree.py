"""Adding, linking, removing and indenting elements, in any CityGML version."""

from lxml import etree

from citymend.formats.citygml.tags import HREF, Element, children


def new(parent: Element, tag: str, *uses: str) -> Element:
    """A last child that declares its namespace, and those in `uses`, if nothing above does."""
    known = parent.nsmap
    missing = {}
    for uri in (tag[1 : tag.find("}")] if tag.startswith("{") else "", *uses):
        if uri and uri not in known.values():
            words = [word for word in uri.split("/") if word.isalpha()]
            word = words[-1] if words else "ns"
            prefix = {"construction": "con", "citygml": "core"}.get(word, word)
            missing[prefix + "_" * (prefix in known)] = uri
    return etree.SubElement(parent, tag, nsmap=missing)


def link(member: Element, name: str) -> None:
    """Make a property refer to an id."""
    member.set(HREF, f"#{name}")


def remove(element: Element) -> None:
    """Take an element out, leaving the indentation of what follows as it was."""
    parent, before = element.getparent(), element.getprevious()
    if parent is None:
        return
    if before is None:
        parent.text = element.tail
    else:
        before.tail = element.tail
    parent.remove(element)


def indent_like(element: Element, item: Element) -> None:
    """Indent a new element as the building `item` is indented."""
    parent = element.getparent()
    outer, inner = _indent_of(item), (item.text or "").rpartition("\n")[2]
    if parent is None or "\n" not in (item.text or "") or inner.strip():
        return
    step = inner[len(outer) :]
    depth = next((n for n, e in enumerate(element.iterancestors()) if e is item), -1)

    def indent(node: Element, margin: str) -> None:
        if next(children(node), None) is None:
            return
        if not (node.text or "").strip():
            node.text = margin + step
        for child in node:
            indent(child, margin + step)
            if not (child.tail or "").strip():
                child.tail = margin + step if child.getnext() is not None else margin

    margin = "\n" + outer + step * (depth + 1)
    indent(element, margin)
    before = element.getprevious()
    if before is None:
        parent.text = margin
    else:
        before.tail = margin
    element.tail = margin if element.getnext() is not None else margin[: len(margin) - len(step)]


def _indent_of(element: Element) -> str:
    """The margin of an element's end tag."""
    last = element[-1].tail if len(element) else None
    return last.rpartition("\n")[2] if last and not last.strip() else ""
