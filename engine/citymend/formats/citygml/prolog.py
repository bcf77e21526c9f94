"""Reading the XML prolog, with guards against external and oversized entities."""

import re

from citymend.formats import limits
from citymend.formats.source import BLOCK, Source

_MISC = re.compile(rb"(?:\xef\xbb\xbf|\s++|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_QUOTED = rb""""[^"]*+"|'[^']*+'"""
_DOCTYPE = re.compile(
    rb"""<!DOCTYPE(?:[^\[>"']++|%b)*+(?:\[((?:<!--.*?-->|[^\]"'<]++|<|%b)*+)\]\s*)?>"""
    % (_QUOTED, _QUOTED),
    re.DOTALL,
)
_ENTITY = re.compile(rb"<!ENTITY\s+(%%\s+)?([^\s\"']+)\s+(%b|\S+)" % _QUOTED)
_REFERENCE = re.compile(rb"(?:&|&#38;|&#x26;)([^\s&;#]+);")


def read_prolog(source: Source) -> tuple[bytes, int]:
    """Return a DOCTYPE with only the file's internal entities, if any, and the root's offset.

    An external DTD is never loaded. External entities and large expansions are refused.
    """
    head = source.read(0, BLOCK)
    at = _MISC.match(head).end()  # type: ignore[union-attr]
    doctype = _DOCTYPE.match(head, at)
    if doctype is None:
        return b"", at
    values: dict[bytes, bytes] = {}
    for parameter, name, value in _ENTITY.findall(doctype[1] or b""):
        if parameter or value[:1] not in b"\"'":
            raise source.error("it declares an external entity, and citymend reads no other file")
        values.setdefault(name, value)
    sizes: dict[bytes, int] = {}

    def size(name: bytes, depth: int) -> int:
        if name in values and name not in sizes:
            inner = _REFERENCE.findall(values[name]) if depth < limits.ENTITY_DEPTH else None
            if inner is not None:
                sizes[name] = len(values[name]) + sum(size(other, depth + 1) for other in inner)
            if inner is None or sizes[name] > limits.ENTITY_BYTES:
                limit = limits.ENTITY_BYTES // 1024
                raise source.error(f"an entity expands to more than the limit of {limit} KiB")
        return sizes.get(name, 0)

    for name in values:
        size(name, 0)
    declared = b"".join(b"<!ENTITY %b %b>" % pair for pair in values.items())
    root = _MISC.match(head, doctype.end()).end()  # type: ignore[union-attr]
    return declared and b"<!DOCTYPE model [%b]>" % declared, root
