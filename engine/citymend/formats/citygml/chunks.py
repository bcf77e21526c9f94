"""Splitting an XML file into chunks that can each be parsed alone, or copied without parsing.

A chunk is normally one member of the city model. A large element that is not a building, such as
a terrain or the appearance of a whole city, is split into many chunks.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from lxml import etree

from citymend.formats import limits
from citymend.formats.citygml.prolog import read_prolog
from citymend.formats.citygml.tags import Element
from citymend.formats.source import BLOCK, Source

LARGE = 2**19  # bytes from which an element is split into its children; bounds the memory
_RUN = 2**16  # bytes up to which siblings without buildings share a chunk; saves parser calls
_TAG = re.compile(rb"""<([^\s<>/!?]+)(?:[^<>"']++|"[^"<]*+"|'[^'<]*+')*+>""")
_NON_ELEMENTS = ((b"<!--", b"-->"), (b"<![CDATA[", b"]]>"), (b"<?", b"?>"))
# Elements that are repeated for the siblings that follow them.
_SETTINGS = (b"theme", b"imageURI", b"isFront", b"wrapMode", b"diffuseColor", b"transparency")
_WHOLE = (b"Building", b"BuildingPart", b"target", b"textureParameterization")
_MEMBERS = (b"cityObjectMember", b"featureMember", b"featureMembers", b"member")
_PARSED = re.compile(rb"ppearance|surfaceData|Texture|Material|featureMembers")  # split sooner
_NON_ELEMENT = re.compile(rb"<[!?]")
_MARK = b"<?citymend-chunk ?>"
_TEXT_LIMIT = 9_000_000  # libxml2 refuses longer texts unless it is told to expect them


@dataclass(frozen=True, slots=True)
class Chunk:
    """A byte range of whole elements, with the tags that must go around it to make a document."""

    start: int
    end: int
    opening: bytes
    closing: bytes


def has_building(data: bytes) -> bool:
    """Whether some XML may hold a building or a part."""
    first = data.find(b"Building")
    return first > 0 and (data.find(b":Building", first - 1) >= 0 or b"<Building" in data)


class DamagedXml(Exception):
    """A chunk cannot be parsed. The fault lies `lines` after its start."""

    def __init__(self, cause: str, lines: int = 0) -> None:
        super().__init__(cause)
        self.lines = lines


def parse_alone(chunk: Chunk, data: bytes, doctype: bytes, layout: bool) -> Element:
    """Parse a chunk as a document of its own, and return the root. Raises DamagedXml.

    Without `layout`, white space is dropped: quicker, but not fit to be written back.
    """
    if len(data) > _TEXT_LIMIT and data.count(b"<") > limits.OBJECT_ELEMENTS:
        raise DamagedXml(f"an object has more than the limit of {limits.OBJECT_ELEMENTS:,} tags")
    parser = etree.XMLParser(
        resolve_entities="internal" if doctype else False,  # type: ignore[arg-type]
        no_network=True,
        strip_cdata=False,
        collect_ids=False,
        remove_blank_text=not (layout or doctype or b"!" in data),
        huge_tree=len(data) > _TEXT_LIMIT,
    )
    head = doctype + chunk.opening
    try:
        return etree.fromstring(b"".join((head, _MARK, data, _MARK, chunk.closing)), parser)
    except etree.XMLSyntaxError as fault:
        cause = re.sub(r",? line \d+(, column \d+)?", "", str(fault.msg)).strip()
        if "depth" in cause:
            cause = limits.TOO_DEEP
        lines = max((fault.lineno or 1) - 1 - head.count(b"\n"), 0)
        raise DamagedXml(f"the XML is damaged ({cause})", lines) from None


class ChunkedFile:
    """An XML file as a sequence of chunks.

    Args:
        whole_objects: never split a city object, whatever its type.
    """

    def __init__(self, source: Source, whole_objects: bool = False) -> None:
        self.source = source
        self.whole_objects = whole_objects
        self.doctype, self.root_at = read_prolog(source)
        root = _TAG.match(source.read(self.root_at, self.root_at + BLOCK))
        if root is None:
            raise source.error("the XML is cut off or damaged", self.root_at)
        self.root_tag, self.root_name = root[0], root[1]

    def __iter__(self) -> Iterator[tuple[Chunk, bytes]]:
        """Each chunk with its bytes, in file order."""
        run: list[bytes] = []
        first = Chunk(0, 0, b"", b"")
        end = 0
        for start, gap, data, opening, closing in self._elements():
            alone = has_building(data) or self.whole_objects
            joins = start - len(gap) == end and opening is first.opening
            if run and (alone or not joins or end - first.start > _RUN):
                yield Chunk(first.start, end, first.opening, first.closing), b"".join(run)
                run = []
            end = start + len(data)
            if alone:
                yield Chunk(start, end, opening, closing), data
            elif run:
                run += gap, data
            else:
                first, run = Chunk(start, end, opening, closing), [data]
        if run:
            yield Chunk(first.start, end, first.opening, first.closing), b"".join(run)

    def parse(self, chunk: Chunk, data: bytes, layout: bool = True) -> Element:
        """As `parse_alone`, but a fault is a CitymendError that names the file and the line."""
        try:
            return parse_alone(chunk, data, self.doctype, layout)
        except DamagedXml as fault:
            raise self.source.error(str(fault), chunk.start, fault.lines) from None

    def serialize(self, root: Element, like: bytes) -> bytes:
        """The bytes of a parsed chunk, with the line ends of `like`."""
        text = etree.tostring(root, encoding="utf-8")
        mark = _MARK.replace(b" ", b"") if _MARK not in text else _MARK
        data = text[text.index(mark) + len(mark) : text.rindex(mark)]
        return data.replace(b"\n", b"\r\n") if b"\r\n" in like else data

    def _elements(self) -> Iterator[tuple[int, bytes, bytes, bytes, bytes]]:
        """Yield each element's offset, the bytes before it, its bytes, and the tags around it."""
        window = _Window(self.source)
        stack: list[tuple[bytes, bytes, bytes]] = [(b"", b"", b"")]
        at = last = self.root_at
        while True:
            parent, opening, closing = stack[-1]
            window.drop(last)
            at = window.find(b"<", at)
            skipped = window.skip_non_element(at)
            if skipped is not None:
                at = skipped
                continue
            if window.take(at, at + 2) == b"</":
                end = window.find(b">", at) + 1
                if window.take(at + 2, end - 1).strip() != parent:
                    cause = f"the XML is damaged ({parent.decode()} is not closed)"
                    raise self.source.error(cause, at)
                stack.pop()
                if len(stack) == 1:
                    return self._check_end(window, end)
                at = last = end
                continue
            tag = window.tag(at)
            name, local = tag[1], tag[1].rpartition(b":")[2]
            whole = local in _WHOLE or (
                self.whole_objects
                and parent.rpartition(b":")[2] in _MEMBERS
                and b"Model" not in name
            )
            inside = at + len(tag[0])
            if tag[0].endswith(b"/>"):
                if len(stack) == 1 and not whole:
                    return
                closed: int | None = inside
            elif len(stack) == 1 and not whole:
                closed = None
            else:
                most = LARGE if _PARSED.search(local) else 8 * LARGE
                closed = window.close(name, inside, at + (limits.OBJECT_BYTES if whole else most))
            if closed is not None:
                data = window.take(at, closed)
                if len(stack) == 1:  # a building with no city model around it
                    yield at, b"", data, b"<CityModel>", b"</CityModel>"
                    return
                yield at, window.take(last, at), data, opening, closing
                if local in _SETTINGS and len(opening) < _RUN:
                    stack[-1] = parent, opening + data, closing
                at = last = closed
            elif whole:
                raise window.too_large(at)
            elif len(stack) > limits.NESTING:
                raise self.source.error(limits.TOO_DEEP, at)
            else:
                stack.append((name, opening + tag[0], b"</%b>%b" % (name, closing)))
                at = last = inside

    def _check_end(self, window: "_Window", at: int) -> None:
        while (at := window.find(b"<", at, required=False)) >= 0:
            after = window.skip_non_element(at)
            if after is None or window.take(at, at + 6) == b"<?xml ":
                raise self.source.error("more XML follows the end of the city model", at)
            at = after


class _Window:
    """A sliding buffer on a file. Positions are offsets in the file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.data = bytearray()
        self.base = 0

    def drop(self, before: int) -> None:
        if before - self.base > BLOCK:
            del self.data[: before - self.base]
            self.base = before

    def take(self, start: int, end: int) -> bytes:
        while self.base + len(self.data) < end and self._more():
            pass
        return memoryview(self.data)[start - self.base : end - self.base].tobytes()

    def find(self, needle: bytes, at: int, stop: int | None = None, required: bool = True) -> int:
        """Where `needle` next is; -1 if not before `stop`. The end of the file is an error."""
        while True:
            limit = len(self.data) if stop is None else stop - self.base
            found = self.data.find(needle, at - self.base, limit)
            if found >= 0:
                return found + self.base
            end = self.base + len(self.data)
            if stop is not None and end >= stop:
                return -1
            if len(self.data) > limits.OBJECT_BYTES + 3 * BLOCK:
                raise self.too_large(self.base)
            if not self._more():
                if required:
                    raise self.source.error("the XML is cut off, or a tag is never closed")
                return -1
            at = max(at, end - len(needle) + 1)

    def tag(self, at: int) -> re.Match[bytes]:
        found = _TAG.match(self.take(at, at + 256)) or _TAG.match(self.take(at, at + BLOCK))
        if found is None:
            raise self.source.error("the XML is cut off or damaged", at)
        return found

    def skip_non_element(self, at: int) -> int | None:
        """The end of the comment, CDATA section or instruction that starts here, if one does."""
        head = self.take(at, at + 9)
        if head[1:2] in b"!?":
            for opener, closer in _NON_ELEMENTS:
                if head.startswith(opener):
                    return self.find(closer, at + len(opener)) + len(closer)
        return None

    def close(self, name: bytes, at: int, stop: int) -> int | None:
        """The end of the element whose content starts at `at`; None if it lies past `stop`."""
        depth, clear = 1, at  # no comment or the like starts before `clear`
        while (found := self.find(name, at, stop)) >= 0:
            at = self._past_non_elements(clear, found)
            clear = max(at, found)
            if at > found:
                continue
            at = found + len(name)
            around = self.take(found - 2, at + 1)
            if around[-1:] not in b"> \t\r\n/":
                continue
            if around.startswith(b"</"):
                depth -= 1
                if not depth:
                    return self.find(b">", at) + 1
            elif around[1:2] == b"<" and not self.tag(found - 1)[0].endswith(b"/>"):
                depth += 1
                if depth > limits.NESTING:
                    raise self.source.error(limits.TOO_DEEP, found)
        return None

    def too_large(self, at: int) -> Exception:
        size = limits.OBJECT_BYTES // 2**20
        return self.source.error(f"an object is larger than the limit of {size} MiB", at)

    def _past_non_elements(self, at: int, until: int) -> int:
        """Skip comments, CDATA and instructions that start before `until`, even past it."""
        data, base = self.data, self.base
        if data.find(b"!", at - base, until - base) < 0 > data.find(b"?", at - base, until - base):
            return at
        while at < until and (found := _NON_ELEMENT.search(data, at - base, until - base)):
            start = found.start() + base
            del found  # a match holds the buffer, which must be free to grow
            at = self.skip_non_element(start) or start + 2
        return at

    def _more(self) -> bool:
        end = self.base + len(self.data)
        block = self.source.read(end, end + BLOCK)
        self.data += block
        return bool(block)
