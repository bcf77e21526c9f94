"""A mesh file, in any of the mesh formats."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from citymend.formats import kinds, limits, provenance
from citymend.formats.crs import CoordinateSystem, check_coordinates
from citymend.formats.document import CityObject, Revision, no_such_unit
from citymend.formats.edited import EditedDocument
from citymend.formats.meshes import segmentation
from citymend.formats.meshes.mesh import THEME, MeshFace, MeshPatch, simple_faces
from citymend.formats.notes import SHEETS_LEFT_OUT
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames
from citymend.formats.source import Source
from citymend.model.arrays import Floats
from citymend.model.frame import Frame
from citymend.model.shape import Polygon, Shape
from citymend.model.unit import Unit

LOD = "2"  # a mesh has none, and labels need this one
_STEP = 2.0**-16  # about 15 µm. A power of two, so that single precision holds the grid
_COARSEST_STEP = 0.001  # metres: where single precision is coarser, the writers use doubles
_SINGLE_BITS = 24  # significant bits of a 32-bit float


class MeshDocument(EditedDocument):
    """A mesh file. A unit is an object, or else a group or a cluster of faces in plan."""

    export_note = (
        "The export holds the faces and their labels, without materials, textures or colours."
    )

    def __init__(self, source: Source, options: ReadOptions, kind: str) -> None:
        super().__init__(source, options)
        self.format = kind
        if source.size > limits.MESH_BYTES:
            raise source.error(limits.MESH_TOO_LARGE)
        self._file = kinds.mesh_class(kind)(source, options)
        mesh = self._mesh = self._file.mesh
        if not mesh.faces:
            raise source.error("it has no faces")
        up = options.up or self._file.up_axis or "z"
        self._system = CoordinateSystem(None, options, (), source.notes.add, up=up)
        self._triangles = all(len(face.corners) == 3 for face in mesh.faces)
        self.crs = options.crs

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        for number, (name, faces) in enumerate(self._members.items(), 1):
            self.progress = number / len(self._members)
            if self.options.wants_object([name]) and self.options.wants_lod(LOD):
                unit = self._unit(name)[0]
                attributes = self._mesh.attributes.get(self._mesh.faces[faces[0]].owner or "", {})
                if not self.options.wants_place(unit):
                    continue
                if detailed and not self.crs:  # an export is in metres, with z up
                    unit = replace(unit, frame=Frame(unit.frame.origin @ unit.frame.axes))
                yield CityObject(name, units=[unit], attributes=attributes)

    def images(self, unit: Unit) -> dict[int, dict[str, Path]]:
        if unit.id not in self._members or not any(p.uvs for p in unit.shape.polygons):
            return {}
        texture_images = self._file.texture_images(self._sidecars)
        found = (
            (number, texture_images(face)) for number, face in enumerate(self._unit(unit.id)[1])
        )
        return {number: {THEME: file} for number, file in found if file is not None}

    def _edited(self, revision: Revision) -> Iterable[bytes]:
        patches, count = [], len(self._mesh.vertices)
        for key in revision.unit_keys():
            if key[0] not in self._members or key[1] != LOD:
                raise no_such_unit(self.path, key)
        if revision.added:
            revision.notes.add("A mesh holds one level of detail, so the new one replaces the old.")
        for name in self._members:
            shape = revision.added.get((name, LOD)) or revision.changes.get((name, LOD))
            if shape is None:
                continue
            if shape.solids and shape.surfaces and not self._file.carries_sheets:
                revision.notes.add(SHEETS_LEFT_OUT.format(self.format))
                shape = Shape(shape.solids)
            if not self._file.carries_labels and any(polygon.label for polygon in shape.polygons):
                revision.notes.add(
                    f"This {self.format} file has no place for labels, so they are left out. "
                    "An output such as .obj or .city.json carries them."
                )
            patches.append(self._patch(name, shape, count))
            count += len(patches[-1].vertices)
        return self._file.edited(patches, revision)

    @cached_property
    def _members(self) -> dict[str, list[int]]:
        """The faces of each unit."""
        faces, vertices = self._mesh.faces, self._mesh.vertices
        owners = list(dict.fromkeys(face.owner for face in faces))
        grouped = len({face.group for face in faces if not face.label}) > 1
        if len(owners) > 1 or (owners[0] is not None and self._file.has_objects):
            keys: list[object] = [face.owner for face in faces]
        elif grouped:
            keys = list(segmentation.by_groups(faces, np.nan_to_num(vertices)))
        else:
            sane = np.where(np.abs(vertices) <= limits.COORDINATE, vertices, np.nan)
            keys = list(segmentation.by_plan(faces, sane @ self._system.axes(np.zeros(3))))
        members: dict[object, list[int]] = {}
        for index, key in enumerate(keys):
            members.setdefault(key, []).append(index)
        names, found = ObjectNames(), {}
        for indices in members.values():
            first = faces[indices[0]]
            name = first.owner or (None if first.label else first.group)
            found[names.add(name, 0)] = indices
        return found

    def _unit(self, name: str) -> tuple[Unit, list[int]]:
        """A unit, and the face that each of its polygons is."""
        indices, vertices = self._members[name], self._mesh.vertices
        faces = [self._mesh.faces[index] for index in indices]
        corners = [corner for face in faces for corner in face.corners]
        try:
            limits.check_size(len(faces), len(corners))
            if corners and not 0 <= min(corners) <= max(corners) < len(vertices):
                raise limits.Unreadable(limits.BAD_INDEX.format(len(vertices)))
            check_coordinates(points := vertices[corners])
        except limits.Unreadable as fault:
            return Unit(name, LOD, Shape(), problem=str(fault)), []
        frame = self._system.frame(points)
        reach = np.abs(points).max(initial=1.0)
        step = 2.0 ** np.rint(np.log2(_STEP / self._system.metres))
        single = np.maximum(step, 2.0 ** (np.ceil(np.log2(reach + 1)) - _SINGLE_BITS))
        step = single if (single * self._system.metres).max() <= _COARSEST_STEP else step
        if self._file.single_precision:
            frame = replace(frame, origin=np.floor(frame.origin / step) * step, step=step)
        rings = np.split(
            frame.to_local(points), np.cumsum([len(face.corners) for face in faces])[:-1]
        )
        polygons = [
            Polygon(
                (ring,), face.label, None, index, {} if face.uvs is None else {THEME: (face.uvs,)}
            )
            for ring, face, index in zip(rings, faces, indices, strict=True)
        ]
        boundary = [p for p, face in zip(polygons, faces, strict=True) if not face.sheet]
        sheets = tuple(p for p, face in zip(polygons, faces, strict=True) if face.sheet)
        solids = segmentation.split_into_solids(boundary).solids if boundary else ()
        shape, numbers = Shape(solids, sheets), itertools.count()
        order = [polygon.source or 0 for polygon in shape.polygons]
        shape = shape.mapped(lambda polygon: replace(polygon, source=next(numbers)))
        declared = "MultiSolid" if len(solids) > 1 else "Solid"
        return Unit(name, LOD, shape, frame, declared, bare=True), order

    def _patch(self, name: str, shape: Shape, count: int) -> MeshPatch:
        """Turn a unit's new shape into a patch, whose new vertices are numbered from `count`."""
        from scipy.spatial import KDTree

        unit, order = self._unit(name)
        if unit.problem:
            raise no_such_unit(self.path, unit.key)
        before, indices = unit.shape.polygons, self._members[name]
        patch = MeshPatch(indices, {self._mesh.faces[n].label: n for n in reversed(indices)})
        corners = [corner for index in order for corner in self._mesh.faces[index].corners]
        nearest = KDTree(np.concatenate([polygon.rings[0] for polygon in before]))
        exact = provenance.FileCoordinates(unit.frame)

        def add(point: Floats) -> int:
            patch.vertices.append((exact.of(point[None])[0], corners[int(nearest.query(point)[1])]))
            return count + len(patch.vertices) - 1

        index_of = provenance.vertex_indexer(unit.shape, corners, add)
        first, solid = self._mesh.faces[order[0]], len(shape.boundary)
        for number, polygon in enumerate(shape.polygons):
            source = provenance.source_of(polygon, len(before))
            face = MeshFace(
                [], first.owner, first.group, polygon.label, bool(solid) and number >= solid
            )
            if source is not None:
                old = self._mesh.faces[order[source]]
                face.source, face.group = order[source], old.group
                if provenance.same_rings(polygon, before[source]):
                    patch.faces.append(replace(face, corners=old.corners, uvs=old.uvs, kept=True))
                    continue
                polygon = replace(polygon, uvs=provenance.uvs_of(polygon, before[source]))
            for simple in simple_faces(polygon, self._triangles):
                uvs = simple.uvs[THEME][0] if THEME in simple.uvs else None
                patch.faces.append(replace(face, corners=index_of(simple.rings[0]), uvs=uvs))
        return patch
