"""The Object File Format, as text. Colours and normals of vertices and faces are kept."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from citymend.formats.document import Revision
from citymend.formats.meshes.ascii import encode_lines, format_numbers, parse_point
from citymend.formats.meshes.mesh import FileHead, MeshData, MeshFace, MeshFile, MeshPatch, patched
from citymend.formats.options import ReadOptions
from citymend.formats.source import Source

_KEYWORD = re.compile(r"(?:\s*#[^\r\n]*)*+\s*(?:ST)?C?N?OFF\b")


class Off(MeshFile):
    """An OFF file."""

    @staticmethod
    def resembles(head: FileHead) -> bool:
        return bool(_KEYWORD.match(head.text))

    def parse(self, source: Source, options: ReadOptions) -> MeshData:
        if b"BINARY" in source.read(0, 24):
            raise source.error("it is binary OFF, which citymend does not read; save it as text")
        text = source.text(options.encoding)
        self._comments = re.findall(r"^[ \t]*#.*", "\n".join(text.splitlines()), re.MULTILINE)
        self._keyword, mark, rest = re.sub(r"#[^\r\n]*", "", text).lstrip().partition("OFF")
        self._keyword += mark
        rows = [words for line in rest.splitlines() if (words := line.split())]
        try:
            vertices, faces = (int(word) for word in rows[0][:2])
            if min(vertices, faces) < 0 or len(rows) <= vertices + faces:
                raise source.error("it is cut off: it has fewer lines than its header says")
            self._vertices = rows[1 : 1 + vertices]
            listed = rows[1 + vertices : 1 + vertices + faces]
            sizes = [max(int(row[0]), 0) for row in listed]
            corners = [
                [int(w) for w in row[1 : 1 + n]] for row, n in zip(listed, sizes, strict=True)
            ]
        except (IndexError, ValueError):
            raise source.error("it is damaged: a count or an index is not a whole number") from None
        if list(map(len, corners)) != sizes:
            raise source.error("it is cut off or damaged: a face has too few corners")
        self._colours = [row[1 + size :] for row, size in zip(listed, sizes, strict=True)]
        points = list(map(parse_point, self._vertices))
        return MeshData(np.reshape(points, (-1, 3)), [MeshFace(ring) for ring in corners])

    @classmethod
    def export(cls, mesh: MeshData) -> Iterator[bytes]:
        comment = f"# {mesh.placement}\n" if mesh.placement else ""
        yield f"OFF\n{comment}{len(mesh.vertices)} {len(mesh.faces)} 0\n".encode()
        yield from encode_lines(map(format_numbers, mesh.vertices.tolist()))
        yield from encode_lines(
            format_numbers([len(face.corners), *face.corners]) for face in mesh.faces
        )

    def edited(self, patches: list[MeshPatch], revision: Revision) -> Iterable[bytes]:
        """Append the new vertices, each with the colour of the nearest old one."""
        if not patches:
            return self._source.blocks()
        vertices, faces = patched(self.mesh, patches)
        lines = [self._keyword, *self._comments, f"{len(vertices)} {len(faces)} 0"]
        lines += map(" ".join, self._vertices)
        for point, near in (vertex for patch in patches for vertex in patch.vertices):
            lines.append(" ".join([format_numbers(point), *self._vertices[near][3:]]))
        colour = self._colours[0]
        for face in faces:
            colour = colour if face.source is None else self._colours[face.source]
            lines.append(" ".join([format_numbers([len(face.corners), *face.corners]), *colour]))
        return encode_lines(lines)
