"""Wavefront OBJ. Lines that a change does not concern stay as they are."""

import posixpath
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from citymend.formats.document import Revision
from citymend.formats.meshes.ascii import encode_lines, format_numbers, parse_point
from citymend.formats.meshes.mesh import (
    SHEETS,
    FileHead,
    MeshData,
    MeshFace,
    MeshFile,
    MeshPatch,
    label_in,
)
from citymend.formats.options import ReadOptions
from citymend.formats.sidecars import Sidecars
from citymend.formats.source import Source

_LINE = re.compile(
    r"(?:[^\r\n\\]++|(?<=[ \t\d])\\(?:\r\n|\r|\n)(?=[ \t]*[-+.\d])|\\)*+(?:\r\n|\r|\n|$)"
)
_VERTEX = re.compile(r"^[ \t]*v[ \t]+[-+.\d]", re.MULTILINE)
_LISTS = ("v", "vt", "vn")
Corner = list[int | None]  # the vertex, texture vertex and normal, each counted from 0


@dataclass(frozen=True, slots=True)
class _Grouping:
    """The group and the material that apply to the faces that follow."""

    group: str | None = None
    material: str | None = None


class Obj(MeshFile):
    """An OBJ file."""

    not_exported = "attributes, the reference system, or which parts make one building"
    has_objects = carries_sheets = carries_labels = exports_polygons = True

    @staticmethod
    def resembles(head: FileHead) -> bool:
        return bool(_VERTEX.search(head.text.replace("\r", "\n")))

    def parse(self, source: Source, options: ReadOptions) -> MeshData:
        text = source.text(options.encoding)
        self._lines = _LINE.findall(text)[:-1] or [text]
        self._newline = "\r\n" if "\r\n" in text else "\n"
        self._at: list[int] = []  # each face's line
        self._states: list[_Grouping] = []
        self._defined: list[list[int]] = [[], [], []]  # the line of each v, vt and vn
        rows: list[list[list[float]]] = [[], []]
        faces, pending, owner, state = [], [], None, _Grouping()
        for number, line in enumerate(self._lines):
            key, *words = _words(line) or [""]
            if key in _LISTS:
                self._defined[_LISTS.index(key)].append(number)
                if key == "v":
                    rows[0].append(parse_point(words))
                elif key == "vt":
                    rows[1].append(parse_point([*words, "0", "0"])[:2])
            elif key == "o":
                owner = " ".join(line.split()[1:]) or None
            elif key == "g":
                state = replace(state, group=" ".join(words) or None)
            elif key == "usemtl":
                state = replace(state, material=" ".join(line.split()[1:]))
            elif key == "f":
                corners = self._corners(words, number)
                names = (state.group or "").split()
                group = " ".join(name for name in names if name != SHEETS) or None
                label = label_in(state.group, state.material)
                indices = [-1 if corner[0] is None else corner[0] for corner in corners]
                faces.append(MeshFace(indices, owner, group, label, SHEETS in names))
                pending.append([corner[1] for corner in corners])
                self._at.append(number)
                self._states.append(state)
        uvs = np.reshape(rows[1], (-1, 2))
        for face, listed in zip(faces, pending, strict=True):
            known = [index for index in listed if index is not None and index < len(uvs)]
            if known and known == listed and np.isfinite(uvs[known]).all():
                face.uvs = uvs[known]
        return MeshData(np.reshape(rows[0], (-1, 3)), faces)

    def texture_images(self, files: Sidecars) -> Callable[[int], Path | None]:
        """Look up a face's `map_Kd` image. Only this reads the material library."""
        found: dict[str | None, Path | None] = {}
        for library in (line[6:].strip() for line in self._lines if line.startswith("mtllib")):
            material = None
            for line in files.library(library).splitlines():
                key, _, value = " ".join(line.split()).partition(" ")
                if key == "newmtl":
                    material = value
                elif key == "map_Kd":
                    name = value.split()[-1] if value.startswith("-") else value
                    found[material] = files.image_file(
                        posixpath.join(posixpath.dirname(library), name)
                    )
        return lambda face: found.get(self._states[face].material)

    @classmethod
    def export(cls, mesh: MeshData) -> Iterator[bytes]:
        return encode_lines(_new_lines(mesh))

    def edited(self, patches: list[MeshPatch], revision: Revision) -> Iterator[bytes]:
        """Put pieces where their sources were, and new faces after their object's last."""
        before: dict[int, list[str]] = {}
        instead: dict[int, list[str]] = {}
        numbering = _Numbering(self._defined, patches, [self._at[p.old[0]] for p in patches])
        for patch in patches:
            lines = before[self._at[patch.old[0]]] = []
            for point, near in patch.vertices:
                colour = _words(self._lines[self._defined[0][near]])[4:]
                lines.append(" ".join(["v", format_numbers(point), *colour]))
            lines += [f"vt {format_numbers(uv)}" for face in patch.faces for uv in _new_uvs(face)]
            instead |= self._faces(patch, numbering)
        for number, line in enumerate(self._lines):
            key = line.split(None, 1)[:1]
            made = before.get(number, []) + instead.get(number, [])
            if number in instead:
                line = ""
            elif key in (["f"], ["l"], ["p"]) and numbering.shifts:
                line = self._renumbered(number, numbering) + self._newline
            elif key == ["mtllib"] and (name := line.strip()[6:].strip()):
                line = line.replace(name, revision.relocate(name))
            yield ("".join(text + self._newline for text in made) + line).encode()

    def _faces(self, patch: MeshPatch, numbering: "_Numbering") -> dict[int, list[str]]:
        """The lines that replace each of a patch's old faces, by line number."""
        placed: dict[int, list[tuple[_Grouping, str]]] = {self._at[n]: [] for n in patch.old}
        last, late = patch.old[-1], []
        for face in patch.faces:
            model = patch.donors.get(face.label, last) if face.source is None else face.source
            state = _regrouped(self._states[model], face, self.mesh.faces[model])
            line = self._at[model]
            text = self._renumbered(line, numbering) if face.kept else numbering.face(face)
            known = all(
                self._defined[0][c] < line for c in face.corners if c < len(self._defined[0])
            )
            if known and (face.kept or state == self._states[model]):
                placed[line].append((state, text))
            else:
                late.append((state, text))
        placed[self._at[last]] += sorted(late, key=lambda pair: str(pair[0]))
        made: dict[int, list[str]] = {}
        for index in patch.old:  # a run of face lines starts and ends in the file's own grouping
            line, own = self._at[index], self._states[index]
            state, made[line] = state if line - 1 in placed else own, []
            for wanted, text in placed[line]:
                made[line] += [*_switches(state, wanted), text]
                state = wanted
            if line + 1 not in placed:
                made[line] += _switches(state, own)
        return made

    def _renumbered(self, line: int, numbering: "_Numbering") -> str:
        key, *words = _words(self._lines[line])
        corners = (
            "/".join(
                "" if i is None else str(numbering.old(kind, i) + 1) for kind, i in enumerate(c)
            )
            for c in self._corners(words, line)
        )
        return " ".join([key, *(text.rstrip("/") or "0" for text in corners)])

    def _corners(self, words: list[str], line: int) -> list[Corner]:
        corners: list[Corner] = []
        for word in words:
            corners.append([None, None, None])
            for kind, text in enumerate(word.split("/")[:3]):
                try:
                    index = int(text[:18])
                except ValueError:
                    continue
                if index < 0:
                    index += bisect_right(self._defined[kind], line) + 1
                corners[-1][kind] = index - 1 if index > 0 else None
        return corners


class _Numbering:
    """The vertex numbers after each patch's new vertices are inserted before its first face.

    Args:
        starts: the line of that face for each patch, ascending.
    """

    def __init__(
        self, defined: list[list[int]], patches: list[MeshPatch], starts: list[int]
    ) -> None:
        self._count = len(defined[0])
        self._cuts = [[bisect_right(lines, start) for start in starts] for lines in defined]
        self._added = [[0, 0, 0]]  # the new v, vt and vn before each patch, and in all
        self._new: list[int] = []
        self._uvs: dict[MeshFace, int] = {}
        for patch, vertex_cut, uv_cut in zip(patches, *self._cuts[:2], strict=True):
            vertices, uvs, _ = self._added[-1]
            self._new += range(vertex_cut + vertices, vertex_cut + vertices + len(patch.vertices))
            for face in patch.faces:
                self._uvs[face] = uv_cut + uvs
                uvs += len(_new_uvs(face))
            self._added.append([vertices + len(patch.vertices), uvs, 0])
        self.shifts = any(self._added[-1])

    def old(self, kind: int, index: int) -> int:
        return index + self._added[bisect_right(self._cuts[kind], index)][kind]

    def face(self, face: MeshFace) -> str:
        words = []
        for number, corner in enumerate(face.corners):
            index = self.old(0, corner) if corner < self._count else self._new[corner - self._count]
            uv = "" if face.uvs is None else f"/{self._uvs[face] + number + 1}"
            words.append(f"{index + 1}{uv}")
        return " ".join(["f", *words])


def _new_uvs(face: MeshFace) -> list[list[float]]:
    return [] if face.kept or face.uvs is None else face.uvs.round(7).tolist()


def _regrouped(state: _Grouping, face: MeshFace, model: MeshFace) -> _Grouping:
    """The group and material of a `model` face, changed to give `face` its label and role."""
    if (face.label, face.sheet) == (model.label, model.sheet):
        return state
    names = [name for name in (state.group or "").split() if name not in (SHEETS, model.label)]
    material = state.material
    if face.label and material == model.label and material:
        material = face.label
    if face.label and (label_in(state.group) or label_in(material) != face.label):
        names.append(face.label)
    return _Grouping(" ".join(names + [SHEETS] * face.sheet) or None, material)


def _switches(state: _Grouping, wanted: _Grouping) -> Iterator[str]:
    """The lines that lead from one group and material to another."""
    if wanted.group != state.group:
        yield f"g {wanted.group or ''}".strip()
    if wanted.material != state.material:
        yield f"usemtl {wanted.material or 'default'}"


def _words(line: str) -> list[str]:
    return line.partition("#")[0].replace("\\\r", " ").replace("\\\n", " ").split()


def _new_lines(mesh: MeshData) -> Iterator[str]:
    """The lines of a new file, in which each label is a group."""
    yield from (f"v {format_numbers(point)}" for point in mesh.vertices.tolist())
    owner, group = None, ""
    for face in mesh.faces:
        wanted = " ".join([face.label or ""] + [SHEETS] * face.sheet).strip()
        if face.owner != owner:
            yield f"o {face.owner}"
        if wanted != group or (wanted and face.owner != owner):
            yield f"g {wanted}".strip()
        owner, group = face.owner, wanted
        yield "f " + " ".join(str(corner + 1) for corner in face.corners)
