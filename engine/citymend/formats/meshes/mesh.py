"""The base class of the mesh formats, and the plain mesh that they read and write."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from citymend.formats.document import ExportContext, Image, Material, Revision
from citymend.formats.meshes.placement import stated_placement
from citymend.formats.options import ReadOptions
from citymend.formats.sidecars import Sidecars
from citymend.formats.source import Source, decoded
from citymend.model import labels
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon

_HEADER = 4096  # bytes in which a placement is looked for
_STRAIGHT = 1e-3  # the sine of a turn below which a corner would give a fan a sliver
THEME = "texture"  # a mesh has one
SHEETS = "citymend-sheets"  # names the group of faces that lie beside a solid
LABELS = (*labels.BOUNDARIES, *labels.OPENINGS)


class Look(NamedTuple):
    """The material and the texture image of a face."""

    material: Material | None
    image: Image | None


@dataclass(slots=True, eq=False)
class MeshFace:
    """A polygon without holes.

    Attributes:
        owner: the object that it belongs to, where the file has objects.
        group: its OBJ group, which counts as the object where there are none.
        sheet: whether it lies beside its object's solid.
        uvs: (n, 2) texture coordinates.
        source: for a face of a repair, the index of the input face that it comes from.
        kept: it is that face, unchanged.
        look: for a face of an export, its material and image.
    """

    corners: list[int]
    owner: str | None = None
    group: str | None = None
    label: str | None = None
    sheet: bool = False
    uvs: Floats | None = None
    source: int | None = None
    kept: bool = False
    look: Look | None = None


@dataclass(slots=True)
class MeshData:
    """(n, 3) vertices in file coordinates, and faces.

    Attributes:
        attributes: by owner.
        placement: the line for the header that says where on the map the mesh lies.
    """

    vertices: Floats
    faces: list[MeshFace]
    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)
    placement: str = ""


@dataclass(slots=True)
class MeshPatch:
    """The faces and vertices that replace one unit's faces.

    Attributes:
        old: the indices of the faces that go.
        faces: their corners index the mesh's vertices, followed by those of all patches.
        vertices: the new vertices, each with the input vertex nearest to it.
        donors: for each label, the old face whose material a new face of that label takes.
    """

    old: list[int]
    donors: dict[str | None, int]
    faces: list[MeshFace] = field(default_factory=list)
    vertices: list[tuple[list[float], int]] = field(default_factory=list)


class FileHead(NamedTuple):
    """The start of a file, by which its format is detected.

    Attributes:
        text: `data` decoded, without a byte-order mark or leading white space.
        size: of the whole file, in bytes.
        named: the format that the file's extension stands for.
    """

    data: bytes
    text: str
    size: int
    named: str | None


class MeshFile:
    """The base class of a mesh format. An instance is one parsed file.

    A subclass defines `parse`, `export`, and `has_signature` or `resembles`, and is listed in
    `kinds.MESH_FORMATS`. It overrides `edited` if its files hold more than `MeshData` does.

    Attributes:
        not_exported: what an export cannot carry, for a note.
        has_objects: whether an object is one building, even if it is the file's only one.
        carries_sheets: whether the format can tell sheets from the solid.
        carries_labels: whether `edited` can write the labels of faces into this file.
        carries_materials: whether an export has materials and textures.
        single_precision: whether its coordinates may be 32-bit floats.
        exports_polygons: whether an export has polygons, and not only triangles.
        up_axis: the up axis, if the format prescribes one; `length_unit` likewise.
    """

    not_exported = "ids, labels, attributes, materials or textures"
    has_objects = False
    carries_sheets = False
    carries_labels = False
    carries_materials = False
    single_precision = False
    exports_polygons = False
    up_axis: str | None = None
    length_unit: str | None = None

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._source = source
        self.mesh = self.parse(source, options)
        self.placement = stated_placement(decoded(source.read(0, _HEADER)))

    @staticmethod
    def has_signature(head: FileHead) -> bool:
        """Whether a file is surely in this format. It is asked before XML and JSON are tried."""
        return False

    @staticmethod
    def resembles(head: FileHead) -> bool:
        """Whether a file that has no signature, and is not XML, JSON or IFC, is in this format."""
        return False

    def parse(self, source: Source, options: ReadOptions) -> MeshData:
        """Read the file. Raises `source.error(cause)` if it is damaged."""
        raise NotImplementedError

    @classmethod
    def export(cls, mesh: MeshData) -> Iterable[bytes]:
        """The bytes of a new file."""
        raise NotImplementedError

    @classmethod
    def export_with_materials(cls, mesh: MeshData, context: ExportContext) -> Iterable[bytes]:
        """As `export`. A format that `carries_materials` overrides it."""
        return cls.export(mesh)

    def edited(self, patches: list[MeshPatch], revision: Revision) -> Iterable[bytes]:
        """The bytes of the file with some faces replaced. The patches are in file order."""
        if not patches:
            return self._source.blocks()
        return self._rewritten(*patched(self.mesh, patches))

    def looks(self, files: Sidecars) -> Callable[[int], Look | None]:
        """A function from a face's index to its material and texture image."""
        return lambda _: None

    def _rewritten(self, vertices: Floats, faces: list[MeshFace]) -> Iterable[bytes]:
        """The bytes of a new file in the same place."""
        return self.export(MeshData(vertices, faces, placement=str(self.placement or "")))


def patched(mesh: MeshData, patches: list[MeshPatch]) -> tuple[Floats, list[MeshFace]]:
    """All vertices and faces after the patches. Untouched faces are `kept`, and stay in order."""
    added = [point for patch in patches for point, _ in patch.vertices]
    vertices = np.concatenate([mesh.vertices, np.reshape(added, (-1, 3))])
    gone = {index for patch in patches for index in patch.old}
    starts = {patch.old[0]: patch.faces for patch in patches}
    faces = []
    for index, face in enumerate(mesh.faces):
        faces += (
            starts.get(index, []) if index in gone else [replace(face, source=index, kept=True)]
        )
    return vertices, faces


def simple_faces(polygon: Polygon, triangles: bool) -> Iterator[Polygon]:
    """Split a polygon into convex faces, which any reader can fan; with `triangles`, into those."""
    ring = polygon.rings[0]
    if len(polygon.rings) == 1 and (len(ring) <= 3 or (not triangles and _is_convex(ring))):
        if len(ring) >= 3:
            yield polygon
        return
    from citymend.geometry.triangulation import triangulate  # loads numba

    points, corners, _ = triangulate([polygon])
    uvs = {theme: np.concatenate(rings) for theme, rings in polygon.uvs.items()}
    for three in corners:
        yield replace(polygon, rings=(points[three],), uvs={t: (u[three],) for t, u in uvs.items()})


def _is_convex(ring: Floats) -> bool:
    """Whether an (n, 3) ring turns the same way at every corner."""
    edges = np.diff(ring, axis=0, prepend=ring[-1:], append=ring[:1])
    edges /= np.maximum(np.sqrt((edges * edges).sum(axis=1, keepdims=True)), 1e-30)
    a, b = edges[:-1], edges[1:]
    turns = a[:, [1, 2, 0]] * b[:, [2, 0, 1]] - a[:, [2, 0, 1]] * b[:, [1, 2, 0]]
    normal = turns.sum(axis=0)
    return bool((turns @ normal).min() > _STRAIGHT * np.sqrt(normal @ normal))


def name_numbers(names: Iterable[str | None]) -> dict[str | None, int]:
    """Number the different names from 0, in the order in which they first occur."""
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def label_in(*names: str | None) -> str | None:
    """The first of some group or material names that is a surface label."""
    return next((word for name in names for word in (name or "").split() if word in LABELS), None)
