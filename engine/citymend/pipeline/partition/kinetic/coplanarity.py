"""Grouping nearly coplanar facets into planes and convex polygons (2022 paper, 4.2 and 5)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from citymend.geometry.grouping import parts_of
from citymend.geometry.triangle_soup import area_vectors
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.parameters import (
    COPLANAR_ANGLE,
    COPLANAR_DISTANCE,
    MAX_COPLANAR_ANGLE,
    SEED_INSET,
)
from citymend.pipeline.partition.kinetic.support_plane import SupportPlane


@dataclass(frozen=True, slots=True)
class Coplanarity:
    """How far, in metres, and at what angle, in degrees, a facet may lie from its plane."""

    distance: float = COPLANAR_DISTANCE
    angle: float = COPLANAR_ANGLE

    @classmethod
    def widened(cls, distance: float) -> Coplanarity:
        """The default, with both limits scaled so that the first is at least `distance`."""
        factor = max(1.0, distance / COPLANAR_DISTANCE)
        return cls(COPLANAR_DISTANCE * factor, min(COPLANAR_ANGLE * factor, MAX_COPLANAR_ANGLE))


def group(
    corners: Floats, facets: Ints, limits: Coplanarity, known: Floats | None = None
) -> tuple[Floats, Ints]:
    """Find the planes of some facets. The largest starts a plane, which takes all that fit it.

    Args:
        corners: (m, 3, 3) triangles.
        facets: (m,) each triangle's facet. One that is bent is taken triangle by triangle.
        known: (k, 4) planes that facets join first, and that do not move.

    Returns:
        (n, 4) planes, `known` first, and each triangle's plane; -1 for a sliver that has none.
    """
    planes = [] if known is None else list(known)
    if not len(corners):
        return np.array(planes).reshape(-1, 4), np.empty(0, np.int64)
    vectors = area_vectors(corners)
    areas = np.linalg.norm(vectors, axis=1)
    facets = _split_bent(corners, vectors, facets, limits.distance)
    count = int(facets.max()) + 1
    normals, sizes = _normals(vectors, facets, count), np.bincount(facets, areas)
    spans = np.zeros(count)
    np.maximum.at(spans, facets, np.linalg.norm(np.ptp(corners, axis=1), axis=1))
    widths = 2 * sizes / np.maximum(spans, 1e-30)
    # Rounded coordinates tilt a narrow facet by more than the angle allows.
    slack = np.arctan2(min(limits.distance, COPLANAR_DISTANCE), widths)
    least_cosine = np.cos(np.minimum(math.radians(limits.angle) + slack, math.pi / 4))
    plane_of = np.full(count, -1)

    def fitting(plane: Floats) -> Bools:
        near = (plane_of < 0) & (np.abs(normals @ plane[:3]) >= least_cosine)
        held = np.flatnonzero(near[facets])
        far = np.abs(corners[held] @ plane[:3] + plane[3]).max(axis=1) > limits.distance
        near[facets[held[far]]] = False
        return near

    for index, plane in enumerate(planes):
        plane_of[fitting(plane)] = index
    for seed in np.argsort(-sizes, kind="stable").tolist():
        if plane_of[seed] >= 0 or widths[seed] < limits.distance / 2:
            continue
        members = np.arange(count) == seed
        plane = _fit(corners[facets == seed], normals[seed])
        while (more := fitting(plane) & ~members).any():
            members |= more
            held = corners[members[facets]]
            better = _fit(held, plane[:3])
            if np.abs(held @ better[:3] + better[3]).max() > limits.distance:
                break
            plane = better
        plane_of[members] = len(planes)
        planes.append(_squared(plane, corners[members[facets]], limits.distance))
    return _distinct(np.array(planes).reshape(-1, 4), plane_of[facets])


def _distinct(planes: Floats, plane_of: Ints) -> tuple[Floats, Ints]:
    """Two planes that came out the same are one; a partition cannot hold both."""
    same = np.arange(len(planes))
    for index, plane in enumerate(planes):
        gaps = np.minimum(*(np.abs(planes[:index] + s * plane).max(axis=1) for s in (-1, 1)))
        if index and gaps.min() < 1e-9:
            same[index] = same[gaps.argmin()]
    kept, renumbered = np.unique(same, return_inverse=True)
    return planes[kept], np.append(renumbered, -1)[plane_of]


def _normals(vectors: Floats, facets: Ints, count: int) -> Floats:
    sums = np.column_stack([np.bincount(facets, column, count) for column in vectors.T])
    return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-30)


def bends(corners: Floats, vectors: Floats, facets: Ints) -> Floats:
    """For each facet, half the thickness of the slab across its normal that holds it."""
    count = int(facets.max()) + 1
    heights = np.einsum("tkd,td->tk", corners, _normals(vectors, facets, count)[facets])
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(low, facets, heights.min(axis=1))
    np.maximum.at(high, facets, heights.max(axis=1))
    return np.maximum(high - low, 0) / 2


def _split_bent(corners: Floats, vectors: Floats, facets: Ints, distance: float) -> Ints:
    bent = bends(corners, vectors, facets)[facets] > distance
    apart = np.where(bent, facets.max() + 1 + np.arange(len(facets)), facets)
    return np.unique(apart, return_inverse=True)[1]


def _fit(corners: Floats, towards: Floats) -> Floats:
    """The least-squares plane of triangles, taken as surfaces."""
    weights = np.linalg.norm(area_vectors(corners), axis=1) + 1e-30
    middles = ((corners + np.roll(corners, 1, axis=1)) / 2).reshape(-1, 3)
    weights = np.repeat(weights / weights.sum() / 3, 3)  # this rule is exact for second moments
    centre = weights @ middles
    offsets = middles - centre
    normal = np.linalg.eigh(offsets.T @ (offsets * weights[:, None]))[1][:, 0]
    normal = normal if normal @ towards >= 0 else -normal
    return np.append(normal, -normal @ centre)


def _squared(plane: Floats, corners: Floats, distance: float) -> Floats:
    """The plane made exactly level or upright, if its facets fit that about as well."""
    points = corners.reshape(-1, 3)
    normal = plane[:3] * ((0, 0, 1) if abs(plane[2]) > 0.7 else (1, 1, 0))
    normal = normal / np.linalg.norm(normal)
    heights = points @ normal
    if np.ptp(heights) > min(2 * distance, 1.5 * np.ptp(points @ plane[:3]) + 1e-6):
        return plane
    return np.append(normal, -(heights.min() + heights.max()) / 2)


def supports_of(
    planes: Floats, corners: Floats, plane_of: Ints, reach: float, lead: float = -SEED_INSET
) -> list[SupportPlane]:
    """Give each plane its seeds: the convex hull of each set of triangles that are connected.

    Triangles within `reach` metres of each other are connected. The seeds start out grown by
    `lead` metres, through whatever is in their way.
    """
    supports = []
    for index, plane in enumerate(planes):
        bare = SupportPlane.of(plane)
        flat = bare.flatten(corners[plane_of == index])
        shapes = shapely.polygons(flat)
        pairs = shapely.STRtree(shapes).query(shapes, "dwithin", distance=reach)
        parts = parts_of(len(flat), pairs.T)
        hulls = shapely.convex_hull(
            [shapely.multipoints(flat[parts == k].reshape(-1, 2)) for k in np.unique(parts)]
        )
        seeds = shapely.buffer(hulls, lead, join_style="mitre", mitre_limit=2)
        supports.append(
            SupportPlane(plane, bare.axes, tuple(seed for seed in seeds if seed.area > 0))
        )
    return supports
