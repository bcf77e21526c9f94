"""Export: writing buildings to a new file in another format."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import IO

from citymend.formats import kinds
from citymend.formats.coordinates import CoordinateSystem
from citymend.formats.crs import coordinate_errors
from citymend.formats.document import SNAP, Changes, CityObject, ExportContext, Family
from citymend.formats.notes import HAS_LOD2, Notes
from citymend.formats.options import GENERIC, STRUCTURES, ReadOptions, type_key
from citymend.formats.output import packed
from citymend.formats.provenance import part_ids
from citymend.formats.reprojection import Reprojection
from citymend.formats.sidecars import OutputFiles
from citymend.model.errors import CitymendError
from citymend.model.merged_shape import MergedShape
from citymend.model.shape import Shape


def export(
    path: Path, objects: Iterable[CityObject], crs: str | None = None, to_crs: str | None = None
) -> list[str]:
    """Write buildings, each before its parts, in the format that the extension names.

    A unit's further solids become BuildingParts. Returns sentences on what the file cannot carry.

    Args:
        crs: the system of the units' file coordinates, which have east first.
        to_crs: that of the output, if it is another.
    """
    kind, files, notes = check_exportable(path), OutputFiles(path), Notes()
    context = export_context(kind, ReadOptions(to_crs=to_crs), files, notes)
    placed = (
        replace(item, system=system) for system in [CoordinateSystem(crs)] for item in objects
    )
    with (
        coordinate_errors(path),
        packed(path, "", lambda zipped: notes.extend(files.carry(zipped))) as file,
    ):
        write_export(file, kind, placed, context)
    return notes


def export_context(
    kind: str, options: ReadOptions, files: OutputFiles, notes: Notes, snap: float = SNAP
) -> ExportContext:
    """The settings of an export to a format."""
    target = Reprojection(options.to_crs, notes.add, kind in (kinds.CITYJSON, kinds.SEQUENCE))
    return ExportContext(options, target, files, notes, snap)


def write_export(
    file: IO[bytes], kind: str, objects: Iterable[CityObject], context: ExportContext
) -> None:
    """Export to an open file, with the writer of a format, which is imported only now."""
    families = _families(objects, context)
    if kind not in kinds.MESH_FORMATS:
        context.notes.add("Materials are not exported to CityGML and CityJSON; textures are.")
    if kind == kinds.CITYGML:
        from citymend.formats.citygml.export import write_citygml

        write_citygml(file, families, context)
    elif kind in (kinds.CITYJSON, kinds.SEQUENCE):
        from citymend.formats.cityjson.export import write_cityjson

        write_cityjson(file, families, context, lines=kind == kinds.SEQUENCE)
    else:
        from citymend.formats.meshes.export import write_mesh

        write_mesh(file, families, context, kind)


def check_exportable(path: Path) -> str:
    """The format to export to. Raises `CitymendError` if the extension names none."""
    kind = kinds.named_format(path)
    if kind is None or kind == kinds.IFC:
        known = kinds.EXPORTABLE
        raise CitymendError(f"{path}: buildings can be exported to {known}, but not to this.")
    return kind


def with_changes(
    objects: Iterable[CityObject], changes: Changes, added: Changes, context: ExportContext
) -> Iterator[CityObject]:
    """The objects with their changed shapes and added LoD2 units."""
    for item in objects:
        units = [
            u if isinstance(u.shape, MergedShape) else replace(u, shape=changes.get(u.key, u.shape))
            for u in item.units
        ]
        for unit in item.units:
            if unit.key in added and any(other.lod.startswith("2") for other in units):
                context.notes.add(HAS_LOD2.format(item.id))
            elif unit.key in added:
                units.append(replace(unit, lod="2", shape=added[unit.key], declared="Solid"))
                item.images["2"] = item.images.get(unit.lod, {})
                item.materials["2"] = item.materials.get(unit.lod, lambda _: None)
        yield replace(item, units=units)


def _families(objects: Iterable[CityObject], context: ExportContext) -> Iterator[Family]:
    for name, members in groupby(objects, lambda item: item.parent or item.id):
        items = list(members)
        family = [CityObject(name, items[0].kind)]
        taken = {item.id for item in items}
        for item in items:
            if any(unit.problem for unit in item.units):
                context.notes.add("Geometry that could not be read is left out.")
            if item.units and item.kind not in STRUCTURES and type_key(item.kind) != "generic":
                context.notes.add(f"Objects of the type {item.kind} are exported as generic ones.")
            own, *parts = _split_into_parts(item, name, taken)
            if item.parent is None:
                family[0] = own
            family += parts if item.parent is None else [own, *parts]
        if any(item.units for item in family):
            family[0] = replace(family[0], kind=_exported_type(family[0].kind))
            yield family


def _exported_type(kind: str) -> str:
    """The type of a whole structure, or else the generic one."""
    return kind.removesuffix("Part") if kind in STRUCTURES else GENERIC


def _split_into_parts(item: CityObject, building: str, taken: set[str]) -> list[CityObject]:
    """Split an object into one with the first solid of each LoD, and a part for each further."""
    bodies = [replace(item, units=[])]
    names = part_ids(item.id, taken.__contains__)
    for unit in item.units:
        solids = unit.shape.solids
        shapes = [Shape(solids[:1], unit.shape.surfaces), *(Shape((s,)) for s in solids[1:])]
        for number, shape in enumerate(shapes):
            if number == len(bodies):
                part = replace(item, id=next(names), parent=building, units=[])
                bodies.append(replace(part, attributes={}, addresses=[]))
            if shape.polygons:
                own = replace(unit, id=bodies[number].id, shape=shape)
                bodies[number].units.append(own)
    return bodies
