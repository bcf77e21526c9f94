"""Incremental parsing of a large JSON text, with only a sliding window in memory."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from citymend.formats import limits
from citymend.formats.json_values import DECODER, loads
from citymend.model.arrays import Floats

Span = tuple[int, int]
Parser = Callable[[str, int], tuple[Any, int]]  # what is at a position, and where that ends

_SPACE = re.compile(r"[ \t\r\n]*")
_KEY = re.compile(r'[ \t\r\n]*("(?:[^"\\]|\\.)*+")[ \t\r\n]*:[ \t\r\n]*')
_AFTER = re.compile(r"[ \t\r\n]*([,}])")
_ROWS = re.compile(rb"\[[ \t\r\n]*\[")
_LAST_ROW = re.compile(rb"\][ \t\r\n]*\]")
_NEXT_ROW = re.compile(rb"\][ \t\r\n]*,")
_STRING = re.compile(rb'"(?:[^"\\]|\\.)*+"')
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_PLAIN = bytes(set(range(256)) - set(b"[{]}"))
_WINDOW = 2**20  # bytes, unless one value is larger
_CHUNK = 2**16  # bytes of coordinates that are parsed at a time
_MARGIN = 3  # a number that the window cuts off, such as 1.5e+, seems to end this much before it


class JsonText:
    """UTF-8 JSON, parsed as Latin-1 so that positions are byte offsets.

    Faults raise `json.JSONDecodeError`.

    Args:
        read: gives the bytes from one offset up to another.
    """

    def __init__(self, read: Callable[[int, int], bytes], size: int) -> None:
        self.read, self.size = read, size
        self._start, self._window = 0, ""

    def release(self) -> None:
        """Free the window's memory."""
        self._start, self._window = 0, ""

    def skip_space(self, at: int) -> int:
        """The first position from `at` on that is not white space."""
        return self._parsed(_space, at)[1]

    def value(self, at: int) -> tuple[Any, int]:
        """The value at a position, with its strings still in Latin-1, and where it ends."""
        value, end = self._parsed(DECODER.raw_decode, at)
        if end - at > 2 * limits.NESTING:
            text = self._window[at - self._start : end - self._start]
            if _too_deep(text.encode("latin-1")):
                raise RecursionError
        return value, end

    def members(self, at: int, visit: Callable[[str, int], int]) -> int:
        """Walk an object, and return its end. `visit(key, start)` returns each value's end."""
        closed, at = self._parsed(_opening, at)
        while not closed:
            name, at = self._parsed(_key, at)
            closed, at = self._parsed(_separator, visit(name, at))
        return at

    def rows(self, at: int, width: int) -> tuple[Floats, int]:
        """The list of coordinates at a position as (n, width), and where it ends."""
        if _ROWS.match(self.read(at, at + 1024)):
            with suppress(ValueError):  # not a plain list of lists: the parser says what it is
                return self._plain_rows(at + 1, width)
        value, end = self.value(at)
        return _as_rows(value, width), end

    def _plain_rows(self, at: int, width: int) -> tuple[Floats, int]:
        numbers, last = bytearray(), None  # it grows in place, where an array would be copied
        while last is None:
            chunk = self.read(at, at + _CHUNK)
            last = _LAST_ROW.search(chunk)
            cut = last or _NEXT_ROW.match(chunk, chunk.rindex(b"]", 0, chunk.rindex(b",")))
            if cut is None:
                raise ValueError("no comma follows a row")
            numbers += _as_rows(loads(b"[%b]" % chunk[: cut.start() + 1]), width).tobytes()
            at += cut.end()
        return np.frombuffer(numbers).reshape(-1, width), at

    def _parsed(self, parser: Parser, at: int) -> tuple[Any, int]:
        """Parse at a position, and widen the window for as long as its end may matter.

        A fault is raised from the whole text, so that it has the right line.
        """
        reach = _WINDOW
        while True:
            start, length = self._start, len(self._window)
            final = start <= at and start + length == self.size
            try:
                if final or start <= at < start + length:
                    found, end = parser(self._window, at - start)
                    if final or end + _MARGIN < length:
                        return found, start + end
            except json.JSONDecodeError:
                if length == self.size:
                    raise
            self._start, end = (0, self.size) if final else (at, min(at + reach, self.size))
            self._window = self.read(self._start, end).decode("latin-1")
            if self._start + len(self._window) != end:
                raise ValueError("it has changed while it was read")
            reach *= 4


def _space(text: str, at: int) -> tuple[None, int]:
    return None, _SPACE.match(text, at).end()  # type: ignore[union-attr]


def _opening(text: str, at: int) -> tuple[bool, int]:
    """Whether the object that starts here is empty."""
    if not text.startswith("{", at):
        raise json.JSONDecodeError("Expecting an object", text, at)
    at = _space(text, at + 1)[1]
    closed = text.startswith("}", at)
    return closed, at + closed


def _key(text: str, at: int) -> tuple[str, int]:
    key = _KEY.match(text, at)
    if key is None:
        raise json.JSONDecodeError("Expecting a name", text, _space(text, at)[1])
    try:
        return loads(key[1].encode("latin-1")), key.end()
    except ValueError:
        raise json.JSONDecodeError("Invalid name", text, at) from None


def _separator(text: str, at: int) -> tuple[bool, int]:
    """Whether the object ends after this member."""
    after = _AFTER.match(text, at)
    if after is None:
        raise json.JSONDecodeError("Expecting ',' or '}'", text, _space(text, at)[1])
    return after[1] == "}", after.end()


def _too_deep(data: bytes) -> bool:
    def depth(text: bytes) -> int:
        steps = np.frombuffer(text.translate(_STEPS, _PLAIN), np.int8)
        return int(steps.cumsum().max()) if len(steps) > limits.NESTING else 0

    return depth(data) > limits.NESTING and depth(_STRING.sub(b"", data)) > limits.NESTING


def _as_rows(value: Any, width: int) -> Floats:
    """A list of coordinates as (n, width). Whatever is not `width` numbers becomes NaN."""
    if not isinstance(value, list):
        return np.empty((0, width))
    if set(map(type, value)) == {list} and set(map(len, value)) == {width}:
        with suppress(ValueError, TypeError, OverflowError):
            return np.fromiter(chain.from_iterable(value), float).reshape(-1, width)
    rows = np.full((len(value), width), np.nan)
    for index, row in enumerate(value):
        if isinstance(row, list) and len(row) == width:
            with suppress(ValueError, TypeError, OverflowError):
                rows[index] = np.array(row, float)
    return rows
