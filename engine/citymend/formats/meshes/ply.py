"""PLY, as text or binary. All elements and properties are kept."""

import re
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from citymend.formats.document import Image, Revision
from citymend.formats.meshes.ascii import format_numbers, parse_number
from citymend.formats.meshes.mesh import (
    FileHead,
    Look,
    MeshData,
    MeshFace,
    MeshFile,
    MeshPatch,
    name_numbers,
    patched,
)
from citymend.formats.options import ReadOptions
from citymend.formats.sidecars import Sidecars, plain_path
from citymend.formats.source import Source, decoded, marked_encoding

_NAMES = "char uchar short ushort int uint float double"
_SIZED = "int8 uint8 int16 uint16 int32 uint32 float32 float64 int64 uint64"
_CODES = dict(zip(f"{_NAMES} {_SIZED}".split(), "bBhHiIfdbBhHiIfdqQ", strict=True))
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_END = re.compile(rb"end_header[ \t]*(?:\r\n|\n|\r)")
_BYTE = 127  # the largest count or index that every PLY integer type holds
_Values = Callable[[str, int], list[Any]]  # reads the next so many values of a type
_LEGEND = re.compile(r"comment (label|object) (\d{1,9}) (.+)")


@dataclass(slots=True)
class _PlyElement:
    """A PLY element. `columns` has each property's type; for a list, its count's type first."""

    count: int
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    rows: list[list[Any]] = field(default_factory=list)

    def column(self, *names: str) -> int | None:
        return next((n for n, name in enumerate(self.columns) if name in names), None)


class Ply(MeshFile):
    """A PLY file. The face properties `object` and `label` are explained by comments."""

    not_exported = "attributes, materials, textures, or which parts make one building"
    single_precision = True

    @staticmethod
    def resembles(head: FileHead) -> bool:
        return bool(re.match(r"ply\s", head.text, re.IGNORECASE))

    def parse(self, source: Source, options: ReadOptions) -> MeshData:
        if marked_encoding(source.read(0, 4)):
            source.decode(options.encoding)
        self._order = ""
        self._comments: list[str] = []
        self._tables: dict[str, _PlyElement] = {}
        data = source.read(0, source.size)
        end = _END.search(data)
        try:
            if end is None:
                raise ValueError("it has no end_header")
            self._header(decoded(data[: end.start()], options.encoding or "utf-8"))
            start = end.end() - (end[0].endswith(b"\r\n") and b"\r" not in data[: end.start()])
            order = self._order
            self._rows(_binary_values(data, start, order) if order else _text_values(data[start:]))
            return self._mesh()
        except (ValueError, LookupError, TypeError, OverflowError, StopIteration, struct.error):
            raise source.error("the PLY is cut off, or does not match its header") from None

    def looks(self, files: Sidecars) -> Callable[[int], Look | None]:
        """Give every face the image of the first `TextureFile` comment."""
        names = [line[19:].strip() for line in self._comments if _names_texture(line)]
        return lambda _: Look(None, Image(names[0])) if names else None

    @classmethod
    def export(cls, mesh: MeshData) -> Iterator[bytes]:
        """A new binary file, with each face's object and label."""
        owners = name_numbers(face.owner for face in mesh.faces)
        labels = name_numbers(face.label for face in mesh.faces)
        comments = [f"comment {mesh.placement}"] * bool(mesh.placement)
        comments += [f"comment label {n} {name}" for name, n in labels.items() if name]
        comments += [f"comment object {n} {name}" for name, n in owners.items()]
        columns = {"vertex_indices": ("uchar", "int"), "object": ("int",), "label": ("int",)}
        rows = [[face.corners, owners[face.owner], labels[face.label]] for face in mesh.faces]
        vertices = _PlyElement(0, dict.fromkeys("xyz", ("double",)), mesh.vertices.tolist())
        return _blocks({"vertex": vertices, "face": _PlyElement(0, columns, rows)}, comments, "<")

    def edited(self, patches: list[MeshPatch], revision: Revision) -> Iterable[bytes]:
        """Append new vertices and faces, with the properties of the nearest vertex or source."""
        comments = [
            f"{line[:19]} {plain_path(revision.files.relocate(line[19:].strip()))}"
            if _names_texture(line)
            else line
            for line in self._comments
        ]
        if not patches and comments == self._comments:
            return self._source.blocks()
        tables = {
            n: replace(t, columns=dict(t.columns), rows=list(t.rows))
            for n, t in self._tables.items()
        }
        vertices, faces = tables["vertex"], tables["face"]
        axes = [vertices.column(axis) or 0 for axis in "xyz"]
        for point, near in (vertex for patch in patches for vertex in patch.vertices):
            vertices.rows.append(row := list(vertices.rows[near]))
            for axis, name, value in zip(axes, "xyz", point, strict=True):
                row[axis] = value
                if _CODES[vertices.columns[name][0]] != "f" or float(np.float32(value)) != value:
                    vertices.columns[name] = ("double",)
        corners, uvs = faces.column("vertex_indices", "vertex_index") or 0, faces.column("texcoord")
        legend, label = self._legend("label"), faces.column("label")
        old, faces.rows = faces.rows, []
        codes = {name: code for code, name in legend.items()}
        starts = {id(face): patch.old[0] for patch in patches for face in patch.faces}
        for face in patched(self.mesh, patches)[1]:
            row = list(old[starts[id(face)] if face.source is None else face.source])
            faces.rows.append(row)
            row[corners] = face.corners
            if uvs is not None and not face.kept:
                new = np.zeros((len(face.corners), 2)) if face.uvs is None else face.uvs
                row[uvs] = new.ravel().tolist()
            if label is not None and legend and face.label and face.label not in codes:
                codes[face.label] = max(codes.values()) + 1
                comments.append(f"comment label {codes[face.label]} {face.label}")
            if label is not None and face.label in codes:
                row[label] = codes[face.label]
        name = list(faces.columns)[corners]
        if len(vertices.rows) > _BYTE and _CODES[faces.columns[name][1]] not in "iIqQ":
            faces.columns[name] = (faces.columns[name][0], "int")
        return _blocks(tables, comments, self._order)

    def _header(self, text: str) -> None:
        table = _PlyElement(0)
        for line in filter(str.strip, text.splitlines()[1:]):
            key, *words = line.split()
            if key == "format":
                self._order = _ORDERS[words[0].lower()]
            elif key == "element":
                table = self._tables[words[0]] = _PlyElement(int(words[1]))
            elif key == "property":
                table.columns[words[-1]] = tuple(words[1:3] if words[0] == "list" else words[:1])
            else:
                self._comments.append(line.strip())

    def _rows(self, values: _Values) -> None:
        for table in self._tables.values():
            for _ in range(table.count if table.columns else 0):
                row = []
                for kinds in table.columns.values():
                    first = values(kinds[0], 1)[0]
                    row.append(first if len(kinds) == 1 else values(kinds[1], first))
                table.rows.append(row)

    def _legend(self, what: str) -> dict[int, str]:
        found = filter(None, map(_LEGEND.match, self._comments))
        return {int(line[2]): line[3] for line in found if line[1] == what}

    def _mesh(self) -> MeshData:
        vertices, faces = self._tables["vertex"], self._tables.get("face", _PlyElement(0))
        x, y, z = (list(vertices.columns).index(axis) for axis in "xyz")
        points = np.array([(row[x], row[y], row[z]) for row in vertices.rows], float)
        corners, uvs = faces.column("vertex_indices", "vertex_index"), faces.column("texcoord")
        owner, label = faces.column("object"), faces.column("label")
        owners, labels, made = self._legend("object"), self._legend("label"), []
        self.carries_labels = label is not None and bool(labels)
        for row in faces.rows if corners is not None else ():
            made.append(face := MeshFace([int(corner) for corner in row[corners or 0]]))
            face.owner = None if owner is None else owners.get(row[owner])
            face.label = None if label is None else labels.get(row[label])
            listed = [] if uvs is None else row[uvs]
            if listed and len(listed) == 2 * len(face.corners) and np.isfinite(listed).all():
                face.uvs = np.array(listed, float).reshape(-1, 2)
        return MeshData(points.reshape(len(vertices.rows), 3), made)


def _text_values(data: bytes) -> _Values:
    words = iter(data.decode("latin-1").split())

    def values(kind: str, count: int) -> list[Any]:
        parse = parse_number if _CODES[kind] in "fd" else int
        return [parse(next(words)) for _ in range(count)]

    return values


def _binary_values(data: bytes, at: int, order: str) -> _Values:
    def values(kind: str, count: int) -> list[Any]:
        nonlocal at
        layout = f"{order}{count}{_CODES[kind]}"
        found = struct.unpack_from(layout, data, at)
        at += struct.calcsize(layout)
        return list(found)

    return values


def _names_texture(comment: str) -> bool:
    return comment.lower().startswith("comment texturefile ")


def _blocks(tables: dict[str, _PlyElement], comments: list[str], order: str) -> Iterator[bytes]:
    lines = ["ply", f"format {next(n for n, o in _ORDERS.items() if o == order)} 1.0", *comments]
    for name, table in tables.items():
        lines.append(f"element {name} {len(table.rows)}")
        for number, (column, kinds) in enumerate(table.columns.items()):
            if len(kinds) == 2 and any(len(row[number]) > _BYTE for row in table.rows):
                kinds = table.columns[column] = ("int", kinds[1])
            lines.append(" ".join(["property", *["list"] * (len(kinds) - 1), *kinds, column]))
    yield "\n".join([*lines, "end_header\n"]).encode()
    for table in tables.values():
        for row in table.rows:
            layout, values = order, []
            for kinds, value in zip(table.columns.values(), row, strict=True):
                more = [value] if len(kinds) == 1 else [len(value), *value]
                layout += _CODES[kinds[0]] + _CODES[kinds[-1]] * (len(more) - 1)
                values += more
            yield struct.pack(layout, *values) if order else f"{format_numbers(values)}\n".encode()
