"""Wavefront OBJ. Lines that a change does not concern stay as they are."""

import re
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, count

import numpy as np

from citymend.formats.document import ExportContext, Material, Revision
from citymend.formats.meshes import mtl
from citymend.formats.meshes.ascii import encode_lines, format_numbers, parse_point
from citymend.formats.meshes.mesh import (
    SHEETS,
    FileHead,
    Look,
    MeshData,
    MeshFace,
    MeshFile,
    MeshPatch,
    label_in,
)
from citymend.formats.options import ReadOptions
from citymend.formats.output import STANDARD
from citymend.formats.scratch import ObjectNames
from citymend.formats.sidecars import OutputFiles, Sidecars, plain_path
from citymend.formats.source import Source, decoded

_LINE = re.compile(
    r"(?:[^\r\n\\]++|(?<=[ \t\d])\\(?:\r\n|\r|\n)(?=[ \t]*[-+.\d])|\\)*+(?:\r\n|\r|\n|$)"
)
_VERTEX = re.compile(r"^[ \t]*v[ \t]+[-+.\d]", re.MULTILINE)
_LISTS = ("v", "vt", "vn")
_PLAIN = Look(Material("plain", (0.8, 0.8, 0.8)), None)  # where only other faces have materials
Corner = list[int | None]  # the vertex, texture vertex and normal, each counted from 0


@dataclass(frozen=True, slots=True)
class _Grouping:
    """The group and the material that apply to the faces that follow."""

    group: str | None = None
    material: str | None = None


class Obj(MeshFile):
    """An OBJ file."""

    not_exported = "attributes, or which parts make one building"
    has_objects = carries_sheets = carries_labels = carries_materials = exports_polygons = True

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

    def looks(self, files: Sidecars) -> Callable[[int], Look | None]:
        names = self._libraries(files)
        found = mtl.looks_in(mtl.library_lines(names, files, self._source.encoding))
        return lambda face: found.get(self._states[face].material)

    @classmethod
    def export_with_materials(cls, mesh: MeshData, context: ExportContext) -> Iterator[bytes]:
        """A new file, with a material library beside it if any face has a material."""
        head = [f"# {mesh.placement}"] * bool(mesh.placement)
        looks, names = dict.fromkeys(face.look for face in mesh.faces), ObjectNames()
        if any(looks) and context.files.output == STANDARD:
            context.notes.add(
                "Materials and textures need a file beside the OBJ, and are left out."
            )
        if not any(looks) or context.files.output == STANDARD:
            return encode_lines(chain(head, _new_lines(mesh, {})))
        named = {
            look: names.add(
                "_".join((look.material.name if look.material else "").split()) or "material", 0
            )
            for look in (each or _PLAIN for each in looks)
        }
        context.note_missing(look.image for look in named)
        library = context.files.add_library(mtl.new_library(named, context.files.bring_image))
        return encode_lines(chain(head, [f"mtllib {library}"], _new_lines(mesh, named)))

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
        library = self._library_for(revision.files)
        for number, line in enumerate(self._lines):
            key = line.split(None, 1)[:1]
            made = before.get(number, []) + instead.get(number, [])
            if number in instead:
                line = ""
            elif key in (["f"], ["l"], ["p"]) and numbering.shifts:
                line = self._renumbered(number, numbering) + self._newline
            elif key == ["mtllib"] and library is not None:
                line, library = f"mtllib {library}{self._newline}" * bool(library), ""
            yield ("".join(text + self._newline for text in made) + line).encode()

    def _libraries(self, files: Sidecars) -> list[str]:
        statements = (
            line.strip()[6:] for line in self._lines if line.lstrip().startswith("mtllib")
        )
        return [*dict.fromkeys(n for each in statements for n in mtl.library_names(each, files))]

    def _library_for(self, output: OutputFiles) -> str | None:
        """The one material library for an output to name; None to leave the statements alone.

        Many viewers read only one, and the output is UTF-8. So several libraries, or one in
        another encoding, are written again as one.
        """
        with closing(Sidecars(self._source)) as files:
            names = self._libraries(files)
            contents = [files.library_bytes(name) for name in names]
            if not any(contents) or output.output == STANDARD:
                return None
            if len(names) > 1 or decoded(contents[0]).encode() != contents[0]:
                encoding = self._source.encoding
                return output.add_library(
                    mtl.library_lines(names, files, encoding, output.bring_image)
                )
            if files.in_archive(names[0]):  # its images are unpacked along with it
                deque(mtl.library_lines(names, files, "utf-8", output.relocate), maxlen=0)
        moved = output.relocate(names[0])
        return None if moved == names[0] else plain_path(moved)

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


def _new_lines(mesh: MeshData, materials: dict[Look, str]) -> Iterator[str]:
    """The lines of a new file, in which each label is a group."""
    yield from (f"v {format_numbers(point)}" for point in mesh.vertices.tolist())
    textured = [face.uvs for face in mesh.faces if face.uvs is not None and materials]
    yield from (f"vt {format_numbers(uv)}" for uvs in textured for uv in uvs.round(7).tolist())
    owner, group, material, uv_numbers = None, "", None, count(1)
    for face in mesh.faces:
        wanted = " ".join([face.label or ""] + [SHEETS] * face.sheet).strip()
        if face.owner != owner:
            yield f"o {face.owner}"
        if wanted != group or (wanted and face.owner != owner):
            yield f"g {wanted}".strip()
        if materials and (material != materials[face.look or _PLAIN] or face.owner != owner):
            yield f"usemtl {(material := materials[face.look or _PLAIN])}"
        owner, group, mapped = face.owner, wanted, materials and face.uvs is not None
        yield "f " + " ".join(
            f"{corner + 1}/{next(uv_numbers)}" if mapped else str(corner + 1)
            for corner in face.corners
        )
