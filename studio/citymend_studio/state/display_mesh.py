"""The display mesh: polygons as triangles and outlines, for drawing and picking."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from citymend.studio_api.data import Floats, Ints, Point, Polygon, area_vectors, as_point


@dataclass(frozen=True, eq=False)
class DisplayMesh:
    """The triangles and the outlines of `count` polygons, in the polygons' order.

    Attributes:
        corners: (m, 3, 3) triangles, and `owners` (m,) the polygon of each.
        edges: (e, 2, 3) outline segments, and `edge_owners` (e,) the polygon of each.
        uvs: (m, 3, 2) in each polygon's first texture theme; NaN for a polygon with none.
    """

    count: int
    corners: Floats
    owners: Ints
    edges: Floats
    edge_owners: Ints
    uvs: Floats | None = None

    def take(self, polygons: Ints) -> DisplayMesh:
        """The mesh of some polygons, numbered in the order given. One may come twice."""
        faces, owners = _members(self.owners, polygons)
        edges, edge_owners = _members(self.edge_owners, polygons)
        return DisplayMesh(
            len(polygons), self.corners[faces], owners, self.edges[edges], edge_owners
        )

    def without_flat_edges(self) -> DisplayMesh:
        """Without the edges that two polygons of one plane share."""
        normals = self.unit_normals
        keys = np.hstack([self.edges.sum(axis=1).round(5), normals[self.edge_owners].round(2)])
        _, which, counts = np.unique(keys + 0.0, axis=0, return_inverse=True, return_counts=True)
        kept = counts[which] != 2
        return replace(self, edges=self.edges[kept], edge_owners=self.edge_owners[kept])

    def shifted(self, offsets: Floats) -> DisplayMesh:
        """Each polygon moved by its row of (count, 3) offsets."""
        return replace(
            self,
            corners=self.corners + offsets[self.owners, None],
            edges=self.edges + offsets[self.edge_owners, None],
        )

    def shrunk(self, centres: Floats, factor: float) -> DisplayMesh:
        """Each polygon scaled about its row of (count, 3) centres."""
        scaled = replace(self, corners=self.corners * factor, edges=self.edges * factor)
        return scaled.shifted(centres * (1 - factor))

    @cached_property
    def bounds(self) -> Floats:
        """(2, 3) the lowest and the highest corner."""
        return bounds_of(self.edges.reshape(-1, 3))

    @cached_property
    def centres(self) -> Floats:
        """(count, 3) the mean of the centres of each polygon's triangles."""
        return means(self.corners.mean(axis=1), self.owners, self.count)

    @cached_property
    def normals(self) -> Floats:
        """(count, 3) each polygon's normal, as long as its area."""
        counts = np.bincount(self.owners, minlength=self.count)
        return means(area_vectors(self.corners), self.owners, self.count) * counts[:, None]

    @cached_property
    def areas(self) -> Floats:
        """(count,) of the polygons."""
        return np.linalg.norm(self.normals, axis=1)

    @cached_property
    def unit_normals(self) -> Floats:
        """(count, 3) the normals at length one; zero for a polygon with no area."""
        return self.normals / (self.areas[:, None] + 1e-30)

    def place_on(self, polygon: int) -> Point:
        """A point well inside a polygon: the centre of its largest triangle."""
        own = self.corners[self.owners == polygon]
        return as_point(own[np.linalg.norm(area_vectors(own), axis=1).argmax()].mean(axis=0))


def bounds_of(points: Floats) -> Floats:
    """(2, 3) the box around the finite ones of (n, 3) points; a unit box if there are none."""
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return np.array([np.zeros(3), np.ones(3)])
    return np.array([points.min(axis=0), points.max(axis=0)], float)


def means(points: Floats, groups: Ints, count: int) -> Floats:
    """(count, 3) the mean of each group of (n, 3) points."""
    sums = np.column_stack([np.bincount(groups, points[:, axis], count) for axis in range(3)])
    return sums / np.maximum(np.bincount(groups, minlength=count), 1)[:, None]


def outlines(rings: Sequence[Floats], owners: Sequence[int]) -> tuple[Floats, Ints]:
    """The (e, 2, 3) segments of some rings, and the owner of each."""
    sizes = np.array([len(ring) for ring in rings], int)
    points = np.concatenate([np.empty((0, 3)), *rings])
    following = np.arange(1, len(points) + 1)
    ends = np.cumsum(sizes)[sizes > 0]
    following[ends - 1] = ends - sizes[sizes > 0]
    return np.stack([points, points[following]], axis=1), np.repeat(np.array(owners, int), sizes)


def polygon_mesh(
    polygons: Sequence[Polygon], points: Floats, triangles: Ints, owners: Ints
) -> DisplayMesh:
    """The mesh of polygons, given their triangulation."""
    rings = [ring for polygon in polygons for ring in polygon.rings]
    ring_owners = [i for i, polygon in enumerate(polygons) for _ in polygon.rings]
    uvs = None
    if any(polygon.uvs for polygon in polygons):
        uvs = np.concatenate([_uvs(polygon) for polygon in polygons])[triangles]
    return DisplayMesh(len(polygons), points[triangles], owners, *outlines(rings, ring_owners), uvs)


def convex_mesh(rings: Sequence[Floats]) -> DisplayMesh:
    """The mesh of convex polygons, each a fan about its first vertex."""
    return fan_mesh(len(rings), *outlines(rings, range(len(rings))))


def fan_mesh(count: int, edges: Floats, owners: Ints) -> DisplayMesh:
    """As `convex_mesh`, given the (e, 2, 3) edges of the rings in order, and the ring of each."""
    first = np.searchsorted(owners, owners)
    last = np.searchsorted(owners, owners, side="right") - 1
    fan = (first < np.arange(len(owners))) & (np.arange(len(owners)) < last)
    corners = np.concatenate([edges[first[fan], :1], edges[fan]], axis=1)
    return DisplayMesh(count, corners, owners[fan], edges, owners)


def grouped_mesh(groups: Sequence[Sequence[Floats]], precision: type = float) -> DisplayMesh:
    """One polygon for each pair of (m, 3, 3) triangles and (e, 2, 3) edges."""
    arrays: list[Any] = []
    for kind, corners in enumerate((3, 2)):
        parts = [group[kind] for group in groups]
        owners = np.arange(len(parts), dtype=np.int32).repeat([len(part) for part in parts])
        arrays += [np.concatenate([np.empty((0, corners, 3)), *parts], dtype=precision), owners]
    return DisplayMesh(len(groups), *arrays)


def ray_hits(corners: Floats, origin: Floats, direction: Floats) -> tuple[Ints, Floats]:
    """The triangles that a ray hits, nearest first, and the (k, 3) points where it does."""
    u, v, offset = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0], -corners[:, 0]
    offset = offset + origin
    p, q = np.cross(direction, v), np.cross(offset, u)
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 1 / (u * p).sum(axis=1)
        s, t = (offset * p).sum(axis=1) * scale, q @ direction * scale
        distance = (v * q).sum(axis=1) * scale
        met = np.flatnonzero((s >= 0) & (t >= 0) & (s + t <= 1) & (distance > 0))
    met = met[np.argsort(distance[met], kind="stable")]
    return met, origin + distance[met, None] * direction


def _uvs(polygon: Polygon) -> Floats:
    """(n, 2) for the points of all its rings."""
    count = sum(map(len, polygon.rings))
    given = np.concatenate([np.empty((0, 2)), *next(iter(polygon.uvs.values()), ())])
    return given if len(given) == count else np.full((count, 2), np.nan)


def _members(owners: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """The rows of ascending `owners` that have a wanted owner, and its place in `wanted`."""
    starts = np.searchsorted(owners, wanted)
    counts = np.searchsorted(owners, wanted, side="right") - starts
    places = np.arange(len(wanted)).repeat(counts)
    return np.arange(len(places)) + (starts - (np.cumsum(counts) - counts))[places], places
