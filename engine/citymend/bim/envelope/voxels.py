"""A coarse estimate of the enclosed space: voxelize, close the gaps, and flood the outside."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from citymend.bim.envelope.barriers import Barriers
from citymend.geometry.jit import jit
from citymend.geometry.vectors import norm, row, sub
from citymend.model.arrays import Bools, Floats, Ints

_SIZE = 0.1  # metres along a voxel: a fifth of the default gap
_MAX_VOXELS = 12_000_000  # in one grid, which then takes about 300 MB; larger ones get coarser
_ROOM_CLEARANCE = 0.4  # metres from every surface; a void with less is a cavity, not a room
_PROBES = 7  # points at which a void is tested for being the inside of a thick element
_GROWTH = 1.25  # of the cube from one try to the next, when an opening is to be closed
_SPACING = 0.6  # voxels between the points that stand for a triangle
_OFF_GRID = 0.37  # voxels; it keeps round dimensions off the borders, where noise decides


@dataclass(frozen=True, eq=False)
class Voxels:
    """A grid around some barriers, along their walls.

    Attributes:
        low: (3,) its corner along `barriers.axes`; `size` is a voxel's edge in metres.
        clearance: for each voxel, the chessboard distance to the nearest that a surface meets.
        radius: the voxels from the centre to the side of a cube that is just wider than the gap.
        air: the voxels that this cube reaches from outside.
    """

    barriers: Barriers
    low: Floats
    size: float
    clearance: Ints
    radius: int
    air: Bools

    @classmethod
    def of(cls, barriers: Barriers, gap: float) -> Voxels:
        """Voxelize some barriers, and flood them from outside with gaps of `gap` metres closed."""
        corners = barriers.corners @ barriers.axes.T
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        size = max(_SIZE, float(np.prod(high - low + gap) / _MAX_VOXELS) ** (1 / 3))
        radius = max(1, math.ceil((gap / size - 1) / 2 - 1e-9))
        low = low - (radius + 2 + _OFF_GRID) * size
        surface = np.zeros(np.ceil((high - low) / size).astype(int) + radius + 2, bool)
        _rasterize((corners - low) / size, surface, True)
        clearance = ndimage.distance_transform_cdt(~surface).astype(np.int16)
        return cls(barriers, low, size, clearance, radius, _flood(clearance, radius))

    def indices(self, points: Floats) -> tuple[Ints, ...]:
        """The voxel of each of (..., 3) points, or the nearest, to index a grid with."""
        steps = np.floor((points @ self.barriers.axes.T - self.low) / self.size)
        return tuple(np.clip(steps, 0, np.array(self.air.shape) - 1).astype(int).T)

    def centres(self, indices: Any) -> Floats:
        """The centres of (..., 3) voxels."""
        return (self.low + (np.asarray(indices) + 0.5) * self.size) @ self.barriers.axes

    def sample(self, grid: Bools, count: int) -> Floats:
        """The centres of at most `count` of a grid's voxels, at random but always the same."""
        found = np.flatnonzero(grid)
        found = np.random.default_rng(0).choice(found, min(count, len(found)), replace=False)
        return self.centres(np.column_stack(np.unravel_index(found, grid.shape)))

    def shares(self, grid: Bools) -> Floats:
        """(m,) the share of each of the barriers' triangles that lies in a grid's voxels."""
        corners = (self.barriers.corners @ self.barriers.axes.T - self.low) / self.size
        return _rasterize(corners, grid, False)

    @cached_property
    def enclosed(self) -> Bools:
        """The voxels that neither the air nor a surface reaches."""
        return ~self.air & (self.clearance > 0)

    @cached_property
    def room_steps(self) -> int:
        """The least clearance of a room's core."""
        return max(2, round(_ROOM_CLEARANCE / self.size))

    @cached_property
    def rooms(self) -> Bools:
        """The cores of the rooms: enclosed, clear of all surfaces, and not within an element."""
        parts, count = ndimage.label(self.enclosed & (self.clearance >= self.room_steps))
        probes = []
        for number, box in enumerate(ndimage.find_objects(parts), 1):
            own = np.argwhere(parts[box] == number) + np.array([side.start for side in box])
            probes.append(own[np.linspace(0, len(own) - 1, _PROBES).astype(int)])
        solid = self.barriers.contains(self.centres(np.reshape(probes, (-1, 3))))
        return np.append(False, solid.reshape(count, _PROBES).mean(axis=1) < 0.5)[parts]

    def rooms_along(self, triangles: Bools) -> Bools:
        """The cores of those rooms that some of the barriers' (m,) triangles bound."""
        corners = (self.barriers.corners[triangles] @ self.barriers.axes.T - self.low) / self.size
        _rasterize(corners, surface := np.zeros_like(self.air), True)
        parts = ndimage.label(self.rooms)[0]
        return self.rooms & np.isin(parts, np.unique(parts[dilated(surface, self.room_steps + 1)]))

    @cached_property
    def outer(self) -> Bools:
        """(m,) which triangles the air touches, on the outside or some way into a gap."""
        near = ndimage.binary_dilation(self.air, None, 2 * self.radius + 2, self.clearance > 0)
        return self.shares(dilated(near, 1)) > 0

    def sealed(self, place: Floats) -> Voxels | None:
        """The grid with the openings closed through which the air reaches a (3,) place.

        The cube grows until it no longer gets there. None if the place is in the open.
        """
        if not self.air[at := self.indices(place)]:
            return self
        radius, shape = max(self.radius, self.neck(at)), np.array(self.air.shape)
        while 2 * radius < np.median(shape) and np.prod(shape + 2 * radius) < 4 * _MAX_VOXELS:
            radius = math.ceil(_GROWTH * radius)
            if not (air := _flood(self.clearance, radius))[at]:
                parts = ndimage.label(self.air & ~air)[0]
                return replace(self, air=self.air & (parts != parts[at]))
        return None

    def neck(self, at: tuple[Any, ...]) -> int:
        """The radius of the largest cube whose centre gets from the outside to a voxel."""
        narrow, wide = 0, int(self.clearance[at])
        while wide - narrow > 1:
            radius = (narrow + wide) // 2
            gets_there = open_part(self.air & (self.clearance > radius))[at]
            narrow, wide = (radius, wide) if gets_there else (narrow, radius)
        return narrow


def dilated(grid: Bools, radius: int) -> Bools:
    """The voxels within a chessboard distance of `radius` from those of a grid."""
    return ndimage.maximum_filter(grid, 2 * radius + 1, mode="constant")


def open_part(passable: Bools) -> Bools:
    """The passable voxels that are joined to the border of the grid."""
    parts = ndimage.label(np.pad(passable, 1, constant_values=True))[0]
    return parts[1:-1, 1:-1, 1:-1] == 1


def _flood(clearance: Ints, radius: int) -> Bools:
    """The voxels that a cube covers as it moves in from outside without meeting a surface."""
    if _fits(clearance, radius):
        return dilated(open_part(clearance > radius), radius)
    blocked = dilated(np.pad(clearance == 0, radius), radius)
    return dilated(open_part(~blocked), radius)[(slice(radius, -radius),) * 3]


def _fits(clearance: Ints, radius: int) -> bool:
    """Whether the cube can go all around within the grid."""
    return all(clearance.take([0, -1], axis).min() > radius for axis in range(3))


@jit
def _rasterize(corners: Floats, grid: Bools, mark: bool) -> Floats:
    """For (m, 3, 3) triangles in voxel units, the share of each in the grid; or `mark` them."""
    shares = np.empty(len(corners))
    for t in range(len(corners)):
        p, q, r = row(corners[t], 0), row(corners[t], 1), row(corners[t], 2)
        first, second, third = norm(sub(q, r)), norm(sub(r, p)), norm(sub(p, q))
        a = 0 if first <= min(second, third) else 1 if second <= third else 2  # faces the shortest
        b, c = (a + 1) % 3, (a + 2) % 3
        rows = int(max(first, second, third) / _SPACING) + 1
        width, hits, total = min(first, second, third) / _SPACING, 0, 0
        for i in range(rows + 1):
            columns = int(width * i / rows) + 1
            for j in range(columns + 1):
                v = i / rows * j / columns
                u, w = i / rows - v, 1 - i / rows
                x = int(w * corners[t, a, 0] + u * corners[t, b, 0] + v * corners[t, c, 0])
                y = int(w * corners[t, a, 1] + u * corners[t, b, 1] + v * corners[t, c, 1])
                z = int(w * corners[t, a, 2] + u * corners[t, b, 2] + v * corners[t, c, 2])
                if mark:
                    grid[x, y, z] = True
                hits, total = hits + int(grid[x, y, z]), total + 1
        shares[t] = hits / total
    return shares
