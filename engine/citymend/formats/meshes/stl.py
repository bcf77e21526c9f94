"""STL, as text or binary."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import IO

import numpy as np

from citymend.formats import limits
from citymend.formats.images import Relocation
from citymend.formats.meshes.mesh import Face, Mesh, MeshFile, Patch, numbers, patched, spelled
from citymend.formats.options import ReadOptions
from citymend.formats.source import Source, marked_encoding
from citymend.model.arrays import Floats

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


class Stl(MeshFile):
    """An STL file. In a text file, each named `solid` is an object."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._source, self._records = source, None
        head = source.read(0, 4096)
        count = int.from_bytes(head[80:84], "little")
        text = head.decode(marked_encoding(head) or "latin-1", "replace")
        if source.size != 84 + 50 * count and "\0" not in text and "solid" in text.lower():
            source.decode(options.encoding)
            self.mesh = self._parse(source.read(0, source.size).decode("utf-8-sig", "replace"))
            return
        if source.size < 84 + 50 * count:
            raise source.error("it is cut off, or not STL: it has fewer triangles than it says")
        if count > limits.MESH_FACES:
            raise source.error(f"it has more than the limit of {limits.MESH_FACES:,} faces")
        self._records = np.frombuffer(source.read(84, 84 + 50 * count), _RECORD)
        with np.errstate(invalid="ignore"):
            points = self._records["corners"].reshape(-1, 3).astype(float)
        self.mesh = Mesh(points, [Face([at, at + 1, at + 2]) for at in range(0, len(points), 3)])

    def write(self, file: IO[bytes], patches: list[Patch], relocation: Relocation) -> list[str]:
        """Binary stays binary, unless single precision would move a new vertex."""
        if not patches:
            file.writelines(self._source.blocks())
            return []
        vertices, faces = patched(self.mesh, patches)
        new = vertices[len(self.mesh.vertices) :]
        if self._records is None or (new.astype("f4") != new).any():
            file.writelines(f"{line}\n".encode() for line in stl_lines(Mesh(vertices, faces)))
            why = "The STL is now text, as binary STL is too coarse so far from the origin."
            return [] if self._records is None else [why]
        records = np.zeros(len(faces), _RECORD)
        corners = vertices[[face.corners for face in faces]]
        records["corners"], records["normal"] = corners, _normals(corners)
        records["colour"] = self._records["colour"][[face.source or 0 for face in faces]]
        kept = [number for number, face in enumerate(faces) if face.kept]
        records[kept] = self._records[[faces[number].source or 0 for number in kept]]
        file.write(self._source.read(0, 80) + len(faces).to_bytes(4, "little") + records.tobytes())
        return []

    def _parse(self, text: str) -> Mesh:
        points: list[list[float]] = []
        faces, owner, start, key = [], None, 0, ""
        for line in filter(str.strip, text.splitlines()):
            key, *words = line.split()
            key = key.lower()
            if key == "solid":
                owner = " ".join(words) or None
            elif key == "vertex":
                points.append(numbers([*words, "", "", ""][:3]))
            elif key == "endloop":
                faces.append(Face(list(range(start, len(points))), owner))
                start = len(points)
        if not re.search(r"endsolid", text[-4096:], re.IGNORECASE):
            raise self._source.error("it is cut off: it does not end with endsolid")
        return Mesh(np.reshape(points, (-1, 3)), faces)


def stl_lines(mesh: Mesh) -> Iterator[str]:
    """A text file with a `solid` for each owner."""
    for owner, faces in groupby(mesh.faces, lambda face: face.owner or ""):
        yield f"solid {owner}"
        for face in faces:
            corners = mesh.vertices[face.corners]
            normal = _normals(corners[None, :3])[0] if len(corners) > 2 else np.zeros(3)
            yield f"facet normal {spelled(normal.round(7).tolist())}\n outer loop"
            yield from (f"  vertex {spelled(point)}" for point in corners.tolist())
            yield " endloop\nendfacet"
        yield f"endsolid {owner}"


def _normals(corners: Floats) -> Floats:
    with np.errstate(all="ignore"):
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        return np.nan_to_num(normals / np.linalg.norm(normals, axis=1, keepdims=True)) + 0.0
