"""Finding each unit's polygons, and their numbers, in a table of elements."""

from typing import NamedTuple

from citymend.formats.citygml.skim.elements import (
    AFTER,
    CONTENT,
    DEPTH,
    ID,
    KIND,
    LINK,
    NAME,
    PARENT,
    Bytes,
    is_blank,
    same_bytes,
)
from citymend.geometry.jit import lean
from citymend.model.arrays import Ints

# The kinds of element. A geometry property's kind is one of the last three, plus its LoD.
OTHER, ITEM, BOUND, SOLID, AGGREGATE, COMPOSITE, MEMBER, POLYGON = range(8)
EXTERIOR, INTERIOR, RING, POSITION, POSITIONS = range(8, 13)
OF_SOLID, OF_SURFACES, OF_ANYTHING = 20, 30, 40

_HASH, _COMMA = b"#,"
_POLYGON, _SURFACE, _SHELL = range(3)  # the columns of the faces that are being gathered
_LOOSE = -1  # in place of a shell's number


class UnitTable(NamedTuple):
    """The units of a chunk, as rows.

    Attributes:
        items: (i, 3) where each building's or part's name starts and ends, and the row of the
            outermost one around it, or its own.
        units: (u, 4) the item's row, the LoD, whether it is one CompositeSurface, and the end of
            its faces.
        faces: (f, 6) the shell's number or -1, the start and end of the polygon's id and of its
            thematic surface's name, and the end of its rings.
        rings: (r + 1,) where each ring's points start.
        numbers: all coordinates, each followed by a comma.
    """

    items: Ints
    units: Ints
    faces: Ints
    rings: Ints
    numbers: Bytes


@lean
def _is_leaf(table: Ints, element: int) -> bool:
    return table[element, AFTER] == element + 1


@lean
def _is_empty(table: Ints, element: int) -> bool:
    return _is_leaf(table, element) and not table[element, LINK]


@lean
def _gather(table: Ints, prop: int, surface: int, shell: int, faces: Ints, count: int) -> int:
    """Add a property's polygons, or for a link its member. Returns their end, or -1."""
    element = prop + 1
    if _is_leaf(table, prop):
        return -1
    while element < table[prop, AFTER]:
        kind, depth = table[element, KIND], table[element, DEPTH] - table[prop, DEPTH]
        if depth % 2 == 0:
            is_face = _is_leaf(table, element) and table[element, LINK] > 0
            plain = (kind == MEMBER or _is_empty(table, element)) and not (is_face and shell < 0)
        else:
            is_face = kind == POLYGON
            plain = is_face or kind in (AGGREGATE, COMPOSITE)
        if not plain:
            return -1
        if is_face:
            faces[count, _POLYGON], faces[count, _SURFACE] = element, surface
            faces[count, _SHELL], count = shell, count + 1
        element = table[element, AFTER] if is_face else element + 1
    return count


@lean
def _list(table: Ints, item: int, lod: int, faces: Ints) -> tuple[int, int, bool]:
    """Gather an item's surfaces at one LoD.

    Returns:
        Their number or -1, the property that has its solid or 0, and whether they are one
        CompositeSurface.
    """
    count = body = geometries = composites = 0
    element = item + 1
    while element < table[item, AFTER]:
        kind, owner = table[element, KIND], table[element, PARENT]
        if (table[element, DEPTH] - table[item, DEPTH]) % 2 == 0 or kind == BOUND:
            linked = kind == BOUND and _is_leaf(table, element) and table[element, LINK] > 0
            if linked or kind == ITEM:  # whose polygons would count twice, and not fit
                return -1, 0, False
            element += 1
            continue
        if kind == OF_SURFACES + lod:
            surface = owner * (owner != item)
            count = _gather(table, element, surface, _LOOSE, faces, count)
            for inner in range(element + 1, table[element, AFTER]):
                geometries += table[inner, PARENT] == element
                composites += table[inner, PARENT] == element and table[inner, KIND] == COMPOSITE
        elif kind == OF_SOLID + lod and owner == item and not body:
            body = element
        elif kind > OF_SOLID and kind % 10 == lod:
            count = -1
        if count < 0:
            break
        element = table[element, AFTER]
    return count, body, geometries == composites == 1


@lean
def _only_child(table: Ints, element: int, kind: int) -> bool:
    if _is_leaf(table, element):
        return False
    return table[element + 1, KIND] == kind and table[element + 1, AFTER] == table[element, AFTER]


@lean
def _shells(text: Bytes, table: Ints, body: int, faces: Ints, listed: int) -> int:
    """Gather a solid's faces after the `listed` ones, whose polygons it takes over by links.

    Returns:
        Their end, or -1.
    """
    if not _only_child(table, body, SOLID):
        return -1
    count, shell, side = listed, 0, body + 2
    while side < table[body, AFTER]:
        if table[side, KIND] == (INTERIOR if shell else EXTERIOR):
            before, count = count, _gather(table, side, 0, shell, faces, count)
            if count <= before:
                return -1
            shell += 1
        elif table[side, KIND] != OTHER:
            return -1
        side = table[side, AFTER]
    links = 0
    for face in range(listed, count):
        member = faces[face, _POLYGON]
        if table[member, KIND] == POLYGON:
            continue
        start, end, twin = table[member, LINK], table[member, LINK + 1], 0
        start += text[start] == _HASH
        while twin < listed:
            name = table[faces[twin, _POLYGON], ID]
            fits = table[faces[twin, _POLYGON], ID + 1] - name == end - start > 0
            if fits and same_bytes(text, start, end, name):
                break
            twin += 1
        if twin == listed or faces[twin, _SHELL] != _LOOSE:
            return -1
        faces[face, _POLYGON], faces[face, _SURFACE] = faces[twin, _POLYGON], faces[twin, _SURFACE]
        faces[twin, _SHELL], links = 0, links + 1
    may_repeat = links < listed and links < count - listed  # a surface's polygon, without a link
    return count if shell and not may_repeat else -1


@lean
def _copy_numbers(text: Bytes, start: int, end: int, numbers: Bytes, at: int) -> tuple[int, int]:
    """Copy a text's numbers. Returns their count, or -1 for other text, and where they end."""
    words = 0
    for k in range(start, end):
        byte = text[k]
        if is_blank(byte):
            continue
        if not ((43 <= byte <= 57 and byte != _COMMA) or (byte | 32) == 101):
            return -1, at
        numbers[at], at = byte, at + 1
        if k + 1 == end or is_blank(text[k + 1]):
            numbers[at], at, words = _COMMA, at + 1, words + 1
    return words, at


@lean
def _rings(text: Bytes, table: Ints, polygon: int, rings: Ints, numbers: Bytes, used: Ints) -> bool:
    """Add a polygon's rings and numbers, if they are plain."""
    first, side = used[3], polygon + 1
    while side < table[polygon, AFTER]:
        if table[side, KIND] != OTHER:
            wanted = EXTERIOR if used[3] == first else INTERIOR
            if table[side, KIND] != wanted or not _only_child(table, side, RING):
                return False
            rings[used[3]] = rings[used[3] - 1]
            for element in range(side + 2, table[side, AFTER]):
                kind, start = table[element, KIND], table[element, CONTENT]
                end = table[element, CONTENT + 1]
                words, used[4] = _copy_numbers(text, start, end, numbers, used[4])
                if words <= 0 or not (
                    (kind == POSITION and words == 3) or (kind == POSITIONS and words % 3 == 0)
                ):
                    return False
                rings[used[3]] += words // 3
            if rings[used[3]] == rings[used[3] - 1]:
                return False
            used[3] += 1
        side = table[side, AFTER]
    return used[3] > first


@lean
def find_units(text: Bytes, table: Ints, found: UnitTable, used: Ints, gathered: Ints) -> bool:
    """Fill the arrays of `found`, and `used` with their lengths. `gathered` is room to work in.

    False unless all geometry is plain: a Solid or none, and polygons written in place.
    """
    items, units, faces, rings, numbers = found
    used[3], outermost, beyond = 1, 0, 0
    for item in range(len(table)):
        if table[item, KIND] != ITEM:
            continue
        rank, used[0] = used[0], used[0] + 1
        if item >= beyond:
            outermost, beyond = rank, table[item, AFTER]
        items[rank, 0], items[rank, 1] = table[item, NAME], table[item, NAME + 1]
        items[rank, 2] = outermost
        for lod in range(1, 5):
            listed, body, composite = _list(table, item, lod, gathered)
            count = _shells(text, table, body, gathered, listed) if body and listed >= 0 else listed
            if count < 0 or used[2] + count > len(faces):
                return False
            for k in range(listed, count + listed):  # the solid's faces first
                polygon, surface = gathered[k % count, _POLYGON], gathered[k % count, _SURFACE]
                shell = gathered[k % count, _SHELL]
                if k >= count and shell != _LOOSE:
                    continue
                if not _rings(text, table, polygon, rings, numbers, used):
                    return False
                face, used[2] = faces[used[2]], used[2] + 1
                face[0], face[1], face[2] = shell, table[polygon, ID], table[polygon, ID + 1]
                face[3] = table[surface, NAME] * (surface > 0)
                face[4], face[5] = table[surface, NAME + 1] * (surface > 0), used[3] - 1
            if count:
                unit, used[1] = units[used[1]], used[1] + 1
                unit[0], unit[1], unit[2], unit[3] = rank, lod, composite, used[2]
    return True
