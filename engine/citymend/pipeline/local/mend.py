"""Local repair, depth first (Zhao et al. 2014, Tables 1 and 2).

Points, rings and polygons are mended by the decomposition: it merges duplicate points, reads any
ring by the even-odd rule, drops what has no area, splits what is bent and cuts what crosses.
This module mends shells and solids. Extraction then cuts and offsets complex edges and vertices,
and parts the bodies that do not touch.
"""

import numpy as np

from citymend.geometry.containment import contains
from citymend.geometry.grouping import distinct
from citymend.geometry.measures import centroids
from citymend.model.surface import Surface
from citymend.pipeline.local.interior import solid_sides
from citymend.pipeline.local.patches import patches
from citymend.pipeline.prepare.dangling import dangling
from citymend.pipeline.prepare.prepare import Prepared
from citymend.pipeline.refusal import Refusal


def repair_locally(prepared: Prepared, *, any_hole: bool = False) -> Surface:
    """Close the holes, peel off what dangles, and take the boundary of all that is enclosed.

    Args:
        any_hole: whether large holes that are not flat are closed too, by least area.

    Raises:
        Refusal: if the polygons, with their holes closed, enclose nothing.
    """
    pieces = prepared.with_faces(patches(prepared.pieces, prepared.uncapped, large=any_hole))
    kept = ~prepared.is_crossed(pieces)
    if not kept.all() and not dangling(pieces.triangles[kept]).all():
        pieces = pieces._replace(triangles=pieces.triangles[kept], polygons=pieces.polygons[kept])
    front, back = prepared.sources_of(pieces).T

    vertices, loose = pieces.vertices, dangling(pieces.triangles)
    if loose.all():
        raise Refusal("its polygons enclose nothing, even with their holes closed")
    solid = np.zeros((len(loose), 2), bool)
    solid[~loose] = solid_sides(vertices, pieces.triangles[~loose], prepared.original.in_void)
    shell, turned = solid[:, 0] != solid[:, 1], solid[:, 1]
    triangles = np.where(turned[:, None], pieces.triangles[:, ::-1], pieces.triangles)[shell]
    sources = np.where(turned & (back >= 0), back, front)[shell]
    sheets = (loose & (front >= 0)).nonzero()[0]
    if len(sheets) and len(triangles):
        centres = centroids(vertices, pieces.triangles[sheets])
        sheets = sheets[~contains(vertices, triangles, centres)]

    counts = {
        "closed {} hole{}": distinct(pieces.polygons[shell & (front < 0), 0]),
        "turned {} polygon{}": distinct(front[shell & turned & (front >= 0) & (back < 0)]),
        "set {} dangling polygon{} beside the solid": distinct(front[sheets]),
    }
    actions = [text.format(count, "s" * (count > 1)) for text, count in counts.items() if count]
    return Surface(
        vertices,
        triangles,
        sources,
        pieces.triangles[sheets],
        front[sheets],
        (*prepared.actions, *actions),
        capped=not any_hole,
        reach=prepared.reach,
    )
