"""Merging coplanar triangles back into polygons."""

import math
from dataclasses import dataclass

import numpy as np

from citymend.geometry.measures import normals_and_areas, side_lengths
from citymend.geometry.planes import fit_plane
from citymend.model.arrays import Floats, Ints, Point
from citymend.repair.finish.adjacency import twins
from citymend.repair.finish.tidying import SLIVER

# How boldly a triangle is merged. When a polygon fails the validator, its triangles go up a level.
WHOLE, DISCS, CLOSE, SINGLE = range(4)

_REFITS = 200  # vertices up to which a region's plane is fitted anew to let a triangle in


@dataclass(slots=True, eq=False)
class Region:
    """Triangles that make one polygon.

    Attributes:
        source: the input polygon that it is a piece of, or -1.
        loops: its vertices, exterior first.
        rim: the half-edges around it.
    """

    source: int
    triangles: list[int]
    loops: list[list[int]]
    rim: list[int]
    normal: Point
    area: float


class Merger:
    """Grows regions over one set of triangles, largest first, as often as asked."""

    def __init__(
        self, vertices: Floats, triangles: Ints, twin: Ints, sources: Ints, planarity: float
    ) -> None:
        normals, areas = normals_and_areas(vertices, triangles)
        lengths = side_lengths(vertices, triangles)
        slivers = 2 * areas < SLIVER * lengths.max(axis=1, initial=0.0)
        self._vertices, self._points = vertices, vertices.tolist()
        self._corners, self._twin = triangles.ravel().tolist(), twin.tolist()
        self._sources, self._slivers = sources.tolist(), slivers.tolist()
        self._normals, self._areas = normals.tolist(), areas.tolist()
        self._longest = lengths.argmax(axis=1).tolist()
        self._seeds = np.lexsort((-areas, slivers)).tolist()
        self._flat = 0.9 * planarity
        self._owner: list[int] = []
        self._levels: list[int] = []

    def regions(self, levels: list[int]) -> list[Region]:
        """All the triangles, as regions that are flat and whose loops do not touch."""
        self._owner, self._levels = [-1] * len(levels), levels
        result: list[Region] = []
        for seed in self._seeds:
            if self._owner[seed] >= 0:
                continue
            for level in range(levels[seed], SINGLE + 1):
                triangles = self._grow(seed, len(result), level)
                region = self._outline(triangles, len(result), level)
                if region:
                    result.append(region)
                    break
                for t in triangles:
                    self._owner[t] = -1
        return result

    def _grow(self, seed: int, number: int, level: int) -> list[int]:
        owner, twin, corners, source = self._owner, self._twin, self._corners, self._sources[seed]
        owner[seed], triangles = number, [seed]
        if level == SINGLE:
            return triangles
        used = dict.fromkeys(corners[3 * seed : 3 * seed + 3])
        plane = self._points[corners[3 * seed]], self._normals[seed]
        as_given = level == WHOLE and source >= 0
        reach, cosine = (self._flat, 0.94) if level < CLOSE else (self._flat / 6, 0.99)
        for t in triangles:
            for half in twin[3 * t : 3 * t + 3]:
                other, side = divmod(half, 3)
                if half < 0 or owner[other] >= 0 or self._levels[other] > level:
                    continue
                # A new sliver goes to the region at its long side, whose T-junction it closes.
                filler = self._slivers[other] and self._sources[other] < 0
                if self._sources[other] != source and not (filler and side == self._longest[other]):
                    continue
                tip = corners[3 * other + (side + 2) % 3]
                if level > WHOLE and tip in used and self._sides_on(other, number) < 2:
                    continue
                if not as_given:
                    if _dot(plane[1], self._normals[other]) < cosine and not self._slivers[other]:
                        continue
                    if abs(_dot(self._points[tip], plane[1]) - _dot(*plane)) > reach / 2:
                        if len(used) > _REFITS:
                            continue
                        centre, normal, deviation = fit_plane(self._vertices[[*used, tip]])
                        if deviation > reach:
                            continue
                        sign = math.copysign(1.0, _dot(normal, plane[1]))
                        plane = centre, [sign * value for value in normal]
                owner[other], used[tip] = number, None
                triangles.append(other)
        return triangles

    def _sides_on(self, t: int, number: int) -> int:
        return sum(h >= 0 and self._owner[h // 3] == number for h in self._twin[3 * t : 3 * t + 3])

    def _outline(self, triangles: list[int], number: int, level: int) -> Region | None:
        """The region, or None if its loops touch or it is bent."""
        owner, twin, corners = self._owner, self._twin, self._corners
        rim, after = [], {}
        for t in triangles:
            for half, next_half in ((3 * t, 3 * t + 1), (3 * t + 1, 3 * t + 2), (3 * t + 2, 3 * t)):
                if twin[half] < 0 or owner[twin[half] // 3] != number:
                    rim.append(half)
                    after[corners[half]] = corners[next_half]
        if len(after) < len(rim) or not rim:
            return None
        if level < SINGLE and len(rim) > 3:
            limit = self._flat / 0.9 if level == WHOLE else self._flat
            if fit_plane(self._vertices[list(after)])[2] > limit:
                return None
        loops = []
        while after:
            loop = [next(iter(after))]
            while (vertex := after.pop(loop[-1])) != loop[0]:
                loop.append(vertex)
            loops.append(loop)
        x, y, z = normal = self._normals[triangles[0]]
        if len(loops) > 1:
            loops.sort(key=lambda loop: -_winding(self._vertices[loop]) @ normal)
        area = sum(self._areas[t] for t in triangles)
        return Region(self._sources[triangles[0]], triangles, loops, rim, (x, y, z), area)


def regions_by_group(
    vertices: Floats, triangles: Ints, groups: Ints, planarity: float
) -> list[Region]:
    """Merge coplanar triangles within each of (m,) groups, whatever polygons they come from."""
    new = np.full(len(triangles), -1)
    merger = Merger(vertices, triangles, twins(triangles, groups), new, planarity)
    return merger.regions([WHOLE] * len(triangles))


def _dot(a: Point | list[float], b: Point | list[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _winding(ring: Floats) -> Floats:
    return np.cross(ring - ring[0], np.roll(ring, -1, axis=0) - ring[0]).sum(axis=0)
