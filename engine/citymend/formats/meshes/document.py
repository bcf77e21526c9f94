"""A mesh file, in any of the mesh formats."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from citymend.formats import kinds, limits, provenance
from citymend.formats.coordinates import CoordinateSystem, check_coordinates, known_crs
from citymend.formats.crs import coordinate_errors
from citymend.formats.document import SAMPLE_RINGS, CityObject, Revision, no_such_unit
from citymend.formats.edited import EditedDocument
from citymend.formats.meshes import segmentation
from citymend.formats.meshes.mesh import THEME, Look, MeshFace, MeshPatch, simple_faces
from citymend.formats.notes import SHEETS_LEFT_OUT
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames
from citymend.formats.source import Source
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon, Shape
from citymend.model.unit import Unit

LOD = "2"  # a mesh has none, and labels need this one
_STEP = 2.0**-16  # about 15 µm. A power of two, so that single precision holds the grid
_COARSEST_STEP = 0.001  # metres: where single precision is coarser, the writers use doubles
_SINGLE_BITS = 24  # significant bits of a 32-bit float


class MeshDocument(EditedDocument):
    """A mesh file. A unit is an object, or else a group or a cluster of faces in plan."""

    export_note = "The export holds the faces, without the colours and normals of vertices."

    def __init__(self, source: Source, options: ReadOptions, kind: str) -> None:
        super().__init__(source, options)
        self.format = kind
        if source.size > limits.MESH_BYTES:
            raise source.error(limits.MESH_TOO_LARGE)
        self._file = kinds.mesh_class(kind)(source, options)
        mesh = self._mesh = self._file.mesh
        if not mesh.faces:
            raise source.error("it has no faces")
        self._system = self._coordinate_system()
        self._triangles = all(len(face.corners) == 3 for face in mesh.faces)
        self.crs = self._system.name

    def system_of(self, unit: Unit) -> CoordinateSystem:
        return self._system

    def _coordinate_system(self) -> CoordinateSystem:
        """What the options say, or else the header, or else the format."""
        options, file, stated = self.options, self._file, self._file.placement
        up = options.up or (stated and stated.up) or file.up_axis or "z"
        in_degrees = options.crs and known_crs(options.crs).angular
        length = stated.unit if stated else None if in_degrees else file.length_unit
        options = replace(options, length_unit=options.length_unit or length)
        if stated:
            return CoordinateSystem(stated.crs, options, up=up, origin=stated.origin)
        vertices, faces = (
            self._mesh.vertices,
            self._mesh.faces[:SAMPLE_RINGS] if options.crs else [],
        )
        rings = [vertices[[c for c in face.corners if 0 <= c < len(vertices)]] for face in faces]
        with coordinate_errors(self.path):
            return CoordinateSystem(None, options, [rings], self.notes.add, up=up)

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        for number, name in enumerate(self._members, 1):
            self.progress = number / len(self._members)
            if self.options.wants_object([name]) and self.options.wants_lod(LOD):
                item = self._read(name, detailed)
                if self.options.wants_place(item.units[0]):
                    yield item

    def _object(self, name: str) -> CityObject | None:
        return self._read(name, True) if name in self._members else None

    def _read(self, name: str, detailed: bool) -> CityObject:
        unit, order = self._unit(name)
        owner = self._mesh.faces[self._members[name][0]].owner
        attributes = self._mesh.attributes.get(owner or "", {})
        item = CityObject(name, units=[unit], attributes=attributes, system=self._system)
        if detailed:
            looks = [self._looks(face) or Look(None, None) for face in order]
            item.images[LOD] = {
                n: {THEME: look.image} for n, look in enumerate(looks) if look.image
            }
            item.materials[LOD] = lambda source: looks[source].material
        return item

    @cached_property
    def _looks(self) -> Callable[[int], Look | None]:
        return self._file.looks(self._sidecars)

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
        sane = np.where(np.abs(vertices) <= limits.COORDINATE, vertices, np.nan)
        metres = sane @ self._system.axes(np.zeros(3))
        if len(owners) > 1 or (owners[0] is not None and self._file.has_objects):
            keys = segmentation.by_objects(faces, metres)
            if len(set(keys)) < len(owners):
                self.notes.add(
                    "Objects that are only walls or only roofs were joined into buildings."
                )
        elif grouped:
            keys = segmentation.by_groups(faces, np.nan_to_num(vertices))
        else:
            keys = segmentation.by_plan(faces, metres)
        members: dict[int, list[int]] = {}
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
