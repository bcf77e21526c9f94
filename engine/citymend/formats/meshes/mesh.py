"""The base class of the mesh formats, and the plain mesh that they read and write."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from citymend.formats.document import Revision
from citymend.formats.options import ReadOptions
from citymend.formats.sidecars import Sidecars
from citymend.formats.source import Source
from citymend.model import labels
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon

THEME = "texture"  # a mesh has one
SHEETS = "citymend-sheets"  # names the group of faces that lie beside a solid
LABELS = (*labels.BOUNDARIES, *labels.OPENINGS)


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
    """

    corners: list[int]
    owner: str | None = None
    group: str | None = None
    label: str | None = None
    sheet: bool = False
    uvs: Floats | None = None
    source: int | None = None
    kept: bool = False


@dataclass(slots=True)
class MeshData:
    """(n, 3) vertices in file coordinates, and faces. `attributes` are by owner."""

    vertices: Floats
    faces: list[MeshFace]
    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)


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
        single_precision: whether its coordinates may be 32-bit floats.
        exports_polygons: whether an export has polygons, and not only triangles.
        up_axis: the up axis, if the format prescribes one; `length_unit` likewise.
    """

    not_exported = "ids, labels, attributes or the reference system"
    has_objects = False
    carries_sheets = False
    carries_labels = False
    single_precision = False
    exports_polygons = False
    up_axis: str | None = None
    length_unit: str | None = None

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._source = source
        self.mesh = self.parse(source, options)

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

    def edited(self, patches: list[MeshPatch], revision: Revision) -> Iterable[bytes]:
        """The bytes of the file with some faces replaced. The patches are in file order."""
        if not patches:
            return self._source.blocks()
        return self.export(MeshData(*patched(self.mesh, patches)))

    def texture_images(self, files: Sidecars) -> Callable[[int], Path | None]:
        """A function from a face's index to its texture image."""
        return lambda _: None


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
    """Split a polygon into faces without holes; always into triangles if `triangles`."""
    if len(polygon.rings) == 1 and (not triangles or len(polygon.rings[0]) <= 3):
        if len(polygon.rings[0]) >= 3:
            yield polygon
        return
    from citymend.geometry.triangulation import triangulate  # loads numba

    points, corners, _ = triangulate([polygon])
    uvs = {theme: np.concatenate(rings) for theme, rings in polygon.uvs.items()}
    for three in corners:
        yield replace(polygon, rings=(points[three],), uvs={t: (u[three],) for t, u in uvs.items()})


def label_in(*names: str | None) -> str | None:
    """The first of some group or material names that is a surface label."""
    return next((word for name in names for word in (name or "").split() if word in LABELS), None)
