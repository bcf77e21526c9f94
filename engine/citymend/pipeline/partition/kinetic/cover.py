"""Which facets lie on which faces of a partition: the paper's overlap areas a_f(p)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.partition.kinetic.grouping import area_vectors
from citymend.pipeline.partition.kinetic.partition import Partition


@dataclass(frozen=True, slots=True, eq=False)
class Cover:
    """The pieces that faces and triangles of one plane have in common.

    Attributes:
        faces: (k,) each piece's face; `triangles` has its triangle.
        centres: (k, 3) on the triangle's plane as grouped.
        aligned: (k,) whether the triangle faces the same way as the face.
        shapes: (k,) shapely polygons in the sheet's coordinates.
    """

    faces: Ints
    triangles: Ints
    areas: Floats
    centres: Floats
    aligned: Bools
    shapes: np.ndarray


def cover(partition: Partition, corners: Floats, plane_of: Ints) -> Cover:
    """Overlay (m, 3, 3) triangles, each in its plane, with the partition's faces."""
    vectors = area_vectors(corners)
    found = [(np.empty(0, int), np.empty(0, int), np.empty((0, 3)), np.empty(0, object))]
    for plane in np.intersect1d(plane_of, partition.face_planes).tolist():
        sheet, held = partition.sheets[plane], np.flatnonzero(plane_of == plane)
        faces, rooms = partition.flat_faces(plane)
        triangles = shapely.polygons(sheet.flatten(corners[held]))
        t, f = shapely.STRtree(rooms).query(triangles)
        # Rounding can fold a minute face; its hull is the convex polygon that it stands for.
        pieces = shapely.intersection(triangles[t], shapely.convex_hull(rooms)[f])
        real = shapely.area(pieces) > 1e-12
        centres = sheet.lift(shapely.get_coordinates(shapely.centroid(pieces[real])))
        found.append((faces[f[real]], held[t[real]], centres, pieces[real]))
    faces, held, centres, pieces = (np.concatenate(column) for column in zip(*found, strict=True))
    normals = partition.equations[partition.face_planes[faces], :3]
    aligned = (normals * vectors[held]).sum(axis=1) > 0
    return Cover(faces, held, shapely.area(pieces), centres, aligned, pieces)
