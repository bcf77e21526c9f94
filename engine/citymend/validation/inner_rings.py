"""201, 202 and 205 to 208: the inner rings of a polygon are proper holes in it."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from citymend.validation.findings import Finding
from citymend.validation.limits import NOISE, Limits
from citymend.validation.polygon_mesh import PolygonMesh

_CROSSING = 201, "Two rings of the polygon cross, or run along each other."
_REASONS = {  # by the text of GEOS
    "Interior is disconnected": (205, "The inner rings cut the polygon in pieces."),
    "Hole lies outside shell": (206, "An inner ring lies outside the outer ring."),
    "Holes are nested": (207, "An inner ring lies inside another inner ring."),
}


def inner_ring_errors(mesh: PolygonMesh, limits: Limits) -> Iterator[Finding]:
    """Check polygons with simple rings by the rules of Simple Features, in their fitted plane.

    It also relinks `mesh.following`, so that it has the polygon's interior on its left throughout.
    """
    if len(mesh.rings) == len(mesh.polygons):
        return
    for polygon in np.flatnonzero((np.diff(mesh.polygons) > 1) & mesh.usable).tolist():
        rings = mesh.rings_of(polygon)
        findings = [*_directions(mesh, rings), *_duplicates(mesh, rings), *_layout(mesh, polygon)]
        if findings:
            mesh.usable[polygon] = False
        else:
            _link_touching_rings(mesh, rings)
            if not limits.touching_rings:
                findings += _touching(mesh, polygon, limits.clearance)
        for finding in findings:
            yield finding._replace(polygons=(mesh.first + polygon,))


def _directions(mesh: PolygonMesh, rings: range) -> Iterator[Finding]:
    for ring in rings[1:]:
        span = mesh.corners_of(ring)
        here, ahead = mesh.flat[span], mesh.flat[mesh.following[span]]
        if here[:, 0] @ ahead[:, 1] > here[:, 1] @ ahead[:, 0]:
            path = mesh.outline(ring)
            message = "An inner ring runs the same way as the outer ring."
            yield Finding(208, message, path[0], path=path)
            mesh.following[span] = np.roll(np.arange(span.start, span.stop), 1)


def _duplicates(mesh: PolygonMesh, rings: range) -> Iterator[Finding]:
    seen = set()
    for ring in rings:
        vertices = frozenset(mesh.corners[mesh.corners_of(ring)].tolist())
        if vertices in seen:
            path = mesh.outline(ring)
            yield Finding(202, "Two rings of the polygon are the same.", path[0], path=path)
        seen.add(vertices)


def _layout(mesh: PolygonMesh, polygon: int) -> Iterator[Finding]:
    """The first way in which rings cross, nest, lie outside, or cut the polygon in pieces."""
    import shapely  # slow to import, and most files have no inner rings

    rings = mesh.rings_of(polygon)
    outer, *inner = flats = [mesh.flat[mesh.corners_of(ring)] for ring in rings]
    area = shapely.Polygon(outer, inner)
    corners = shapely.multipoints(np.concatenate(flats))
    if shapely.minimum_clearance(area) <= NOISE or not shapely.is_valid(area):
        # A corner on another ring's edge must count as touching it, however it was rounded.
        outlines = shapely.snap(shapely.get_rings(area), corners, NOISE)
        area = shapely.Polygon(outlines[0], outlines[1:])
    if failure := re.fullmatch(r"(.*)\[(\S+) (\S+)\]", shapely.is_valid_reason(area)):
        code, message = _REASONS.get(failure[1], _CROSSING)
        where = float(failure[2]), float(failure[3])
        distances = shapely.distance(shapely.get_rings(area)[1:], shapely.Point(where))
        ring = rings[1 + int(distances.argmin())]
        origin, axes = mesh.plane_of(polygon)
        yield Finding(code, message, (origin + where @ axes).tolist(), path=mesh.outline(ring))


def _touching(mesh: PolygonMesh, polygon: int, clearance: float) -> Iterator[Finding]:
    """CityDoctor's ban: an error for each two rings that touch in a point."""
    import shapely

    rings, (origin, axes) = mesh.rings_of(polygon), mesh.plane_of(polygon)
    outlines = [shapely.LinearRing(mesh.flat[mesh.corners_of(ring)]) for ring in rings]
    for i, j in sorted(shapely.STRtree(outlines).query(outlines, "dwithin", clearance).T.tolist()):
        if i < j:
            place = origin + shapely.shortest_line(outlines[i], outlines[j]).coords[0] @ axes
            message = "Two rings of the polygon touch in a point."
            yield Finding(201, message, place.tolist(), path=mesh.outline(rings[j]))


def _link_touching_rings(mesh: PolygonMesh, rings: range) -> None:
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
