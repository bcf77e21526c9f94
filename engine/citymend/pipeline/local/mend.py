"""Local repair, depth first (Zhao et al. 2014, Tables 1 and 2).

Points, rings and polygons are mended by the decomposition: it merges duplicate points, reads any
ring by the even-odd rule, drops what has no area, splits what is bent and cuts what crosses.
This module mends shells and solids. Finishing then cuts and offsets complex edges and vertices,
and parts the bodies that do not touch.
"""

import numpy as np

from citymend.geometry.grouping import distinct
from citymend.geometry.measures import centroids
from citymend.geometry.rays import tree_of
from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.surface import Surface
from citymend.pipeline.local.interior import solid_sides
from citymend.pipeline.local.patches import patches
from citymend.pipeline.prepare.caps import flat_loops, lids, open_edges
from citymend.pipeline.prepare.covering import crossed_covers, with_covers
from citymend.pipeline.prepare.dangling import dangling
from citymend.pipeline.prepare.decompose import Decomposition, decompose
from citymend.pipeline.prepare.edits import edited_polygons, tiers_of
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.prepare.scene import is_enclosed
from citymend.pipeline.prepare.voids import with_voids_clear
from citymend.pipeline.refusal import Refusal


def mend(original: Original, options: Options, edits: Edits, *, any_hole: bool) -> Surface:
    """Mend each fault where it is. It calls Triangle: run it in a worker.

    Args:
        any_hole: whether large holes that are not flat are closed too, by least area.

    Raises:
        Refusal: if the polygons, with their holes closed, enclose nothing.
    """
    unit = with_voids_clear(original.unit, options.weld)
    if moved := unit is not original.unit:
        original = Original(unit)
    polygons = edited_polygons(unit, edits, options.weld)
    tiers = tiers_of(polygons, unit)
    pieces = decompose(polygons, unit.frame, options.weld, tiers)
    actions = ["drew voids back from the shells that they touched"] * moved
    actions += pieces.actions()

    edges = open_edges(pieces.triangles)
    loops = flat_loops(pieces, edges)
    covers = lids(pieces.vertices, loops) + patches(pieces, edges, loops, large=any_hole)
    if covers:
        pieces = with_covers(pieces, polygons, covers, unit.frame, options.weld, tiers)
        pieces = _without_crossed_covers(pieces, len(polygons))
    source_of = [-1 if p.source is None else p.source for p in polygons + covers]
    front, back = np.array([*source_of, -1])[pieces.polygons].T

    vertices, loose = pieces.vertices, dangling(pieces.triangles)
    if loose.all():
        raise Refusal("its polygons enclose nothing, even with their holes closed")
    solid = np.zeros((len(loose), 2), bool)
    solid[~loose] = solid_sides(vertices, pieces.triangles[~loose], original.in_void)
    shell, turned = solid[:, 0] != solid[:, 1], solid[:, 1]
    triangles = np.where(turned[:, None], pieces.triangles[:, ::-1], pieces.triangles)[shell]
    sources = np.where(turned & (back >= 0), back, front)[shell]
    sheets = (loose & (front >= 0)).nonzero()[0]
    if len(sheets) and len(triangles):
        centres = centroids(vertices, pieces.triangles[sheets])
        sheets = sheets[~is_enclosed(tree_of(vertices[triangles]), centres)]

    counts = {
        "closed {} hole{}": distinct(pieces.polygons[shell & (front < 0), 0]),
        "turned {} polygon{}": distinct(front[shell & turned & (front >= 0) & (back < 0)]),
        "set {} dangling polygon{} beside the solid": distinct(front[sheets]),
    }
    actions += [text.format(count, "s" * (count > 1)) for text, count in counts.items() if count]
    return Surface(
        vertices,
        triangles,
        sources,
        pieces.triangles[sheets],
        front[sheets],
        tuple(actions),
        rimmed=not any_hole,
        reach=options.weld * (1 + 4 * moved),
    )


def _without_crossed_covers(pieces: Decomposition, given: int) -> Decomposition:
    """They stay if nothing is enclosed without them."""
    if not (crossed := crossed_covers(pieces, given)):
        return pieces
    kept = ~np.isin(pieces.polygons[:, 0], crossed)
    if kept.all() or dangling(pieces.triangles[kept]).all():
        return pieces
    return pieces._replace(triangles=pieces.triangles[kept], polygons=pieces.polygons[kept])
