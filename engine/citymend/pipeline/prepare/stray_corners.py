"""Putting back the corner that one polygon has in another place than its neighbours do."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from citymend.geometry.planes import fit_plane
from citymend.model.arrays import Point
from citymend.model.shape import Polygon
from citymend.pipeline.parameters import MAX_FACET_BEND
from citymend.pipeline.prepare.original import Original


def without_stray_corners(original: Original) -> Original:
    """The input with each stray corner moved; the same object if it has none.

    A corner is stray if no other polygon has it, its polygon is bent, and the neighbours join the
    corners before and after it through one other point, with which the polygon is flat.
    """
    bent = (original.bends > MAX_FACET_BEND).nonzero()[0].tolist()
    if not bent:
        return original
    rings_of = [[list(map(tuple, ring.tolist())) for ring in p.rings] for p in original.polygons]
    uses = Counter(point for rings in rings_of for point in set().union(*rings))
    joined: defaultdict[Point, set[Point]] = defaultdict(set)
    for ring in (ring for rings in rings_of for ring in rings):
        for a, b in zip(ring, ring[1:] + ring[:1], strict=True):
            joined[a].add(b)
            joined[b].add(a)
    mended: dict[Polygon, Polygon] = {}
    for index in bent:
        polygon, ring = original.polygons[index], rings_of[index][0]
        for k in (k for k, corner in enumerate(ring) if uses[corner] == 1):
            for point in sorted(joined[ring[k - 1]] & joined[ring[(k + 1) % len(ring)]] - {*ring}):
                rings = (np.array([*ring[:k], point, *ring[k + 1 :]]), *polygon.rings[1:])
                if fit_plane(np.vstack(rings))[2] <= MAX_FACET_BEND:
                    mended[polygon] = replace(polygon, rings=rings)
    if not mended:
        return original
    unit = original.unit
    return Original(replace(unit, shape=unit.shape.mapped(lambda p: mended.get(p, p))))
