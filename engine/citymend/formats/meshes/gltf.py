"""glTF 2.0 and GLB. Each node with a mesh is an object; all else passes through."""

import copy
import re
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import groupby

import numpy as np

from citymend.formats import kinds, limits
from citymend.formats.document import ExportContext, Revision
from citymend.formats.json_values import Json
from citymend.formats.meshes.gltf_data import DAMAGE, Array, GltfContainer, read_container
from citymend.formats.meshes.gltf_materials import MaterialWriter, as_uri, read_look
from citymend.formats.meshes.mesh import (
    SHEETS,
    FileHead,
    Look,
    MeshData,
    MeshFace,
    MeshFile,
    MeshPatch,
    label_in,
    patched,
)
from citymend.formats.meshes.placement import SINGLE_REACH
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames
from citymend.formats.sidecars import OutputFiles, Sidecars
from citymend.formats.source import Source
from citymend.model.arrays import Floats

_KEYS = re.compile(r'"(asset|accessors|bufferViews)"\s*:')
_TRIANGLES, _STRIP, _FAN = 4, 5, 6  # glTF's codes for a primitive's mode
_DERIVED = ("POSITION", "NORMAL", "TANGENT", "TEXCOORD_0")


@dataclass(frozen=True, slots=True, eq=False)
class _Primitive:
    """One node's instance of a primitive. Its vertices start at `first` among the mesh's."""

    node: int
    matrix: Floats
    primitive: Json
    first: int
    count: int


class Gltf(MeshFile):
    """A glTF file. Coordinates are those of the scene, after each node's transform."""

    not_exported = "the ids and attributes of faces"
    has_objects = carries_sheets = carries_labels = carries_materials = single_precision = True
    up_axis, length_unit = "y", "m"
    _binary = False

    @staticmethod
    def has_signature(head: FileHead) -> bool:
        is_cityjson = '"CityObjects"' in head.text or '"CityJSON"' in head.text
        return head.text.startswith("{") and not is_cityjson and bool(_KEYS.search(head.text))

    def parse(self, source: Source, options: ReadOptions) -> MeshData:
        self._parts: list[_Primitive] = []  # of each face
        try:
            self._container = read_container(source, options)
            with np.errstate(all="ignore"):
                return self._mesh()
        except (*DAMAGE, RecursionError, struct.error):
            raise source.error("the glTF is cut off or damaged") from None

    def looks(self, files: Sidecars) -> Callable[[int], Look | None]:
        look = cache(partial(read_look, self._container, files))
        return lambda face: look(self._parts[face].primitive.get("material"))

    @classmethod
    def export_with_materials(cls, mesh: MeshData, context: ExportContext) -> Iterator[bytes]:
        context.note_missing(face.look.image for face in mesh.faces if face.look)
        return _new_container(mesh, context.files).blocks(cls._binary)

    def edited(self, patches: list[MeshPatch], revision: Revision) -> Iterable[bytes]:
        """Give each changed node new primitives, with the materials and attributes of the old."""
        container = copy.deepcopy(self._container)
        vertices = patched(self.mesh, patches)[0]
        try:
            for patch in patches:
                self._replace(container, patch, vertices)
            for image in container.tree.get("images", []):
                uri = image.get("uri", "data:")
                if not uri.startswith("data:") and revision.files.relocate(uri) != uri:
                    image["uri"] = as_uri(revision.files.relocate(uri))
        except DAMAGE:
            raise self._source.error("the glTF is damaged") from None
        named = kinds.named_format(revision.files.output) or ""
        return container.blocks({"GLB": True, "glTF": False}.get(named, self._binary))

    def _mesh(self) -> MeshData:
        tree, names = self._container.tree, ObjectNames()
        mesh, chunks, count = MeshData(np.empty((0, 3)), []), [np.empty((0, 3))], 0
        for number, matrix in _nodes(tree):
            node = tree["nodes"][number]
            shown = tree["meshes"][node["mesh"]]
            owner = names.add(str(node.get("name") or shown.get("name") or ""), 0)
            mesh.attributes[owner] = _extras(node)
            for primitive in filter(_has_faces, shown["primitives"]):
                points = self._container.floats(primitive["attributes"]["POSITION"])
                chunks.append(points @ matrix[:3, :3].T + matrix[:3, 3])
                part = _Primitive(number, matrix, primitive, count, len(points))
                faces = list(self._faces(part, owner))
                mesh.faces += faces
                self._parts += [part] * len(faces)
                count += len(points)
                if max(len(mesh.faces), count // 3) > limits.MESH_FACES:
                    raise self._source.error(
                        f"it shows more than the limit of {limits.MESH_FACES:,} faces"
                    )
        mesh.vertices = np.concatenate(chunks)
        return mesh

    def _faces(self, part: _Primitive, owner: str) -> Iterator[MeshFace]:
        primitive, tree = part.primitive, self._container.tree
        order = np.arange(part.count)
        if "indices" in primitive:
            order = self._container.array(primitive["indices"])[:, 0].astype(int)
        order = order[: 3 * limits.MESH_FACES + 3]  # enough to exceed the limit
        triangles = _triangles(order, primitive.get("mode", _TRIANGLES))
        if np.linalg.det(part.matrix[:3, :3]) < 0:
            triangles = triangles[:, ::-1]
        material = tree["materials"][primitive["material"]] if "material" in primitive else {}
        extras = _extras(primitive)
        label = label_in(str(extras.get("label")), str(material.get("name")))
        uvs = None
        if "TEXCOORD_0" in primitive["attributes"]:
            uvs = self._container.floats(primitive["attributes"]["TEXCOORD_0"]) * [1, -1] + [0, 1]
            uvs = uvs if len(uvs) == part.count and np.isfinite(uvs).all() else None
        for three in triangles.tolist():
            sound = min(three) >= 0 and max(three) < part.count
            corners = [part.first + corner for corner in three] if sound else [-1] * 3
            own = uvs[three] if sound and uvs is not None else None
            yield MeshFace(corners, owner, None, label, bool(extras.get(SHEETS)), own)

    def _replace(self, container: GltfContainer, patch: MeshPatch, vertices: Floats) -> None:
        from scipy.spatial import KDTree

        first = self._parts[patch.old[0]]
        groups: dict[tuple[_Primitive, str | None, bool], list[MeshFace]] = {}
        for face in patch.faces:
            donor = patch.donors.get(face.label, patch.old[0])
            part = self._parts[donor if face.source is None else face.source]
            groups.setdefault((part, face.label, face.sheet), []).append(face)
        inverse = np.linalg.pinv(first.matrix[:3, :3])
        mirrored = np.linalg.det(first.matrix[:3, :3]) < 0
        used = [corner for face in patch.faces for corner in face.corners]
        shift = np.floor(((vertices[used] - first.matrix[:3, 3]) @ inverse.T).min(axis=0))
        shift = shift * (np.abs(shift).max() > SINGLE_REACH)
        primitives = []
        for (part, label, sheet), faces in groups.items():
            turn = slice(None, None, -1 if mirrored else 1)
            corners = np.array([face.corners[turn] for face in faces]).ravel()
            points = vertices[corners]
            local = (points - first.matrix[:3, 3]) @ inverse.T - shift
            columns = {"POSITION": local.astype("<f4")}
            if "TEXCOORD_0" in part.primitive["attributes"]:
                uvs = [np.zeros((3, 2)) if face.uvs is None else face.uvs[turn] for face in faces]
                columns["TEXCOORD_0"] = (np.concatenate(uvs) * [1, -1] + [0, 1]).astype("<f4")
            own = corners - part.first
            foreign = (own < 0) | (own >= part.count)
            near = KDTree(np.nan_to_num(vertices[part.first : part.first + part.count]))
            own[foreign] = near.query(points[foreign])[1]
            normalized = set()
            for name, index in part.primitive["attributes"].items():
                if name not in _DERIVED:
                    columns[name] = container.array(index)[own]
                    if container.tree["accessors"][index].get("normalized"):
                        normalized.add(name)
            rows = np.hstack(list(columns.values()))
            _, once, order = np.unique(rows, axis=0, return_index=True, return_inverse=True)
            made = {k: v for k, v in part.primitive.items() if k not in ("mode", "targets")}
            made["attributes"] = {
                name: container.store(values[once], name in normalized)
                for name, values in columns.items()
            }
            made["indices"] = container.store(order.reshape(-1, 1).astype("<u4"), indices=True)
            primitives.append(_with_extras(made, label, sheet))
        _set_primitives(container, first.node, primitives, shift)
        absorbed = {self._parts[face].node for face in patch.old} - {first.node}
        for node in absorbed:
            del container.tree["nodes"][node]["mesh"]


class Glb(Gltf):
    """A binary glTF file."""

    _binary = True

    @staticmethod
    def has_signature(head: FileHead) -> bool:
        return head.data.startswith(b"glTF")


def _extras(item: Json) -> Json:
    return extras if isinstance(extras := item.get("extras"), dict) else {}


def _with_extras(primitive: Json, label: str | None, sheet: bool) -> Json:
    kept = {k: v for k, v in _extras(primitive).items() if k not in ("label", SHEETS)}
    kept |= {key: value for key, value in (("label", label), (SHEETS, sheet)) if value}
    primitive.pop("extras", None)
    return primitive | ({"extras": kept} if kept else {})


def _set_primitives(
    container: GltfContainer, number: int, primitives: list[Json], shift: Floats
) -> None:
    """Give a node new faces, in a mesh of its own, or a child that has them if they are shifted."""
    nodes = container.tree["nodes"]
    node = nodes[number]
    old = container.tree["meshes"][node["mesh"]]
    mesh = {key: value for key, value in old.items() if key != "weights"}
    mesh["primitives"] = primitives
    others = [primitive for primitive in old["primitives"] if not _has_faces(primitive)]
    if sum(other.get("mesh") == node["mesh"] for other in nodes) > 1:
        node["mesh"] = container.add("meshes", mesh)
    container.tree["meshes"][node["mesh"]] = mesh
    if not shift.any():
        primitives += others
        return
    child = {key: node[key] for key in ("name", "extras") if key in node}
    child |= {"mesh": node.pop("mesh"), "translation": shift.tolist()}
    node.setdefault("children", []).append(container.add("nodes", child))
    if others:
        node["mesh"] = container.add("meshes", {"primitives": others})


def _has_faces(primitive: Json) -> bool:
    mode = primitive.get("mode", _TRIANGLES)
    return mode in (_TRIANGLES, _STRIP, _FAN) and "POSITION" in primitive["attributes"]


def _triangles(order: Array, mode: int) -> Array:
    if mode == _TRIANGLES:
        return order[: len(order) // 3 * 3].reshape(-1, 3)
    at = np.arange(max(len(order) - 2, 0))
    picks = [at, at + 1 + at % 2, at + 2 - at % 2] if mode == _STRIP else [at + 1, at + 2, at * 0]
    triangles = order[np.column_stack(picks)]
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def _nodes(tree: Json) -> Iterator[tuple[int, Floats]]:
    """The nodes that have faces, each once, with their (4, 4) transforms to the scene."""
    nodes = tree.get("nodes", [])
    below = {child for node in nodes for child in node.get("children", [])}
    waiting = [(number, np.eye(4)) for number in reversed(range(len(nodes))) if number not in below]
    seen = set()
    while waiting:
        number, above = waiting.pop()
        if number not in seen:
            seen.add(number)
            node = nodes[number]
            matrix = above @ _matrix(node)
            if "mesh" in node and any(map(_has_faces, tree["meshes"][node["mesh"]]["primitives"])):
                yield number, matrix
            waiting += [(child, matrix) for child in reversed(node.get("children", []))]


def _matrix(node: Json) -> Floats:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    turn = np.array(node.get("rotation", [0, 0, 0, 1]), float)
    x, y, z, w = turn / np.linalg.norm(turn)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] = (np.eye(3) + 2 * w * cross + 2 * cross @ cross) * node.get("scale", [1, 1, 1])
    matrix[:3, 3] = node.get("translation", [0, 0, 0])
    return matrix


def _new_container(mesh: MeshData, files: OutputFiles) -> GltfContainer:
    """A new glTF with a node for each owner, with its attributes, and with materials."""
    asset: Json = {"version": "2.0", "generator": "citymend"}
    asset |= {"extras": {"placement": mesh.placement}} if mesh.placement else {}
    container = GltfContainer({"asset": asset})
    materials = MaterialWriter(container, files)
    for owner, members in groupby(mesh.faces, lambda face: face.owner):
        groups: dict[tuple[str | None, bool, Look | None], list[MeshFace]] = {}
        for face in members:
            groups.setdefault((face.label, face.sheet, face.look), []).append(face)
        corners = [face.corners for faces in groups.values() for face in faces]
        shift = np.floor(mesh.vertices[corners].min(axis=(0, 1)))  # a node's is in double precision
        primitives = []
        for (label, sheet, look), faces in groups.items():
            rows = np.array([face.corners for face in faces]).reshape(-1, 1)
            if textured := [face.uvs for face in faces if face.uvs is not None]:
                rows = np.hstack([rows, np.concatenate(textured) * [1, -1] + [0, 1]])
            used, order = np.unique(rows if textured else rows[:, 0], axis=0, return_inverse=True)
            used = used.reshape(len(used), -1)
            columns = {"POSITION": mesh.vertices[used[:, 0].astype(int)] - shift}
            columns |= {"TEXCOORD_0": used[:, 1:]} if textured else {}
            made = {
                "attributes": {k: container.store(v.astype("<f4")) for k, v in columns.items()},
                "indices": container.store(order.reshape(-1, 1).astype("<u4"), indices=True),
                "material": materials.number(label, look),
            }
            primitives.append(_with_extras(made, label if look else None, sheet))
        node: Json = {"name": owner, "translation": shift.tolist()}
        node["mesh"] = container.add("meshes", {"primitives": primitives})
        extras = mesh.attributes.get(owner or "")
        container.add("nodes", node | ({"extras": extras} if extras else {}))
    nodes = list(range(len(container.tree.get("nodes", []))))
    container.tree |= {"scene": 0, "scenes": [{"nodes": nodes} if nodes else {}]}
    return container
