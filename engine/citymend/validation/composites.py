"""501 to 503: the solids of a composite do not overlap, and are connected."""

from collections.abc import Iterator, Sequence

import numpy as np

from citymend.geometry.grouping import parts_of
from citymend.validation.findings import Finding
from citymend.validation.overlap import ClosedSurface, cut_pair, nearby_pairs, overlap_of


def composite_errors(
    solids: Sequence[ClosedSurface], tolerance: float, connected: bool
) -> Iterator[Finding]:
    """Check that valid solids do not overlap and, if `connected`, that shared faces join them."""
    links = []
    for i, j in nearby_pairs(solids, tolerance):
        ours, theirs = cut_pair(solids[i], solids[j], tolerance)
        overlap = overlap_of(ours, theirs)
        if ours.coincides() and theirs.coincides():
            polygons = [*solids[i].polygons.tolist(), *solids[j].polygons.tolist()]
            yield Finding(502, "Two solids are the same.", ours.largest(ours.aligned), polygons)
        elif overlap:
            polygons = overlap.polygons[0] + overlap.polygons[1]
            yield overlap.finding(501, "Two solids overlap", polygons)
        if overlap or ours.facing.any():
            links.append((i, j))
    if connected:
        components = parts_of(len(solids), links)
        for component in np.argsort(-np.bincount(components), kind="stable")[1:]:
            members = [solids[i] for i in np.flatnonzero(components == component).tolist()]
            place = members[0].vertices[members[0].triangles[0]].mean(axis=0).tolist()
            polygons = [p for member in members for p in member.polygons.tolist()]
            message = "A solid shares no face with the rest of the composite."
            yield Finding(503, message, place, polygons)
