"""Finding the members of a large JSON text without building all of it in memory."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import orjson

from citymend.formats import limits
from citymend.model.arrays import Floats

Span = tuple[int, int]

_SPACE = re.compile(r"[ \t\r\n]*")
_KEY = re.compile(r'[ \t\r\n]*("(?:[^"\\]|\\.)*+")[ \t\r\n]*:[ \t\r\n]*')
_AFTER = re.compile(r"[ \t\r\n]*([,}])")
_ROWS = re.compile(r"\[[ \t\r\n]*\[")
_LAST_ROW = re.compile(r"\][ \t\r\n]*\]")
_NEXT_ROW = re.compile(r"\][ \t\r\n]*,")
_STRING = re.compile(rb'"(?:[^"\\]|\\.)*+"')
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_PLAIN = bytes(set(range(256)) - set(b"[{]}"))
_CHUNK = 2**16
_DECODER = json.JSONDecoder(strict=False)


def loads(data: bytes) -> Any:
    """Parse JSON, taking NaN and Infinity as Python and JavaScript write them."""
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError:
        return loads_exactly(data)


def loads_exactly(data: bytes) -> Any:
    """Parse JSON that is to be written again: integers of any size stay what they are."""
    return _DECODER.decode(data.decode())


def dumps(value: Any) -> bytes:
    """Compact JSON, in which NaN and large integers come back as they were read."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return text.encode(errors="backslashreplace")


class JsonText:
    """UTF-8 JSON held as Latin-1, so that it takes a byte a byte and positions are offsets.

    Faults raise `json.JSONDecodeError`.
    """

    def __init__(self, text: str) -> None:
        self.text = text

    def raw(self, span: Span) -> bytes:
        """The bytes of a span."""
        return self.text[span[0] : span[1]].encode("latin-1")

    def skip_space(self, at: int) -> int:
        """The first position from `at` on that is not white space."""
        return _SPACE.match(self.text, at).end()  # type: ignore[union-attr]

    def value(self, at: int) -> tuple[Any, int]:
        """The value at a position, with its strings still in Latin-1, and where it ends."""
        value, end = _DECODER.raw_decode(self.text, at)
        if end - at > 2 * limits.NESTING and _too_deep(self.raw((at, end))):
            raise RecursionError
        return value, end

    def members(self, at: int, visit: Callable[[str, int], int]) -> int:
        """Where the object at a position ends. `visit(key, start)` says so for each value."""
        if not self.text.startswith("{", at):
            raise json.JSONDecodeError("Expecting an object", self.text, at)
        at = self.skip_space(at + 1)
        if self.text.startswith("}", at):
            return at + 1
        while True:
            key = _KEY.match(self.text, at)
            if key is None:
                raise json.JSONDecodeError("Expecting a name", self.text, self.skip_space(at))
            try:
                name = loads(key[1].encode("latin-1"))
            except ValueError:
                raise json.JSONDecodeError("Invalid name", self.text, at) from None
            at = visit(name, key.end())
            after = _AFTER.match(self.text, at)
            if after is None:
                raise json.JSONDecodeError("Expecting ',' or '}'", self.text, self.skip_space(at))
            at = after.end()
            if after[1] == "}":
                return at

    def rows(self, at: int, width: int) -> tuple[Floats, int]:
        """The list of coordinates at a position as (n, width), and where it ends."""
        last = _LAST_ROW.search(self.text, at) if _ROWS.match(self.text, at) else None
        if last is not None:
            try:
                chunks = [as_rows(rows, width) for rows in self._chunks(at + 1, last.start() + 1)]
                return np.concatenate(chunks), last.end()
            except ValueError:
                pass  # not a plain list of lists: the parser says what it is
        value, end = self.value(at)
        return as_rows(value, width), end

    def _chunks(self, start: int, end: int) -> Iterator[Any]:
        while start < end:
            cut = _NEXT_ROW.search(self.text, min(start + _CHUNK, end), end)
            yield loads(b"[%b]" % self.raw((start, cut.start() + 1 if cut else end)))
            start = cut.end() if cut else end


def _too_deep(data: bytes) -> bool:
    def depth(text: bytes) -> int:
        steps = np.frombuffer(text.translate(_STEPS, _PLAIN), np.int8)
        return int(steps.cumsum().max()) if len(steps) > limits.NESTING else 0

    return depth(data) > limits.NESTING and depth(_STRING.sub(b"", data)) > limits.NESTING


def as_rows(value: Any, width: int) -> Floats:
    """A list of coordinates as (n, width). Whatever is not `width` numbers becomes NaN."""
    if not isinstance(value, list):
        return np.empty((0, width))
    try:
        rows = np.array(value, float)
        if rows.shape == (len(value), width):
            return rows
    except (ValueError, TypeError, OverflowError):
        pass
    rows = np.full((len(value), width), np.nan)
    for index, row in enumerate(value):
        if isinstance(row, list) and len(row) == width:
            try:
                rows[index] = np.array(row, float)
            except (ValueError, TypeError, OverflowError):
                continue
    return rows
