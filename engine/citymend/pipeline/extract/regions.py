"""Merge coplanar triangles back into polygons."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from citymend.model.arrays import Floats, Ints, Point
from citymend.pipeline.extract.adjacency import twins
from citymend.pipeline.extract.region_growing import (
    SINGLE,
    TIGHT,
    WHOLE,
    RegionInput,
    grow_regions,
    triangle_shapes,
)


@dataclass(slots=True, eq=False)
class Region:
    """Triangles that make one polygon.

    Attributes:
        source: the input polygon that it is a piece of, or -1.
        loops: its rings as vertex indices, exterior first.
        boundary: the half-edges around it.
    """

    source: int
    triangles: list[int]
    loops: list[list[int]]
    boundary: list[int]
    normal: Point
    area: float

    def edges(self) -> list[tuple[int, int]]:
        """The directed edges of its loops."""
        return [edge for loop in self.loops for edge in pairwise([*loop, loop[0]])]


class Merger:
    """Merges triangles into regions, largest first, and splits the regions that are not valid.

    Attributes:
        pinned: the vertices that must stay in their rings even if they are collinear.
    """

    def __init__(
        self, vertices: Floats, triangles: Ints, twin: Ints, sources: Ints, planarity: float
    ) -> None:
        _, areas, degenerate, _ = shapes = triangle_shapes(vertices, triangles)
        self._mesh = RegionInput(
            vertices, triangles.ravel(), twin, sources.copy(), *shapes, planarity
        )
        self._seeds = np.lexsort((-areas, degenerate))
        self._levels = np.full(len(triangles), WHOLE, np.int64)
        self.pinned: set[int] = set()

    def split(self, regions: Iterable[Region]) -> bool:
        """Move these regions to the next merge level. Returns whether that changes anything."""
        changed, levels = False, self._levels
        for region in regions:
            level = min(SINGLE, levels[region.triangles[0]] + 1)
            vertices = {v for loop in region.loops for v in loop} if level >= TIGHT else set()
            changed |= bool(level > levels[region.triangles[0]]) or not vertices <= self.pinned
            self.pinned |= vertices
            levels[region.triangles] = levels[region.triangles].clip(min=level)
        return changed

    def regions(self) -> list[Region]:
        """All the triangles, as regions that are planar and whose loops do not touch."""
        found = grow_regions(self._mesh, self._seeds, self._levels)
        members, boundaries, vertices, spans, measures = [array.tolist() for array in found]
        regions = []
        for (source, a, b, c, d), (x, y, z, area) in zip(spans, measures, strict=True):
            loop = vertices[c:d]
            loops = [loop] if min(loop) >= 0 else self._loops(loop, (x, y, z))
            regions.append(Region(source, members[a:b], loops, boundaries[c:d], (x, y, z), area))
        return regions

    def _loops(self, vertices: list[int], normal: Point) -> list[list[int]]:
        """Part a region's loop vertices, as `grow_regions` gives them. The exterior comes first."""
        starts = [place for place, vertex in enumerate(vertices) if vertex < 0]
        vertices = [max(vertex, ~vertex) for vertex in vertices]
        loops = [vertices[a:b] for a, b in pairwise([0, *starts, len(vertices)])]
        return sorted(loops, key=lambda loop: -_area_vector(self._mesh.vertices[loop]) @ normal)


def regions_by_group(
    vertices: Floats, triangles: Ints, groups: Ints, planarity: float
) -> list[Region]:
    """Merge coplanar triangles within each of (m,) groups, whatever polygons they come from."""
    new = np.full(len(triangles), -1)
    return Merger(vertices, triangles, twins(triangles, groups), new, planarity).regions()


def _area_vector(ring: Floats) -> Floats:
    return np.cross(ring - ring[0], np.roll(ring, -1, axis=0) - ring[0]).sum(axis=0)
