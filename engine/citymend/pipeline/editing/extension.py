"""Extend a polygon in its plane until it meets others. It needs no compiled code."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from citymend.model.arrays import Floats

_MEETS = 0.01  # metres within which a polygon meets the plane: the default planarity tolerance
_MIN_SLOPE = 0.1  # the sine under which a plane is level, and so never reaches the ground


class Extension(NamedTuple):
    """The (n, 3) rings of a grown polygon, and those of each region that it gained."""

    rings: list[Floats]
    gains: list[list[Floats]]


def extension(polygon: Sequence[Floats], others: Floats) -> Extension | None:
    """Grow a polygon's rings from its open edges to (m, 3, 3) triangles; None if it meets none.

    The triangles and the ground cut its plane into regions, and it takes the closed ones beside
    it. If there are none, each open edge moves straight out as far as it is stopped.
    """
    own = np.concatenate(polygon)
    if len(polygon[0]) < 3:
        return None
    origin, points = own.mean(axis=0), np.vstack([own, others.reshape(-1, 3)])
    axes = np.linalg.svd(own - origin, full_matrices=False)[2]
    rings = [(ring - origin) @ axes[:2].T for ring in polygon if len(ring) > 2]
    given = shapely.Polygon(rings[0], rings[1:])
    if not given.is_valid:
        return None
    reach = 2 * float(np.linalg.norm(np.ptp(points, axis=0)))
    segments = _sections((others - origin) @ axes.T)
    if (slope := np.linalg.norm(axes[:2, 2])) > _MIN_SLOPE:
        up = axes[:2, 2] / slope
        foot, along = up * (points[:, 2].min() - origin[2]) / slope, up[::-1] * (1, -1)
        segments.append(np.array([foot - reach * along, foot + reach * along]))
    met = shapely.MultiLineString([_lengthened(segment) for segment in segments])
    free = given.boundary.difference(met.buffer(_MEETS))
    gains = _regions_beside(given, free, [met])
    if not gains:
        gains = _regions_beside(given, free, [met, *_rails(given, free, reach)])
    grown = shapely.union_all([given, *gains]).simplify(_MEETS / 100)
    if not gains or not isinstance(grown, shapely.Polygon):
        return None
    grown = shapely.geometry.polygon.orient(grown, 1 if given.exterior.is_ccw else -1)

    def lifted(part: shapely.Polygon) -> list[Floats]:
        flat = (np.array(ring.coords[:-1]) for ring in (part.exterior, *part.interiors))
        return [origin + ring @ axes[:2] for ring in flat]

    return Extension(lifted(grown), list(map(lifted, gains)))


def _sections(corners: Floats) -> list[Floats]:
    """The (2, 2) segments in which (m, 3, 3) triangles meet the plane z = 0."""
    heights = np.where(np.abs(corners[:, :, 2]) > _MEETS, corners[:, :, 2], 0.0)
    touching = (heights.min(axis=1) <= 0) & (heights.max(axis=1) >= 0)
    segments = []
    for plan, h in zip(corners[touching, :, :2], heights[touching], strict=True):
        points = [plan[i] for i in range(3) if h[i] == 0] + [
            plan[i] + (plan[i - 1] - plan[i]) * h[i] / (h[i] - h[i - 1])
            for i in range(3)
            if h[i] * h[i - 1] < 0
        ]
        ends = pairwise(points + points[:1] * (len(points) == 3))
        segments += [np.array(pair) for pair in ends if (pair[0] != pair[1]).any()]
    return segments


def _lengthened(segment: Floats) -> shapely.LineString:
    """A segment that is a little longer, so that it crosses those that it nearly meets."""
    step = (segment[1] - segment[0]) * _MEETS / np.linalg.norm(segment[1] - segment[0])
    return shapely.LineString([segment[0] - step, segment[1] + step])


def _rails(face: shapely.Polygon, free: shapely.Geometry, reach: float) -> list[shapely.Geometry]:
    """The lines along which the ends of a face's open edges move, straight away from it."""
    ring, rails = np.array(shapely.geometry.polygon.orient(face).exterior.coords), []
    for a, b in pairwise(ring):
        if free.distance(shapely.Point((a + b) / 2)) < _MEETS and (a != b).any():
            out = (b - a)[::-1] * (1, -1) * reach / np.linalg.norm(b - a)
            rails += [shapely.LineString([end, end + out]) for end in (a, b)]
    return rails


def _regions_beside(
    face: shapely.Polygon, free: shapely.Geometry, lines: list[shapely.Geometry]
) -> list[shapely.Polygon]:
    """The closed regions between some lines that lie outside a face, along its open edges."""
    noded = shapely.get_parts(shapely.union_all([face.boundary, *lines]))
    return [
        region
        for region in shapely.get_parts(shapely.polygonize(noded))
        if not face.contains(region.representative_point())
        and region.buffer(_MEETS / 100).intersection(free).length > _MEETS
    ]
