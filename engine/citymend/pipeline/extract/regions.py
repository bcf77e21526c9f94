"""Merge coplanar triangles back into polygons."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from citymend.geometry.measures import normals_and_areas, side_lengths
from citymend.model.arrays import Floats, Ints, Point
from citymend.pipeline.extract.adjacency import twins
from citymend.pipeline.extract.region_growing import SINGLE, TIGHT, WHOLE, RegionInput, grow_regions
from citymend.pipeline.parameters import DEGENERATE_WIDTH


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
        points: the vertices, as tuples.
        pinned: the vertices that must stay in their rings even if they are collinear.
    """

    def __init__(
        self, vertices: Floats, triangles: Ints, twin: Ints, sources: Ints, planarity: float
    ) -> None:
        normals, areas = normals_and_areas(vertices, triangles)
        lengths = side_lengths(vertices, triangles)
        degenerate = 2 * areas < DEGENERATE_WIDTH * lengths.max(axis=1, initial=0.0)
        corners, longest = triangles.ravel(), lengths.argmax(axis=1)
        self._mesh = RegionInput(
            vertices, corners, twin, sources.copy(), normals, degenerate, longest, planarity
        )
        self._sources, self._areas = sources.tolist(), areas.tolist()
        self._normals = normals.tolist()
        self._seeds, self._levels = np.lexsort((-areas, degenerate)), [WHOLE] * len(triangles)
        self.points = [(x, y, z) for x, y, z in vertices.tolist()]
        self.pinned: set[int] = set()

    def split(self, regions: Iterable[Region]) -> bool:
        """Move these regions to the next merge level. Returns whether that changes anything."""
        changed, levels = False, self._levels
        for region in regions:
            level = min(SINGLE, levels[region.triangles[0]] + 1)
            vertices = {v for loop in region.loops for v in loop} if level >= TIGHT else set()
            changed |= level > levels[region.triangles[0]] or not vertices <= self.pinned
            self.pinned |= vertices
            for t in region.triangles:
                levels[t] = max(levels[t], level)
        return changed

    def regions(self) -> list[Region]:
        """All the triangles, as regions that are planar and whose loops do not touch."""
        found = grow_regions(self._mesh, self._seeds, np.array(self._levels, np.int64))
        members, boundaries, vertices, ends = (array.tolist() for array in found)
        return [
            self._region(members[a:c], boundaries[b:d], vertices[b:d])
            for (a, b), (c, d) in pairwise([(0, 0), *ends])
        ]

    def _region(self, triangles: list[int], boundary: list[int], vertices: list[int]) -> Region:
        x, y, z = normal = self._normals[triangles[0]]
        vertices[0] = ~vertices[0]
        loops = [vertices]
        if min(vertices) < 0:
            starts = [place for place, vertex in enumerate(vertices) if vertex < 0]
            vertices = [max(vertex, ~vertex) for vertex in vertices]
            loops = [vertices[a:b] for a, b in pairwise([0, *starts, len(vertices)])]
            loops.sort(key=lambda loop: -_area_vector(self._mesh.vertices[loop]) @ normal)
        area = sum(map(self._areas.__getitem__, triangles))
        return Region(self._sources[triangles[0]], triangles, loops, boundary, (x, y, z), area)


def regions_by_group(
    vertices: Floats, triangles: Ints, groups: Ints, planarity: float
) -> list[Region]:
    """Merge coplanar triangles within each of (m,) groups, whatever polygons they come from."""
    new = np.full(len(triangles), -1)
    return Merger(vertices, triangles, twins(triangles, groups), new, planarity).regions()


def _area_vector(ring: Floats) -> Floats:
    return np.cross(ring - ring[0], np.roll(ring, -1, axis=0) - ring[0]).sum(axis=0)
