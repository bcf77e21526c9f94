"""Adding lids and other new faces to a complex."""

from collections.abc import Sequence

import numpy as np

from citymend.geometry.grouping import distinct
from citymend.geometry.intersection import crossing_pairs
from citymend.geometry.measures import centroids
from citymend.geometry.noding import with_points
from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.tetrahedra import MICROMETRES
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Floats, Ints
from citymend.model.frame import Frame
from citymend.model.shape import Polygon
from citymend.pipeline.prepare.decompose import Decomposition, decompose


def with_covers(
    pieces: Decomposition,
    polygons: Sequence[Polygon],
    covers: Sequence[Polygon],
    frame: Frame,
    tolerance: float,
    tiers: Ints,
) -> Decomposition:
    """The decomposition of `polygons` and then `covers`, given `pieces`, that of the former.

    Where covers overlap the polygons or each other, the earlier stays.
    """
    if not covers:
        return pieces
    if fitted := _fitted(pieces, covers, len(polygons), tolerance):
        return fitted
    tiers = np.concatenate([tiers, tiers.max() + 1 + np.arange(len(covers))])
    return decompose([*polygons, *covers], frame, tolerance, tiers)


def crossed_covers(pieces: Decomposition, given: int) -> list[int]:
    """The covers that one of the `given` polygons passes through.

    Such a cover closes no hole: eaves all round a roof make one.
    """
    return [max(pair) for pair in pieces.crossed.tolist() if min(pair) < given <= max(pair)]


def _fitted(
    pieces: Decomposition, covers: Sequence[Polygon], first: int, tolerance: float
) -> Decomposition | None:
    """The complex with the covers simply put in; None unless they meet it at their rims alone."""
    points, triangles, owners = triangulate(covers)
    vertices, indices = with_points(pieces.vertices, points, 0.0)
    if len(vertices) > len(pieces.vertices) or distinct(owners) < len(covers):
        return None
    triangles = indices[triangles]
    strangers = np.ones(len(vertices), bool)
    strangers[indices] = False
    if _touch(vertices, triangles, vertices[strangers], 2 * tolerance) or _touch(
        vertices, pieces.triangles, centroids(vertices, triangles), tolerance
    ):
        return None
    triangles = np.concatenate([pieces.triangles, triangles])
    if len(crossing_pairs(np.rint(vertices * MICROMETRES), triangles)):
        return None
    added = [(first + owner, -1) for owner in owners.tolist()]
    return pieces._replace(triangles=triangles, polygons=np.concatenate([pieces.polygons, added]))


def _touch(vertices: Floats, triangles: Ints, points: Floats, reach: float) -> bool:
    found = nearest(tree_of(vertices.take(triangles, axis=0)), points, reach)[0]
    return max(found.tolist(), default=-1) >= 0
