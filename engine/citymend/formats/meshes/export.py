"""Export to the mesh formats: welded, near zero, and with faces that any reader fills rightly."""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from citymend.formats import kinds
from citymend.formats.coordinates import UPRIGHT
from citymend.formats.document import CityObject, ExportContext, Family, Material
from citymend.formats.meshes.mesh import Look, MeshData, MeshFace, MeshFile, simple_faces
from citymend.formats.meshes.placement import SINGLE_REACH, Placement, origin_for
from citymend.formats.notes import SHEETS_LEFT_OUT
from citymend.formats.options import METRES
from citymend.formats.provenance import material_donors
from citymend.geometry.welding import weld
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon
from citymend.model.unit import Unit


def write_mesh(
    file: IO[bytes], families: Iterator[Family], context: ExportContext, kind: str
) -> None:
    """Write each object at its highest LoD."""
    mesh_class = kinds.mesh_class(kind)
    context.notes.add(f"{kind} cannot carry {mesh_class.not_exported}.")
    mesh = MeshData(np.empty((0, 3)), [])
    blocks, count = [mesh.vertices], 0
    for item in (item for family in families for item in family if item.units):
        unit, name = max(item.units, key=lambda unit: unit.lod), " ".join(item.id.split())
        if len(item.units) > 1:
            context.notes.add("A mesh holds one level of detail, so each object has its highest.")
        if unit.shape.solids and unit.shape.surfaces and not mesh_class.carries_sheets:
            context.notes.add(SHEETS_LEFT_OUT.format(kind))
            unit = replace(unit, shape=replace(unit.shape, surfaces=()))
        extras = {"parent": item.parent, "address": item.addresses}
        mesh.attributes[name] = {k: v for k, v in extras.items() if v} | item.attributes
        known: dict[tuple[float, ...], int] = {}
        for ring, face in _faces(item, unit, mesh_class, context):
            face.corners = [known.setdefault(tuple(p), count + len(known)) for p in ring.tolist()]
            face.owner = name
            mesh.faces.append(face)
        blocks.append(context.target.points(item.system, unit.frame, np.reshape([*known], (-1, 3))))
        count += len(known)
    _place(mesh, np.concatenate(blocks), mesh_class, context)
    file.writelines(mesh_class.export_with_materials(mesh, context))


def _faces(
    item: CityObject, unit: Unit, mesh_class: type[MeshFile], context: ExportContext
) -> Iterator[tuple[Floats, MeshFace]]:
    """A unit's faces, still without corners, each with its (n, 3) points in the unit's frame."""
    polygons, solid = _welded(unit.shape.polygons, context.snap), len(unit.shape.boundary)
    sourced = [polygon for polygon in polygons if polygon.source is not None]
    donors = {label: sourced[at].source for label, at in material_donors(sourced).items()}
    images, materials = item.images.get(unit.lod, {}), item.materials.get(unit.lod)
    for number, polygon in enumerate(polygons):
        themes = [theme for theme in images.get(polygon.source, ()) if theme in polygon.uvs]
        look = None
        if mesh_class.carries_materials:
            source = donors.get(polygon.label) if polygon.source is None else polygon.source
            material: Material | None = (
                materials(source) if materials and source is not None else None
            )
            image = images[polygon.source][themes[0]] if themes else None
            look = Look(material, image) if material or image else None
            if len(themes) > 1:
                context.notes.add("A mesh has one texture on a face, so that is the first theme's.")
        for simple in simple_faces(polygon, triangles=not mesh_class.exports_polygons):
            uvs = simple.uvs[themes[0]][0] if themes and look else None
            face = MeshFace([], label=polygon.label, sheet=0 < solid <= number, uvs=uvs, look=look)
            yield simple.rings[0], face


def _welded(polygons: list[Polygon], snap: float) -> list[Polygon]:
    """The polygons with the vertices that validation takes for one made exactly equal."""
    points = np.concatenate([ring for polygon in polygons for ring in polygon.rings])
    merged = weld(points, snap)
    if (points[merged] == points).all():
        return polygons
    made, at = [], 0
    for polygon in polygons:
        rings, kept = [], []
        for ring in polygon.rings:
            corners, at = merged[at : at + len(ring)], at + len(ring)
            kept.append(corners != np.roll(corners, 1))
            rings.append(points[corners[kept[-1]]])
        uvs = {t: tuple(u[k] for u, k in zip(v, kept, strict=True)) for t, v in polygon.uvs.items()}
        made.append(replace(polygon, rings=tuple(rings), uvs=uvs))
    return made


def _place(
    mesh: MeshData, points: Floats, mesh_class: type[MeshFile], context: ExportContext
) -> None:
    """Give a mesh its vertices from (n, 3) map coordinates, and the statement of where it lies."""
    options, crs = context.options, context.target.crs
    up = options.export_up or mesh_class.up_axis or options.up or "z"
    length = options.export_unit or mesh_class.length_unit or options.length_unit or "m"
    given = options.export_origin
    origin = origin_for(points, crs) if given is None else np.array(given, float)
    metres = (points - origin) @ crs.axes(origin)
    mesh.vertices = (metres @ UPRIGHT[up].T / METRES[length]).round(8) + 0.0
    placement = Placement(origin, length, up, "+".join(crs.codes) or None)
    if origin.any() or crs.codes:
        mesh.placement = str(placement)
    if origin.any():
        system = f" in {placement.crs}" if placement.crs else ""
        context.notes.add(
            f"The mesh was moved near zero, for readers that use single precision. Its origin is "
            f"{placement.corner}{system}, as its header states; see --export-origin."
        )
    if np.abs(metres).max(initial=0) > 2 * SINGLE_REACH:
        context.notes.add(
            "The mesh reaches so far from its origin that single precision moves corners by more "
            "than 0.5 mm."
        )
