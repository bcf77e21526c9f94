"""Arrays and PyVista meshes, to and from the engine's units."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from citymend.model.arrays import Floats, Ints
from citymend.model.errors import CitymendError
from citymend.model.frame import Frame
from citymend.model.shape import Polygon
from citymend.model.unit import Unit

if TYPE_CHECKING:
    from typing import TypeAlias

    import pyvista

    MeshLike: TypeAlias = "Mesh | tuple[ArrayLike, Any] | pyvista.DataSet"

_LABEL = "label"  # the name of PyVista's cell array


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Mesh:
    """Triangles in the input's own coordinates.

    Attributes:
        vertices: (n, 3).
        faces: (m, 3) vertex indices. In a valid solid they run anticlockwise seen from outside.
        labels: (m,) such as `RoofSurface`, or an empty string; None if there are none at all.
        id: that of its unit, for a mesh from a file; `lod` likewise.
    """

    vertices: Floats
    faces: Ints
    labels: NDArray[np.str_] | None = None
    id: str = "mesh"
    lod: str = "2"
    _unit: Unit | None = field(default=None, init=False)  # the polygons behind the triangles

    def to_pyvista(self) -> pyvista.PolyData:
        """The same for PyVista, with the labels as the cell array `label`."""
        import pyvista

        if not len(self.faces):
            return pyvista.PolyData()
        data = pyvista.PolyData.from_regular_faces(np.array(self.vertices), self.faces.astype(int))
        if self.labels is not None:
            data.cell_data[_LABEL] = np.array(self.labels)
        return data

    def __repr__(self) -> str:
        return f"<Mesh {self.id}: {len(self.vertices)} vertices, {len(self.faces)} faces>"


def mesh_of(unit: Unit, polygons: Sequence[Polygon], tolerance: float = 0.0) -> Mesh:
    """Polygons in a unit's frame as triangles, which share the vertices within `tolerance`."""
    from citymend.geometry.triangulation import triangulate
    from citymend.geometry.welding import weld

    points, triangles, owners = triangulate(polygons)
    triangles = weld(points, tolerance)[triangles]
    kept = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    used, faces = np.unique(triangles[kept], return_inverse=True)
    labels = np.array([polygon.label or "" for polygon in polygons], str)[owners[kept]]
    return Mesh(unit.frame.to_file(points[used]), faces.reshape(-1, 3), labels, *unit.key)


def input_mesh(unit: Unit) -> Mesh:
    """A unit as it was read. It is read-only, since a repair takes the polygons behind it."""
    mesh = mesh_of(unit, unit.shape.polygons)
    for array in (mesh.vertices, mesh.faces, mesh.labels):
        np.asarray(array).flags.writeable = False
    object.__setattr__(mesh, "_unit", unit)
    return mesh


def concatenate_meshes(meshes: Sequence[Mesh]) -> Mesh:
    """Several meshes as one."""
    if len(meshes) == 1:
        return meshes[0]
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    faces = [mesh.faces + start for mesh, start in zip(meshes, starts, strict=False)]
    return Mesh(
        np.concatenate([np.empty((0, 3)), *(mesh.vertices for mesh in meshes)]),
        np.concatenate([np.empty((0, 3), np.int64), *faces]),
        np.concatenate([np.empty(0, str), *(np.asarray(mesh.labels) for mesh in meshes)]),
    )


def unit_of(mesh: MeshLike) -> Unit:
    """A mesh, in metres and with z up, as one unit. Raises CitymendError."""
    from citymend.formats.meshes.segmentation import split_into_solids

    if isinstance(mesh, Mesh) and mesh._unit:
        return mesh._unit
    try:
        vertices, faces, labels = _checked(*_parts_of(mesh))
    except (TypeError, ValueError) as error:
        raise CitymendError(f"The mesh cannot be used: {error}.") from None
    frame = Frame(np.floor(vertices[np.concatenate(faces)].min(axis=0)))
    local = frame.to_local(vertices)
    polygons = [
        Polygon((local[face],), str(label) if label else None, f"#{index}")
        for index, (face, label) in enumerate(zip(faces, labels, strict=True))
    ]
    name, lod = (mesh.id, mesh.lod) if isinstance(mesh, Mesh) else ("mesh", "2")
    numbers = count()
    shape = split_into_solids(polygons).mapped(
        lambda polygon: replace(polygon, source=next(numbers))
    )
    declared = "MultiSolid" if len(shape.solids) > 1 else "Solid"
    return Unit(name, lod, shape, frame, declared, bare=True)


def _parts_of(mesh: Any) -> tuple[Any, Any, Any]:
    if isinstance(mesh, Mesh):
        return mesh.vertices, mesh.faces, mesh.labels
    if isinstance(mesh, tuple | list) and len(mesh) == 2:
        return mesh[0], mesh[1], None
    pyvista = sys.modules.get("pyvista")
    if pyvista is None or not isinstance(mesh, pyvista.DataSet):
        raise TypeError(f"it is a {type(mesh).__name__}, not (vertices, faces) or a PyVista mesh")
    if not isinstance(mesh, pyvista.PolyData):
        mesh = mesh.extract_surface(algorithm="dataset_surface")
    if mesh.n_strips:
        mesh = mesh.triangulate()
    first, labels = mesh.n_verts + mesh.n_lines, mesh.cell_data.get(_LABEL)
    has_labels = labels is not None and labels.dtype.kind == "U"
    faces = mesh.irregular_faces if len(mesh.faces) else ()
    return mesh.points, faces, labels[first:] if has_labels else None


def _checked(vertices: Any, faces: Any, labels: Any) -> tuple[Floats, list[Ints], Sequence[str]]:
    points, rings = np.array(vertices, np.float64), [np.asarray(face) for face in faces]
    if points.ndim != 2 or points.shape[1] != 3:
        raise ValueError(f"its vertices have the shape {points.shape}, not (n, 3)")
    if not rings:
        raise ValueError("it has no faces")
    if any(ring.ndim != 1 or ring.dtype.kind not in "iu" for ring in rings):
        raise ValueError("each face must be a list of vertex indices")
    corners = np.concatenate(rings, dtype=np.int64, casting="unsafe")
    if not 0 <= corners.min() <= corners.max() < len(points):
        raise ValueError(f"a face has an index that is not one of the {len(points)} vertices")
    if not np.isfinite(points[corners]).all():
        raise ValueError("a coordinate is not a finite number")
    if labels is not None and len(labels) != len(rings):
        raise ValueError(f"it has {len(labels)} labels for {len(rings)} faces")
    return points, rings, [""] * len(rings) if labels is None else labels
