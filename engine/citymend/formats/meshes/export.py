"""Export to the mesh formats."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from citymend.formats import kinds
from citymend.formats.crs import UPRIGHT, is_angular
from citymend.formats.document import ExportContext, Family
from citymend.formats.meshes.mesh import MeshData, MeshFace, simple_faces
from citymend.formats.notes import SHEETS_LEFT_OUT
from citymend.formats.options import METRES


def write_mesh(
    file: IO[bytes], families: Iterator[Family], context: ExportContext, kind: str
) -> None:
    """Write each object at its highest LoD."""
    mesh_class, options = kinds.mesh_class(kind), context.options
    context.notes.add(f"{kind} cannot carry {mesh_class.not_exported}.")
    up = options.export_up or mesh_class.up_axis or options.up or "z"
    length = options.export_unit or mesh_class.length_unit or options.length_unit or "m"
    turn = UPRIGHT[up].T / METRES[length]
    mesh = MeshData(np.empty((0, 3)), [])
    points: list[tuple[float, ...]] = []
    zero = axes = None
    for item in (item for family in families for item in family if item.units):
        unit = max(item.units, key=lambda unit: unit.lod)
        frame, shape, name = unit.frame, unit.shape, " ".join(item.id.split())
        if zero is None or axes is None:
            curved = is_angular(frame) or np.count_nonzero(frame.axes) > 3
            zero, axes = frame.origin * curved, frame.axes
            if curved:
                place = " ".join(f"{value:.9g}" for value in zero)
                context.notes.add(
                    f"A mesh cannot be in degrees or geocentric, so its zero lies at {place}."
                )
        if len(item.units) > 1:
            context.notes.add("A mesh holds one level of detail, so each object has its highest.")
        if any(polygon.uvs for polygon in shape.polygons):
            context.notes.add("Textures are not exported to meshes.")
        solid, polygons = len(shape.boundary), shape.polygons
        if solid and shape.surfaces and not mesh_class.carries_sheets:
            context.notes.add(SHEETS_LEFT_OUT.format(kind))
            polygons = shape.boundary
        mesh.attributes[name] = ({"parent": item.parent} if item.parent else {}) | item.attributes
        known: dict[tuple[float, ...], int] = {}
        for number, polygon in enumerate(polygons):
            for simple in simple_faces(polygon, triangles=not mesh_class.exports_polygons):
                placed = ((frame.to_file(simple.rings[0]) - zero) @ axes @ turn).round(8) + 0.0
                ring = [
                    known.setdefault(tuple(p), len(points) + len(known)) for p in placed.tolist()
                ]
                mesh.faces.append(MeshFace(ring, name, None, polygon.label, 0 < solid <= number))
        points += known
    mesh.vertices = np.reshape(points, (-1, 3))
    file.writelines(mesh_class.export(mesh))
