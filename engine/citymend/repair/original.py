"""The input of a repair, in the forms that finishing and certifying ask for."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from citymend.geometry.measures import normals_and_areas
from citymend.geometry.rays import tree_of
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Bools, Floats, Ints, Point
from citymend.model.shape import Polygon
from citymend.model.unit import Unit
from citymend.repair.scene import Scene, is_enclosed, scene_of


class Original:
    """A unit's polygons with their triangles. One serves all the tries on that unit.

    Attributes:
        vertices: (n, 3) the ring points end to end.
        triangles: (m, 3), sorted by `owners`, the (m,) index of each one's polygon.
    """

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.polygons: Sequence[Polygon] = unit.shape.polygons
        self.vertices, self.triangles, self.owners = triangulate(self.polygons)

    @cached_property
    def scene(self) -> Scene:
        """For rays and distances. There must be a triangle."""
        names = [self.polygons[owner].label for owner in self.owners.tolist()]
        return scene_of(self.vertices, self.triangles, names)

    @cached_property
    def normals(self) -> Floats:
        """(p, 3) the way that each polygon looks, at the length of its area."""
        normals, areas = normals_and_areas(self.vertices, self.triangles)
        sums = np.zeros((len(self.polygons), 3))
        np.add.at(sums, self.owners, normals * areas[:, None])
        return sums

    @cached_property
    def users(self) -> dict[Point, set[int]]:
        """For each vertex, the polygons that have it."""
        result: dict[Point, set[int]] = {}
        for index, polygon in enumerate(self.polygons):
            for ring in polygon.rings:
                for x, y, z in ring.tolist():
                    result.setdefault((x, y, z), set()).add(index)
        return result

    def in_void(self, points: Floats) -> Bools:
        """(k,) whether each point is in a shell that the input declares to be a void."""
        result = np.zeros(len(points), bool)
        for void in (shell for solid in self.unit.shape.solids for shell in solid[1:]):
            vertices, triangles, _ = triangulate(void)
            if len(triangles):
                result |= is_enclosed(tree_of(vertices[triangles]), points)
        return result

    def triangles_of(self, polygon: int) -> Ints:
        """A polygon's (k, 3) triangles, numbered by its own ring points."""
        first, last = np.searchsorted(self.owners, [polygon, polygon + 1])
        return self.triangles[first:last] - self._starts[polygon]

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum([0, *(sum(map(len, polygon.rings)) for polygon in self.polygons)])
