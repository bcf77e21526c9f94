"""Boxes that stand in for doors and windows, with their frames, panes and handles (section 5)."""

from itertools import product

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from citymend.formats.ifc.reading import Element
from citymend.geometry.triangle_soup import area_vectors, volume_of
from citymend.model.arrays import Floats
from citymend.pipeline.parameters import COPLANAR_DISTANCE

_MAX_CANDIDATES = 200  # of the largest triangles, whose normals are tried as a main axis
_PARALLEL = 0.9999  # the cosine of 0.8 degrees, within which triangles face the same way
_DISTINCT = 0.99  # the cosine of 8 degrees, beyond which a normal can be the second axis


def box_of_opening(element: Element, by_number: dict[int, Element]) -> Floats | None:
    """The hole that a door or window fills; without one, the box around it."""
    hosts = [by_number[number].items for number in element.hosts if number in by_number]
    if element.opening is not None:
        filling = filling_of(element.opening, [np.concatenate(items) for items in hosts if items])
        if filling is not None:
            return filling
    corners = np.concatenate(element.items)
    boxes = (
        bounding_box(corners.reshape(-1, 3), axes)
        for axes in (element.placement[:3, :3].T, main_axes(corners))
    )
    found = (box for box in boxes if box is not None)
    return min(found, key=lambda box: round(volume_of(box), 6), default=None)


def bounding_box(points: Floats, axes: Floats) -> Floats | None:
    """The (m, 3, 3) triangles of the least box along (3, 3) axes around (n, 3) points."""
    along = points @ np.linalg.inv(axes)
    return convex_hull(
        np.array(list(product(*zip(along.min(axis=0), along.max(axis=0), strict=True)))) @ axes
    )


def filling_of(opening: Floats, hosts: list[Floats]) -> Floats | None:
    """The (m, 3, 3) triangles of the hole that an opening leaves in its host.

    Args:
        opening: (n, 3) vertices. Openings usually reach beyond their host.
        hosts: the (m, 3, 3) triangles of the host, or of each of its parts.
    """
    if (limits := halfspaces(opening)) is None:
        return None
    fillings = []
    for host in hosts:
        points, axes = host.reshape(-1, 3), main_axes(host)
        reveal = points[(points @ limits[:, :3].T + limits[:, 3]).max(axis=1) < COPLANAR_DISTANCE]
        low, high = (points @ axes.T).min(axis=0), (points @ axes.T).max(axis=0)
        if len(reveal) and np.ptp(depths := reveal @ axes[0]) > 2 * COPLANAR_DISTANCE:
            low[0], high[0] = depths.min(), depths.max()
        box = np.vstack([np.column_stack([axes, -high]), np.column_stack([-axes, low])])
        if (filling := _intersection(np.vstack([limits, box]))) is not None:
            fillings.append(filling)
    return max(fillings, key=volume_of, default=None)


def halfspaces(points: Floats) -> Floats | None:
    """The (k, 4) planes, facing out, of the convex hull of (n, 3) points; None if it is flat."""
    try:
        return ConvexHull(points).equations
    except QhullError:
        return None


def main_axes(corners: Floats) -> Floats:
    """The (3, 3) axes of (m, 3, 3) triangles: first the normal that most of their area has."""
    vectors = area_vectors(corners)
    areas = np.linalg.norm(vectors, axis=1)
    normals = vectors / np.maximum(areas, 1e-30)[:, None]
    largest = normals[np.argsort(-areas, kind="stable")[:_MAX_CANDIDATES]]
    support = (np.abs(largest @ normals.T) > _PARALLEL) @ areas
    first = largest[support.argmax()]
    second = largest[np.where(np.abs(largest @ first) < _DISTINCT, support, -1).argmax()]
    if abs(second @ first) >= _DISTINCT:
        second = np.eye(3)[np.abs(first).argmin()]
    third = np.cross(first, second)
    third /= np.linalg.norm(third)
    return np.array([first, np.cross(third, first), third])


def _intersection(limits: Floats) -> Floats | None:
    """The convex body behind all of (k, 4) planes."""
    rows = np.column_stack([limits[:, :3], np.ones(len(limits))])
    ball = linprog([0, 0, 0, -1], rows, -limits[:, 3], bounds=(None, None))
    if not ball.success or ball.x[3] < COPLANAR_DISTANCE:
        return None
    try:
        return convex_hull(
            HalfspaceIntersection(np.unique(limits.round(9), axis=0), ball.x[:3]).intersections
        )
    except QhullError:
        return None


def convex_hull(points: Floats) -> Floats | None:
    """The (m, 3, 3) outward triangles around (n, 3) points; None if they are flat."""
    points = np.unique(points.round(7), axis=0)
    try:
        hull = ConvexHull(points)
    except QhullError:
        return None
    corners = points[hull.simplices]
    inward = (area_vectors(corners) * hull.equations[:, :3]).sum(axis=1) < 0
    return np.where(inward[:, None, None], corners[:, ::-1], corners)
