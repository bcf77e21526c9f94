"""STL, as text or binary."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from citymend.formats import limits
from citymend.formats.document import Revision
from citymend.formats.meshes.ascii import encode_lines, format_numbers, parse_point
from citymend.formats.meshes.mesh import FileHead, MeshData, MeshFace, MeshFile, MeshPatch, patched
from citymend.formats.meshes.placement import STATEMENT
from citymend.formats.options import ReadOptions
from citymend.formats.source import Source, marked_encoding
from citymend.geometry.triangle_soup import area_vectors
from citymend.model.arrays import Floats

_HEADER, _START = 80, 84  # bytes before a binary file's triangle count, and before its triangles
_NOW_TEXT = "The STL is now text, as binary STL is too coarse so far from the origin."
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


class Stl(MeshFile):
    """An STL file. In a text file, each named `solid` is an object."""

    not_exported = "labels, attributes, materials, textures, or which parts make one building"
    single_precision = True

    @staticmethod
    def has_signature(head: FileHead) -> bool:
        return head.size == _binary_size(head.data)

    @staticmethod
    def resembles(head: FileHead) -> bool:
        return head.named == "STL" or bool(re.match("(?is)solid.*facet", head.text))

    def parse(self, source: Source, options: ReadOptions) -> MeshData:
        self._records = None
        head = source.read(0, 4096)
        size = _binary_size(head)
        text = head.decode(marked_encoding(head) or "latin-1", "replace")
        if source.size != size and "\0" not in text and "solid" in text.lower():
            return self._parse_text(source.text(options.encoding))
        if source.size < size:
            raise source.error("it is cut off, or not STL: it has fewer triangles than it says")
        if (size - _START) // _RECORD.itemsize > limits.MESH_FACES:
            raise source.error(f"it has more than the limit of {limits.MESH_FACES:,} faces")
        self._records = np.frombuffer(source.read(_START, size), _RECORD)
        with np.errstate(invalid="ignore"):
            points = self._records["corners"].reshape(-1, 3).astype(float)
        return MeshData(points, [MeshFace([at, at + 1, at + 2]) for at in range(0, len(points), 3)])

    @classmethod
    def export(cls, mesh: MeshData) -> Iterator[bytes]:
        return encode_lines(_text_lines(mesh))

    def edited(self, patches: list[MeshPatch], revision: Revision) -> Iterable[bytes]:
        """Write binary STL as binary, unless single precision would move a new vertex."""
        if not patches:
            return self._source.blocks()
        vertices, faces = patched(self.mesh, patches)
        new = vertices[len(self.mesh.vertices) :]
        if self._records is None:
            return self._rewritten(vertices, faces)
        if (new.astype("f4") != new).any():
            revision.notes.add(_NOW_TEXT)
            return self._rewritten(vertices, faces)
        records = np.zeros(len(faces), _RECORD)
        corners = vertices[[face.corners for face in faces]]
        records["corners"], records["normal"] = corners, _normals(corners)
        records["colour"] = self._records["colour"][[face.source or 0 for face in faces]]
        kept = [number for number, face in enumerate(faces) if face.kept]
        records[kept] = self._records[[faces[number].source or 0 for number in kept]]
        return self._source.read(0, _HEADER), len(faces).to_bytes(4, "little"), records.tobytes()

    def _parse_text(self, text: str) -> MeshData:
        points: list[list[float]] = []
        faces, owner, start = [], None, 0
        for line in filter(str.strip, text.splitlines()):
            key, *words = line.split()
            key = key.lower()
            if key == "solid":
                owner = STATEMENT.sub("", " ".join(words)).strip() or None
            elif key == "vertex":
                points.append(parse_point(words))
            elif key == "endloop":
                faces.append(MeshFace(list(range(start, len(points))), owner))
                start = len(points)
        if not re.search(r"endsolid", text[-4096:], re.IGNORECASE):
            raise self._source.error("it is cut off: it does not end with endsolid")
        return MeshData(np.reshape(points, (-1, 3)), faces)


def _binary_size(head: bytes) -> int:
    """The size that a binary file with this start must have."""
    return _START + _RECORD.itemsize * int.from_bytes(head[_HEADER:_START], "little")


def _text_lines(mesh: MeshData) -> Iterator[str]:
    """The lines of a text file with a `solid` for each owner."""
    for owner, faces in groupby(mesh.faces, lambda face: face.owner or ""):
        yield f"solid {owner} {mesh.placement}" if mesh.placement else f"solid {owner}"
        for face in faces:
            corners = mesh.vertices[face.corners]
            normal = _normals(corners[None, :3])[0] if len(corners) > 2 else np.zeros(3)
            yield f"facet normal {format_numbers(normal.round(7).tolist())}\n outer loop"
            yield from (f"  vertex {format_numbers(point)}" for point in corners.tolist())
            yield " endloop\nendfacet"
        yield f"endsolid {owner}"


def _normals(corners: Floats) -> Floats:
    with np.errstate(all="ignore"):
        normals = area_vectors(corners)
        return np.nan_to_num(normals / np.linalg.norm(normals, axis=1, keepdims=True)) + 0.0
