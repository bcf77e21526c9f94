"""Adding lids and other new faces to a complex."""

from collections.abc import Sequence

import numpy as np

from citymend.geometry.intersection import crossing_pairs
from citymend.geometry.noding import with_points
from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.tetrahedra import MICROMETRES
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Ints
from citymend.model.frame import Frame
from citymend.model.shape import Polygon
from citymend.repair.decomposition.decompose import Complex, decompose


def with_covers(
    pieces: Complex,
    polygons: Sequence[Polygon],
    covers: Sequence[Polygon],
    frame: Frame,
    tolerance: float,
    tiers: Ints,
) -> Complex:
    """The decomposition of `polygons` and then `covers`, given `pieces`, that of the former.

    Where covers overlap the polygons or each other, the earlier stays.
    """
    if not covers:
        return pieces
    if fitted := _fitted(pieces, covers, len(polygons), tolerance):
        return fitted
    tiers = np.concatenate([tiers, tiers.max() + 1 + np.arange(len(covers))])
    return decompose([*polygons, *covers], frame, tolerance, tiers)


def _fitted(
    pieces: Complex, covers: Sequence[Polygon], first: int, tolerance: float
) -> Complex | None:
    """The complex with the covers simply put in; None unless they meet it at their rims alone."""
    points, triangles, owners = triangulate(covers)
    vertices, indices = with_points(pieces.vertices, points, 0.0)
    if len(vertices) > len(pieces.vertices) or len(np.unique(owners)) < len(covers):
        return None
    triangles = indices[triangles]
    corners, strangers = vertices[triangles], np.ones(len(vertices), bool)
    strangers[indices] = False
    if (
        nearest(tree_of(corners), vertices[strangers], 2 * tolerance)[0].max(initial=-1) >= 0
        or nearest(tree_of(vertices[pieces.triangles]), corners.mean(axis=1), tolerance)[0].max()
        >= 0
    ):
        return None
    triangles = np.vstack([pieces.triangles, triangles])
    if len(crossing_pairs(np.rint(vertices * MICROMETRES), triangles)):
        return None
    added = np.column_stack([first + owners, np.full(len(owners), -1)])
    return pieces._replace(triangles=triangles, polygons=np.vstack([pieces.polygons, added]))
