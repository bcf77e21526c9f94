"""Checks of the solids of a composite against each other: 501 to 503."""

from collections.abc import Iterator, Sequence

from citymend.validation.bodies import THINNEST, Body, neighbours, overlap_of, pieces_of
from citymend.validation.findings import Finding


def composite_errors(bodies: Sequence[Body], tolerance: float, joined: bool) -> Iterator[Finding]:
    """Valid solids do not overlap; if `joined`, shared faces connect them all."""
    tolerance = max(tolerance, THINNEST)
    groups = [{i} for i in range(len(bodies))]
    for i, j in neighbours(bodies, tolerance):
        one, other = bodies[i], bodies[j]
        ours, theirs = pieces_of(one, other, tolerance), pieces_of(other, one, tolerance)
        overlap = overlap_of(one, ours, other, theirs)
        if ours.coincide() and theirs.coincide():
            polygons = [*one.polygons.tolist(), *other.polygons.tolist()]
            yield Finding(502, "Two solids are the same.", ours.largest(ours.aligned), polygons)
        elif overlap:
            message = f"Two solids overlap{overlap.extent}."
            polygons = overlap.polygons[0] + overlap.polygons[1]
            yield Finding(501, message, overlap.place, polygons, overlap.depth, "m", overlap.path)
        if overlap or ours.facing.any():
            union = groups[i] | groups[j]
            for member in union:
                groups[member] = union
    if joined:
        distinct = {min(group): group for group in groups}.values()
        for group in sorted(distinct, key=len, reverse=True)[1:]:
            body = bodies[min(group)]
            place = body.vertices[body.triangles[0]].mean(axis=0).tolist()
            polygons = [p for member in group for p in bodies[member].polygons.tolist()]
            message = "A solid shares no face with the rest of the composite."
            yield Finding(503, message, place, polygons)
