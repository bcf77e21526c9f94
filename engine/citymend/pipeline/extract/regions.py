"""Merging coplanar triangles back into polygons."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from citymend.geometry.measures import normals_and_areas, side_lengths
from citymend.model.arrays import Floats, Ints, Point
from citymend.pipeline.extract.adjacency import twins
from citymend.pipeline.extract.cleanup import SLIVER
from citymend.pipeline.extract.region_growing import WHOLE, Patchwork, grow_regions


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
        corners, longest = triangles.ravel(), lengths.argmax(axis=1)
        self._mesh = Patchwork(
            vertices, corners, twin, sources.copy(), normals, slivers, longest, 0.9 * planarity
        )
        self._sources, self._normals, self._areas = (
            sources.tolist(),
            normals.tolist(),
            areas.tolist(),
        )
        self._seeds = np.lexsort((-areas, slivers))

    def regions(self, levels: list[int]) -> list[Region]:
        """All the triangles, as regions that are flat and whose loops do not touch."""
        found = grow_regions(self._mesh, self._seeds, np.array(levels, np.int64))
        members, rims, vertices, ends = (array.tolist() for array in found)
        return [
            self._region(members[a:c], rims[b:d], vertices[b:d])
            for (a, b), (c, d) in pairwise([(0, 0), *ends])
        ]

    def _region(self, triangles: list[int], rim: list[int], vertices: list[int]) -> Region:
        x, y, z = normal = self._normals[triangles[0]]
        vertices[0] = ~vertices[0]
        loops = [vertices]
        if min(vertices) < 0:
            starts = [place for place, vertex in enumerate(vertices) if vertex < 0]
            vertices = [max(vertex, ~vertex) for vertex in vertices]
            loops = [vertices[a:b] for a, b in pairwise([0, *starts, len(vertices)])]
            loops.sort(key=lambda loop: -_winding(self._mesh.vertices[loop]) @ normal)
        area = sum(map(self._areas.__getitem__, triangles))
        return Region(self._sources[triangles[0]], triangles, loops, rim, (x, y, z), area)


def regions_by_group(
    vertices: Floats, triangles: Ints, groups: Ints, planarity: float
) -> list[Region]:
    """Merge coplanar triangles within each of (m,) groups, whatever polygons they come from."""
    new = np.full(len(triangles), -1)
    merger = Merger(vertices, triangles, twins(triangles, groups), new, planarity)
    return merger.regions([WHOLE] * len(triangles))


def _winding(ring: Floats) -> Floats:
    return np.cross(ring - ring[0], np.roll(ring, -1, axis=0) - ring[0]).sum(axis=0)
