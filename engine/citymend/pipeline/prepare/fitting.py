"""Put new faces into a decomposition that they already fit, with no need to decompose again."""

from collections.abc import Sequence

import numpy as np

from citymend.geometry.boxes import box_pairs, triangle_boxes
from citymend.geometry.grouping import distinct
from citymend.geometry.intersection import triangles_cross
from citymend.geometry.jit import jit
from citymend.geometry.measures import centroids
from citymend.geometry.noding import with_points
from citymend.geometry.proximity import corners_of, to_triangle
from citymend.geometry.tetrahedra import MICROMETRES
from citymend.geometry.triangulation import triangulate
from citymend.geometry.vectors import row
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Polygon
from citymend.pipeline.prepare.decompose import Decomposition


def fitted(
    pieces: Decomposition, faces: Sequence[Polygon], first: int, tolerance: float
) -> Decomposition | None:
    """`pieces` with the faces, numbered from `first`; None unless they meet it at edges alone."""
    points, triangles, owners = triangulate(faces)
    vertices, indices = with_points(pieces.vertices, points, 0.0)
    if len(vertices) > len(pieces.vertices) or distinct(owners) < len(faces):
        return None
    triangles = np.concatenate([pieces.triangles, indices.take(triangles)])
    whole = np.rint(vertices * MICROMETRES)
    if _collide(vertices, whole, triangles, len(pieces.triangles), indices, tolerance):
        return None
    added = [(first + owner, -1) for owner in owners.tolist()]
    return pieces._replace(triangles=triangles, polygons=np.concatenate([pieces.polygons, added]))


@jit
def _collide(
    vertices: Floats, whole: Floats, triangles: Ints, old: int, used: Ints, tolerance: float
) -> bool:
    """Whether a new triangle crosses any, lies on an old one, or has a strange vertex on it.

    Args:
        whole: the vertices as TetGen gets them.
        old: how many triangles come before the new ones. They do not cross each other.
        used: the vertices of the new faces.
    """
    is_used, reach = np.zeros(len(vertices), np.bool_), 2 * tolerance
    for vertex in used:
        is_used[vertex] = True
    centres = centroids(vertices, triangles[old:])
    boxes = triangle_boxes(vertices, triangles, tolerance)
    pairs = box_pairs(boxes, boxes[old:])
    for k in range(len(pairs)):
        s, new = pairs[k, 0], old + pairs[k, 1]
        if s < new and triangles_cross(whole, triangles, s, new):
            return True
        if s >= old:
            continue
        one, face = corners_of(vertices, triangles, s), corners_of(vertices, triangles, new)
        if to_triangle(row(centres, new - old), *one) < tolerance * tolerance:
            return True
        for i in range(3):
            if not is_used[triangles[s, i]] and to_triangle(one[i], *face) < reach * reach:
                return True
    return False
