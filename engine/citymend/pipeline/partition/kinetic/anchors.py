"""Which input triangles lie on which faces of a kinetic partition: the paper's areas a_f(p)."""

import numpy as np
import shapely

from citymend.model.arrays import Ints
from citymend.pipeline.partition.kinetic.disassembly import Soup
from citymend.pipeline.partition.kinetic.kinetic_complex import KineticComplex
from citymend.pipeline.partition.partition import Anchors


def find_anchors(cells: KineticComplex, soup: Soup, plane_of: Ints) -> tuple[Anchors, np.ndarray]:
    """Overlay the triangles, each in its plane, with the faces of that plane.

    Returns:
        The pieces, and each as a shapely polygon in its support's coordinates.
    """
    found = [(np.empty(0, int), np.empty(0, int), np.empty((0, 3)), np.empty(0, object))]
    for plane in np.intersect1d(plane_of, cells.face_planes).tolist():
        support, held = cells.supports[plane], np.flatnonzero(plane_of == plane)
        faces, shapes = cells.flat_faces(plane)
        triangles = shapely.polygons(support.flatten(soup.corners[held]))
        t, f = shapely.STRtree(shapes).query(triangles)
        # Rounding can fold a minute face; its hull is the convex polygon that it stands for.
        pieces = shapely.intersection(triangles[t], shapely.convex_hull(shapes)[f])
        real = shapely.area(pieces) > 1e-12
        centres = support.lift(shapely.get_coordinates(shapely.centroid(pieces[real])))
        found.append((faces[f[real]], held[t[real]], centres, pieces[real]))
    faces, held, centres, pieces = (np.concatenate(column) for column in zip(*found, strict=True))
    normals = soup.scene.normals[held]
    centres -= ((centres - soup.corners[held, 0]) * normals).sum(axis=1, keepdims=True) * normals
    aligned = (cells.normals[faces] * normals).sum(axis=1) > 0
    return Anchors(faces, held, shapely.area(pieces), centres, aligned), pieces
