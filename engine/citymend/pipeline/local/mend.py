"""Local repair, depth first (Zhao et al. 2014, Tables 1 and 2).

Points, rings and polygons are mended by the decomposition: it merges duplicate points, reads any
ring by the even-odd rule, drops what has no area, splits what is bent and cuts what crosses.
This module mends shells and solids. Extraction then cuts and offsets complex edges and vertices,
and parts the bodies that do not touch.
"""

import numpy as np

from citymend.geometry.containment import contains
from citymend.geometry.grouping import distinct
from citymend.geometry.jit import jit
from citymend.geometry.measures import centroids
from citymend.model.arrays import Bools, Ints
from citymend.model.surface import Surface
from citymend.pipeline.local.interior import solid_sides
from citymend.pipeline.local.patches import patches
from citymend.pipeline.prepare.dangling import dangling
from citymend.pipeline.prepare.decompose import Decomposition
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
    if len(pieces.crossed):
        kept = ~prepared.is_crossed(pieces)
        if not kept.all() and not dangling(pieces.triangles[kept]).all():
            pieces = pieces._replace(
                triangles=pieces.triangles[kept], polygons=pieces.polygons[kept]
            )
    vertices, given = pieces.vertices, prepared.sources_of(pieces)
    loose = dangling(pieces.triangles)
    closed = (~loose).nonzero()[0]
    if not len(closed):
        raise Refusal("its polygons enclose nothing, even with their holes closed")
    in_void = prepared.original.in_void if prepared.original.unit.shape.has_voids else None
    solid = solid_sides(vertices, pieces.triangles.take(closed, axis=0), in_void)
    triangles, sources, holes, turned = _boundary(pieces, given, closed, solid)

    sheets = closed[:0] if len(closed) == len(loose) else (loose & (given[:, 0] >= 0)).nonzero()[0]
    if len(sheets) and len(triangles):
        centres = centroids(vertices, pieces.triangles[sheets])
        sheets = sheets[~contains(vertices, triangles, centres)]
    sheet_sources = given[sheets, 0]
    counts = {
        "closed {} hole{}": distinct(holes),
        "turned {} polygon{}": distinct(turned),
        "set {} dangling polygon{} beside the solid": distinct(sheet_sources),
    }
    actions = [text.format(count, "s" * (count > 1)) for text, count in counts.items() if count]
    return Surface(
        vertices,
        triangles,
        sources,
        pieces.triangles.take(sheets, axis=0),
        sheet_sources,
        (*prepared.actions, *actions),
        capped=not any_hole,
        reach=prepared.reach,
    )


@jit
def _boundary(
    pieces: Decomposition, given: Ints, closed: Ints, solid: Bools
) -> tuple[Ints, Ints, Ints, Ints]:
    """The triangles that have solid on one side only, looking outward.

    Args:
        given: (m, 2) the input polygons at the front and the back of each piece, or -1.
        closed: (k,) the pieces that do not dangle; `solid` is (k, 2), as `solid_sides` gives it.

    Returns:
        The triangles and their sources; the face of each new one; and the polygon of each that
        had to be turned.
    """
    triangles, sources = np.empty((len(closed), 3), np.int64), np.empty(len(closed), np.int64)
    holes, turned = np.empty(len(closed), np.int64), np.empty(len(closed), np.int64)
    count = hole_count = turned_count = 0
    for k in range(len(closed)):
        if solid[k, 0] == solid[k, 1]:
            continue
        t, inward = closed[k], solid[k, 1]
        front, back = given[t, 0], given[t, 1]
        for corner in range(3):
            triangles[count, corner] = pieces.triangles[t, 2 - corner if inward else corner]
        sources[count], count = back if inward and back >= 0 else front, count + 1
        if front < 0:
            holes[hole_count], hole_count = pieces.polygons[t, 0], hole_count + 1
        elif inward and back < 0:
            turned[turned_count], turned_count = front, turned_count + 1
    return triangles[:count], sources[:count], holes[:hole_count], turned[:turned_count]
