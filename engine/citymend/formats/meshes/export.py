"""New mesh files from buildings."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from citymend.formats import kinds
from citymend.formats.crs import UPRIGHT
from citymend.formats.document import Export, Family
from citymend.formats.meshes.gltf import gltf_blocks
from citymend.formats.meshes.mesh import Face, Mesh, facets
from citymend.formats.meshes.obj import obj_lines
from citymend.formats.meshes.off import off_lines
from citymend.formats.meshes.ply import ply_blocks
from citymend.formats.meshes.stl import stl_lines
from citymend.formats.options import METRES

_LOST = {
    kinds.OBJ: "attributes, the reference system, or which parts make one building",
    kinds.OFF: "ids, labels, attributes or the reference system",
    kinds.PLY: "attributes, the reference system, or which parts make one building",
    kinds.STL: "labels, attributes, the reference system, or which parts make one building",
    kinds.GLTF: "the reference system",
    kinds.GLB: "the reference system",
}


def write_mesh(file: IO[bytes], families: Iterator[Family], job: Export, kind: str) -> None:
    """Write each object at its highest LoD."""
    job.note(f"{kind} cannot carry {_LOST[kind]}.")
    mesh = _gather(families, job, kind)
    if kind in (kinds.GLTF, kinds.GLB):
        file.writelines(gltf_blocks(mesh, kind == kinds.GLB))
    elif kind == kinds.PLY:
        file.writelines(ply_blocks(mesh))
    else:
        lines = {kinds.OBJ: obj_lines, kinds.OFF: off_lines, kinds.STL: stl_lines}[kind](mesh)
        file.writelines(f"{line}\n".encode() for line in lines)


def _gather(families: Iterator[Family], job: Export, kind: str) -> Mesh:
    gltf, options = kind in (kinds.GLTF, kinds.GLB), job.options
    up = options.export_up or ("y" if gltf else options.up or "z")
    length = options.export_unit or ("m" if gltf else options.length_unit or "m")
    turn = UPRIGHT[up].T / METRES[length]
    mesh = Mesh(np.empty((0, 3)), [])
    points: list[tuple[float, ...]] = []
    zero = axes = None
    for item in (item for family in families for item in family if item.units):
        unit = max(item.units, key=lambda unit: unit.lod)
        frame, shape, name = unit.frame, unit.shape, " ".join(item.id.split())
        if zero is None or axes is None:
            curved = np.abs(frame.axes).max() > 1e4 or np.count_nonzero(frame.axes) > 3
            zero, axes = frame.origin * curved, frame.axes
            if curved:
                place = " ".join(f"{value:.9g}" for value in zero)
                job.note(f"A mesh cannot be in degrees or geocentric, so its zero lies at {place}.")
        if len(item.units) > 1:
            job.note("A mesh holds one level of detail, so each object has its highest.")
        if any(polygon.uvs for polygon in shape.polygons):
            job.note("Textures are not exported to meshes.")
        solid, polygons = len(shape.boundary), shape.polygons
        if solid and shape.surfaces and not (gltf or kind == kinds.OBJ):
            job.note(f"{kind} cannot tell sheets from the solid, so they are left out.")
            polygons = shape.boundary
        mesh.attributes[name] = ({"parent": item.parent} if item.parent else {}) | item.attributes
        known: dict[tuple[float, ...], int] = {}
        for number, polygon in enumerate(polygons):
            for facet in facets(polygon, triangles=kind != kinds.OBJ):
                placed = ((frame.to_file(facet.rings[0]) - zero) @ axes @ turn).round(8) + 0.0
                ring = list(map(tuple, placed.tolist()))
                for point in ring:
                    if point not in known:
                        known[point] = len(points)
                        points.append(point)
                sheet = bool(solid) and number >= solid
                mesh.faces.append(Face([known[p] for p in ring], name, None, polygon.label, sheet))
    mesh.vertices = np.reshape(points, (-1, 3))
    return mesh
