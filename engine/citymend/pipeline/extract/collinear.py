"""Find the collinear vertices that a method added, and that the result does not need."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence

from citymend.geometry.proximity import to_segment
from citymend.model.arrays import Floats, Point
from citymend.pipeline.extract.regions import Region
from citymend.pipeline.parameters import COLLINEAR
from citymend.pipeline.prepare.original import Original


def collinear_vertices(
    vertices: Floats, regions: Sequence[Region], original: Original, pinned: set[int]
) -> set[int]:
    """The vertices on a straight edge between two regions that neither one's source has.

    Those in `pinned` stay, and so do three vertices of each loop.
    """
    loops = [loop for region in regions for loop in region.loops]
    uses = Counter(itertools.chain.from_iterable(loops))
    free = {vertex for vertex, count in uses.items() if count <= 2} - pinned
    if not free:
        return free
    used = list(uses)
    points = dict(zip(used, map(tuple, vertices.take(used, axis=0).tolist()), strict=True))
    for region in regions:
        own = [vertex for loop in region.loops for vertex in loop if vertex in free]
        if own and region.source >= 0:
            rings = original.polygons[region.source].rings
            given = {(x, y, z) for ring in rings for x, y, z in ring.tolist()}
            free.difference_update([vertex for vertex in own if points[vertex] in given])
    collinear: set[int] = set()
    for loop in loops:
        if free.isdisjoint(loop):
            continue
        stops = [place for place, vertex in enumerate(loop) if vertex not in free]
        stops = stops or [loop.index(min(loop, key=points.__getitem__))]
        twice = loop + loop
        for start, end in zip(stops, [*stops[1:], stops[0] + len(loop)], strict=True):
            chain = twice[start : end + 1]
            if len(chain) > 2:
                collinear.update(_douglas_peucker(points, min(chain, chain[::-1])))
    for loop in loops:
        if collinear and sum(vertex not in collinear for vertex in loop) < 3:
            collinear.difference_update(loop)
    return collinear


def _douglas_peucker(points: Mapping[int, Point], chain: list[int]) -> list[int]:
    """The inner vertices that Douglas and Peucker's simplification drops."""
    dropped, chains = [], [chain]
    while chains:
        chain = chains.pop()
        a, b = points[chain[0]], points[chain[-1]]
        gaps = [to_segment(points[vertex], a, b) for vertex in chain[1:-1]]
        if max(gaps, default=0.0) < COLLINEAR**2:
            dropped += chain[1:-1]
        else:
            worst = gaps.index(max(gaps)) + 1
            chains += [chain[: worst + 1], chain[worst:]]
    return dropped
