"""Checks of polygons with inner rings: 201, 202 and 205 to 208."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from citymend.geometry.planes import plane_axes
from citymend.model.arrays import Floats, as_point
from citymend.validation.findings import Finding
from citymend.validation.limits import NOISE
from citymend.validation.mesh import Mesh

_CROSSING = 201, "Two rings of the polygon cross, or run along each other."
_REASONS = {
    "Interior is disconnected": (205, "The inner rings cut the polygon in pieces."),
    "Hole lies outside shell": (206, "An inner ring lies outside the outer ring."),
    "Holes are nested": (207, "An inner ring lies inside another inner ring."),
}


def hole_errors(mesh: Mesh) -> Iterator[Finding]:
    """The rules of Simple Features, in the fitted plane, for polygons whose rings are simple.

    Also mends `mesh.following`, so that it has the polygon's interior on its left throughout.
    """
    if len(mesh.rings) == len(mesh.polygons):
        return
    for polygon in np.flatnonzero((np.diff(mesh.polygons) > 1) & mesh.sound).tolist():
        rings = range(mesh.polygons[polygon], mesh.polygons[polygon + 1])
        findings = [*_directions(mesh, rings), *_layout(mesh, polygon, rings)]
        if findings:
            mesh.sound[polygon] = False
        else:
            _pass_between_rings(mesh, rings)
        for finding in findings:
            yield finding._replace(polygons=(mesh.first + polygon,))


def _span(mesh: Mesh, ring: int) -> slice:
    return slice(mesh.rings[ring], mesh.rings[ring + 1])


def _directions(mesh: Mesh, rings: range) -> Iterator[Finding]:
    for ring in rings[1:]:
        span = _span(mesh, ring)
        here, ahead = mesh.flat[span], mesh.flat[mesh.following[span]]
        if here[:, 0] @ ahead[:, 1] > here[:, 1] @ ahead[:, 0]:
            path = mesh.outline(ring)
            message = "An inner ring runs the same way as the outer ring."
            yield Finding(208, message, path[0], path=path)
            mesh.following[span] = np.roll(np.arange(span.start, span.stop), 1)


def _layout(mesh: Mesh, polygon: int, rings: range) -> Iterator[Finding]:
    import shapely  # slow to import, and most files have no inner rings

    seen = set()
    for ring in rings:
        vertices = frozenset(mesh.corners[_span(mesh, ring)].tolist())
        if vertices in seen:
            path = mesh.outline(ring)
            yield Finding(202, "Two rings of the polygon are the same.", path[0], path=path)
        seen.add(vertices)

    outer, *inner = flats = [mesh.flat[_span(mesh, ring)] for ring in rings]
    area = shapely.Polygon(outer, inner)
    corners = shapely.multipoints(np.concatenate(flats))
    if shapely.minimum_clearance(area) <= NOISE or not shapely.is_valid(area):
        # A corner on another ring's edge must count as touching it, however it was rounded.
        outlines = shapely.snap(shapely.get_rings(area), corners, NOISE)
        area = shapely.Polygon(outlines[0], outlines[1:])
    if failure := re.fullmatch(r"(.*)\[(\S+) (\S+)\]", shapely.is_valid_reason(area)):
        code, message = _REASONS.get(failure[1], _CROSSING)
        where = shapely.Point(float(failure[2]), float(failure[3]))
        ring = rings[1 + int(shapely.distance(shapely.get_rings(area)[1:], where).argmin())]
        place = _in_space(mesh.planes[polygon], where.x, where.y)
        yield Finding(code, message, place, path=mesh.outline(ring))


def _in_space(plane: Floats, x: float, y: float) -> list[float]:
    return (plane[:3] + np.array([x, y]) @ plane_axes(as_point(plane[3:6]))).tolist()


def _pass_between_rings(mesh: Mesh, rings: range) -> None:
    """Where rings share a vertex, lead each arriving edge to the one that bounds its sector."""
    corners = range(mesh.rings[rings[0]], mesh.rings[rings[-1] + 1])
    arriving = defaultdict(list)
    ends = mesh.corners[mesh.following[corners.start : corners.stop]].tolist()
    for corner, vertex in zip(corners, ends, strict=True):
        arriving[vertex].append(corner)
    following = mesh.following.copy() if len(arriving) < len(corners) else mesh.following

    def bearing(start: int, end: int) -> float:
        return math.atan2(*(mesh.flat[end] - mesh.flat[start])[::-1])

    for edges in (edges for edges in arriving.values() if len(edges) > 1):
        leaving = {c: bearing(c, following[c]) for c in following[edges].tolist()}
        for edge in edges:
            back = bearing(following[edge], edge)
            turns = {c: (back - angle) % math.tau for c, angle in leaving.items()}
            mesh.following[edge] = min(turns, key=turns.__getitem__)
