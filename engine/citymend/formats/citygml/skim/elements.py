"""Well-formed XML as a table of its elements, in file order."""

from string import ascii_letters, digits

import numpy as np
from numpy.typing import NDArray

from citymend.geometry.jit import lean
from citymend.model.arrays import Ints

Bytes = NDArray[np.uint8]

# The table's columns. AFTER is the row that follows the element's descendants. The last four are
# each the start of some bytes, and the next column is their end.
KIND, PARENT, AFTER, DEPTH, NAME, ID, LINK, CONTENT = 0, 1, 2, 3, 4, 6, 8, 10
# What an attribute is to us, if not ID or LINK.
IGNORED, DIMENSION, REFUSED = 0, 1, 2

COLUMNS, _DEEPEST, MOST_ATTRIBUTES = 12, 60, 16
_BASE, _MASK = 131, 2**55 - 1  # of a name's hash
_OPEN, _CLOSE, _SLASH, _COLON, _EQUALS, _AMPERSAND, _BRACKET, _QUOTE, _APOSTROPHE = b"<>/:=&]\"'"
_SPACE, _THREE, _SEMICOLON = b" 3;"

# By byte: 2 if a name may start with it, 1 if it may have it; and whether text may simply have it.
_IN_NAMES, _ORDINARY = np.zeros(256, np.uint8), np.arange(256) >= _SPACE
_IN_NAMES[list(f"{ascii_letters}_".encode())], _IN_NAMES[list(f"{digits}.-".encode())] = 2, 1
_ORDINARY[list(b"\t\n\r")], _ORDINARY[list(b"<&]\"'\xef")] = True, False


def hash_of(name: str) -> int:
    """The number by which the kernels know a prefix or a local name."""
    value = 0
    for byte in name.encode():
        value = (value * _BASE + byte) & _MASK
    return value


_ENTITIES = tuple(map(hash_of, ("amp", "lt", "gt", "quot", "apos")))


@lean
def _byte(text: Bytes, at: int) -> int:
    """The byte at an offset; past the end 0, which XML allows nowhere."""
    return int(text[at]) if at < len(text) else 0


@lean
def is_blank(byte: int) -> bool:
    """Whether a byte is white space."""
    return byte == _SPACE or byte == 9 or byte == 10 or byte == 13


@lean
def _word(text: Bytes, at: int) -> tuple[int, int]:
    """The end and the hash of a name without a colon."""
    start, value = at, 0
    while True:
        byte = _byte(text, at)
        if _IN_NAMES[byte] < 1 + (at == start):
            return at, value
        at, value = at + 1, (value * _BASE + byte) & _MASK


@lean
def _name(text: Bytes, at: int, prefixes: Ints) -> tuple[int, int, int]:
    """The end of a name, or 0 if there is none; its prefix and its local name."""
    end, local = _word(text, at)
    prefix = 0
    if end > at and _byte(text, end) == _COLON:
        at, prefix = end + 1, local
        end, local = _word(text, at)
    declared = False
    for k in range(len(prefixes)):
        declared |= prefixes[k] == prefix
    return end if declared and end > at else 0, prefix, local


@lean
def _characters(text: Bytes, at: int, stop: int) -> int:
    """Where the byte `stop` ends some text, or -1."""
    while at < len(text):
        byte = text[at]
        if _ORDINARY[byte]:
            at += 1
            continue
        if byte == stop:
            return at
        if byte == _AMPERSAND:
            at, entity = _word(text, at + 1)
            if _byte(text, at) != _SEMICOLON or entity not in _ENTITIES:
                return -1
        pair = byte, _byte(text, at + 1)
        # `]]>` is forbidden in text, and so are U+FFFE and U+FFFF.
        if byte < _SPACE or byte == _OPEN or pair == (_BRACKET, _BRACKET) or pair == (0xEF, 0xBF):
            return -1
        at += 1
    return -1


@lean
def same_bytes(text: Bytes, start: int, end: int, other: int) -> bool:
    """Whether the bytes from `start` to `end` stand at `other` too."""
    if other + end - start > len(text):
        return False
    for k in range(end - start - 1, -1, -1):  # noqa: SIM110
        if text[start + k] != text[other + k]:
            return False
    return True


@lean
def _attributes(text: Bytes, at: int, prefixes: Ints, roles: Ints, row: Ints, seen: Ints) -> int:
    """Note an element's id and link in its row. Returns where its attributes end, or 0."""
    for count in range(len(seen)):
        before = at
        while is_blank(_byte(text, at)):
            at += 1
        if _byte(text, at) == _CLOSE or _byte(text, at) == _SLASH:
            return at
        end, prefix, seen[count] = _name(text, at, prefixes)
        quote = _byte(text, end + 1)
        if at == before or not end or _byte(text, end) != _EQUALS:
            return 0
        start, at = end + 2, _characters(text, end + 2, quote)
        if at < 0 or (quote != _QUOTE and quote != _APOSTROPHE):
            return 0
        role = IGNORED
        for k in range(len(roles)):
            if roles[k, 0] == prefix and roles[k, 1] == seen[count]:
                role = roles[k, 2]
        for k in range(count):
            role = REFUSED if seen[k] == seen[count] else role
        if role == REFUSED or (role == DIMENSION and (at != start + 1 or text[start] != _THREE)):
            return 0
        if role == ID or role == LINK:  # noqa: SIM109
            row[role], row[role + 1] = start, at
            for k in range(start, at):
                if text[k] <= _SPACE or text[k] == _AMPERSAND:
                    return 0
        at += 1
    return 0


@lean
def tabulate(text: Bytes, kinds: Ints, prefixes: Ints, roles: Ints, table: Ints, seen: Ints) -> int:
    """Fill the table from one element of valid UTF-8, and return how many rows it has.

    It returns 0 unless the text is well-formed, and has only tags, text and standard entities.

    Args:
        kinds: (k, 2) a local name's hash and its elements' kind. Other elements have the kind 0.
        prefixes: the hashes of those that are declared.
        roles: (r, 3) the hashes of an attribute's prefix and local name, and what it is to us.
        seen: room for the attributes of one element.
    """
    at = count = depth = 0
    parent = -1
    while _byte(text, at) == _OPEN:
        if _byte(text, at + 1) == _SLASH and parent >= 0:
            start, end = table[parent, NAME], table[parent, NAME + 1]
            if not same_bytes(text, start, end, at + 2):
                return 0
            table[parent, CONTENT + 1], table[parent, AFTER] = at, count
            at, parent, depth = at + 2 + end - start, table[parent, PARENT], depth - 1
        else:
            end, _, local = _name(text, at + 1, prefixes)
            if not end or count == len(table) or depth > _DEEPEST:
                return 0
            row = table[count]
            row[KIND] = row[ID] = row[ID + 1] = row[LINK] = row[LINK + 1] = 0
            row[PARENT], row[DEPTH], row[NAME], row[NAME + 1] = parent, depth, at + 1, end
            for k in range(len(kinds)):
                if kinds[k, 0] == local:
                    row[KIND] = kinds[k, 1]
            at, count = _attributes(text, end, prefixes, roles, row, seen), count + 1
            row[CONTENT] = row[CONTENT + 1] = at + 1
            if text[at] == _SLASH:
                row[AFTER], at = count, at + 1
            else:
                parent, depth = count - 1, depth + 1
        if _byte(text, at) != _CLOSE:
            return 0
        if parent < 0:
            return count if at + 1 == len(text) else 0
        at = _characters(text, at + 1, _OPEN)
        if at < 0:
            return 0
    return 0
