"""The entry to the compiled reader: from the bytes of a chunk to its units."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import orjson
from lxml import etree

from citymend.formats import limits
from citymend.formats.citygml.chunks import Chunk
from citymend.formats.citygml.properties import BOUNDS, PROPERTIES, label_for
from citymend.formats.citygml.skim import elements, faces
from citymend.formats.citygml.skim.elements import hash_of
from citymend.formats.citygml.tags import GML, GML32, XLINK
from citymend.formats.coordinates import CoordinateSystem, usable
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Polygon, Shape
from citymend.model.unit import Unit

_LARGEST = 4 * 2**20  # bytes; too few to reach any of the limits on a unit
_PROPERTY_KINDS = {"Solid": faces.OF_SOLID, "MultiSurface": faces.OF_SURFACES}
_KINDS = {
    **dict.fromkeys(("Building", "BuildingPart"), faces.ITEM),
    **dict.fromkeys(BOUNDS, faces.BOUND),
    **{
        name: _PROPERTY_KINDS.get(kind, faces.OF_ANYTHING) + int(lod)
        for name, (lod, kind) in PROPERTIES.items()
    },
    **dict.fromkeys(("MultiSurface", "Shell"), faces.AGGREGATE),
    **dict.fromkeys(("surfaceMember", "surfaceMembers"), faces.MEMBER),
    **dict.fromkeys(("exterior", "outerBoundaryIs"), faces.EXTERIOR),
    **dict.fromkeys(("interior", "innerBoundaryIs"), faces.INTERIOR),
    **{f"lod{lod}ImplicitRepresentation": faces.OF_ANYTHING + max(lod, 1) for lod in range(5)},
    "Solid": faces.SOLID,
    "CompositeSurface": faces.COMPOSITE,
    "Polygon": faces.POLYGON,
    "LinearRing": faces.RING,
    "pos": faces.POSITION,
    "posList": faces.POSITIONS,
}
_ROLES = {GML: ("id", elements.ID), GML32: ("id", elements.ID), XLINK: ("href", elements.LINK)}


class _Scope(NamedTuple):
    """The namespace prefixes and element names in scope for a chunk.

    Attributes:
        vocabulary: the kinds, prefixes and roles that `elements.tabulate` takes.
        declarations: of the namespaces. Some exporters repeat them, which changes nothing.
    """

    vocabulary: tuple[Ints, Ints, Ints]
    namespaces: dict[str | None, str]
    declarations: re.Pattern[bytes]
    labels: dict[bytes, str | None]

    def label(self, name: bytes) -> str | None:
        if name not in self.labels:
            prefix, _, local = name.decode().rpartition(":")
            self.labels[name] = label_for(f"{{{self.namespaces.get(prefix or None)}}}{local}")
        return self.labels[name]


@lru_cache(maxsize=16)
def _scope(opening: bytes, closing: bytes) -> _Scope | None:
    try:
        root = etree.fromstring(opening + b"<x/>" + closing, etree.XMLParser(no_network=True))
    except etree.XMLSyntaxError:
        return None
    *_, place = root.iter()
    if sum(1 for _ in place.iterancestors()) > limits.LINK_DEPTH:
        return None
    spaces = place.nsmap
    roles = {
        (prefix, _ROLES[space][0]): _ROLES[space][1]
        for prefix, space in spaces.items()
        if prefix and space in _ROLES
    }
    roles["", "srsDimension"] = elements.DIMENSION
    roles["", "orientation"] = roles["", "xmlns"] = elements.REFUSED
    names = (
        np.array([(hash_of(name), kind) for name, kind in _KINDS.items()], np.int64),
        np.array([hash_of(prefix or "") for prefix in ("", "xml", *spaces)], np.int64),
        np.array([(*map(hash_of, name), role) for name, role in roles.items()], np.int64),
    )
    declared = (f' xmlns:{prefix}="{spaces[prefix]}"'.encode() for prefix in spaces if prefix)
    return _Scope(names, spaces, re.compile(b"|".join(map(re.escape, declared))), {b"": None})


def skim(
    chunk: Chunk, data: bytes, names: list[str], system: CoordinateSystem
) -> list[Unit] | None:
    """All units of a chunk whose objects have these names, with no textures; None to decline."""
    scope = _scope(chunk.opening, chunk.closing)
    if scope is None or len(data) > _LARGEST or not _is_text(data):
        return None
    found = _found(data, scope)
    if found is None and b"xmlns" in data:
        data = scope.declarations.sub(b"", data)
        found = _found(data, scope)
    if found is None or len(found.items) != len(names):
        return None
    try:
        numbers = orjson.loads(b"[%b]" % found.numbers[:-1].tobytes())
    except orjson.JSONDecodeError:
        return None
    points = np.array(numbers, float).reshape(-1, 3)
    return _units(data, found, points, scope, names, system) if usable(points) else None


def _found(data: bytes, scope: _Scope) -> faces.UnitTable | None:
    text = np.frombuffer(data, np.uint8)
    table = np.empty((len(text) // 12 + 1, elements.COLUMNS), np.int64)
    seen = np.empty(elements.MOST_ATTRIBUTES, np.int64)
    count = elements.tabulate(text, *scope.vocabulary, table, seen)
    items, units, rows = (np.empty((count + 1, columns), np.int64) for columns in (3, 4, 6))
    rings, numbers = np.zeros(count + 1, np.int64), np.empty(len(text), np.uint8)
    found = faces.UnitTable(items, units, rows, rings, numbers)
    used, gathered = np.zeros(5, np.int64), np.empty((2 * count + 2, 3), np.int64)
    if not count or not faces.find_units(text, table[:count], found, used, gathered):
        return None
    i, u, f, r, n = used.tolist()
    return faces.UnitTable(items[:i], units[:u], rows[:f], rings[:r], numbers[:n])


def _is_text(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _units(
    data: bytes,
    found: faces.UnitTable,
    points: Floats,
    scope: _Scope,
    names: list[str],
    system: CoordinateSystem,
) -> list[Unit]:
    items, rows, starts = found.items.tolist(), found.faces.tolist(), found.rings.tolist()
    first_points, last_points = found.rings[:-1], found.rings[1:] - 1
    same = (points[first_points] == points[last_points]).all(axis=1)
    closed = (same & (first_points < last_points)).tolist()
    units, face, ring = [], 0, 0
    listed = found.units.tolist()
    bounds = [0, *(starts[rows[last_face - 1][-1]] for *_, last_face in listed)]
    corners = np.minimum.reduceat(points, bounds[:-1]) if listed else points
    for number, (rank, lod, composite, last_face) in enumerate(listed):
        base, frame = bounds[number], system.frame_at(corners[number])
        placed = frame.to_local(points[base : bounds[number + 1]])
        shells: dict[int, list[Polygon]] = {}
        for source, (shell, a, b, c, d, last_ring) in enumerate(rows[face:last_face]):
            rings, unclosed = [], []
            for k in range(ring, last_ring):
                rings.append(placed[starts[k] - base : starts[k + 1] - base - closed[k]])
                if not closed[k]:
                    unclosed.append(k - ring)
            label, name, ring = scope.label(data[c:d]), data[a:b].decode() or None, last_ring
            polygon = Polygon(tuple(rings), label, name, source, {}, tuple(unclosed))
            shells.setdefault(shell, []).append(polygon)
        face, loose = last_face, tuple(shells.pop(-1, ()))
        shape = Shape((tuple(map(tuple, shells.values())),) if shells else (), loose)
        declared = "Solid" if shells else "CompositeSurface" if composite else "MultiSurface"
        start, end, outermost = items[rank]
        kind = data[start:end].rpartition(b":")[2].decode()
        parent = names[outermost] if outermost < rank else None
        units.append(Unit(names[rank], str(lod), shape, frame, declared, kind, parent))
    return units
