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


def nested(parent: Element, space: str, *names: str, **attributes: str) -> Element:
    """New elements of a namespace, each in the one before. The innermost gets the attributes."""
    for name in names:
        parent = etree.SubElement(parent, space + name)
    parent.attrib.update(attributes)
    return parent


def add_after(sibling: Element, element: Element) -> None:
    """Put an element right after another, and before the white space that follows that."""
    tail, sibling.tail = sibling.tail, None
    sibling.addnext(element)
    element.tail = tail


def _set_margin(element: Element, margin: str | None) -> None:
    """Set the text that comes before an element."""
    before = element.getprevious()
    if before is None:
        element.getparent().text = margin
    else:
        before.tail = margin


def link(member: Element, name: str) -> None:
    """Make a property refer to an id."""
    member.set(HREF, f"#{name}")


def remove(element: Element) -> None:
    """Take an element out, leaving the indentation of what follows as it was."""
    if (parent := element.getparent()) is not None:
        _set_margin(element, element.tail)
        parent.remove(element)


def indent_like(element: Element, item: Element) -> None:
    """Indent a new element as the building `item` is indented."""
    outer, inner = _indent_of(item), (item.text or "").rpartition("\n")[2]
    if element.getparent() is None or "\n" not in (item.text or "") or inner.strip():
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
    _set_margin(element, margin)
    element.tail = margin if element.getnext() is not None else margin[: len(margin) - len(step)]


def _indent_of(element: Element) -> str:
    """The margin of an element's end tag."""
    last = element[-1].tail if len(element) else None
    return last.rpartition("\n")[2] if last and not last.strip() else ""
