"""The other parts of a building as evidence: a missing face lies where the next part begins."""

from functools import cached_property

import numpy as np

from citymend.geometry.containment import contains
from citymend.geometry.rays import Tree, is_blocked, nearest, tree_of
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Bools, Floats
from citymend.model.shape import Polygon
from citymend.model.unit import Unit
from citymend.pipeline.parameters import MAX_WELD
from citymend.pipeline.prepare.scene import DOWN, UP


class OtherParts:
    """The parts whose boxes touch a unit's, in that unit's frame. They need not be valid."""

    def __init__(self, unit: Unit, vertices: Floats) -> None:
        self._unit = unit
        self._polygons: list[Polygon] = []
        self._trees, corners, owners = [], [], []
        for part in (part for part in unit.siblings if len(vertices) and not part.problem):
            rings = [ring for polygon in part.shape.polygons for ring in polygon.rings]
            points = unit.frame.to_local(part.frame.to_file(np.concatenate([vertices[:0], *rings])))
            low, high = vertices.min(axis=0) - MAX_WELD, vertices.max(axis=0) + MAX_WELD
            if not ((points > low).any(axis=0) & (points < high).any(axis=0)).all():
                continue
            moved = iter(np.split(unit.frame.snap(points), np.cumsum([*map(len, rings)])))
            polygons = [Polygon(tuple(next(moved) for _ in p.rings)) for p in part.shape.polygons]
            points, triangles, own = triangulate(polygons)
            self._trees.append(tree_of(points[triangles]))
            corners.append(points[triangles])
            owners.append(own + len(self._polygons))
            self._polygons += polygons
        if self._trees:
            self._all, self._owners = tree_of(np.concatenate(corners)), np.concatenate(owners)

    def __bool__(self) -> bool:
        return bool(self._trees)

    def occupy(self, points: Floats) -> Bools:
        """(k,) whether each point is taken up by a part that the unit does not overlap as drawn."""
        held = np.zeros(len(points), bool)
        for tree in self._apart:
            held |= _between(tree, points)
        return held

    @cached_property
    def _apart(self) -> list[Tree]:
        """The parts that tell where the unit ends. One that it overlaps as drawn does not."""
        rings = [
            p.rings[0] for p in self._unit.shape.polygons if self and p.rings and len(p.rings[0])
        ]
        own = np.array([ring.mean(axis=0) for ring in rings]).reshape(-1, 3)
        return [
            tree
            for tree in self._trees
            if (nearest(tree, own[_between(tree, own)], MAX_WELD)[0] >= 0).all()
        ]

    def contain(self, points: Floats) -> Bools:
        """(k,) whether each point is inside a part, even one that lacks its floor or its roof."""
        inside = np.zeros(len(points), bool)
        for tree in self._trees:
            corners, heights = tree.corners, tree.corners[:, 2]
            triangles = np.arange(len(corners)).reshape(-1, 3)
            if len(corners):
                odd = [contains(corners * way, triangles, points * way) for way in (1, -1)]
                level = (heights.min() < points[:, 2]) & (points[:, 2] < heights.max())
                inside |= level & (odd[0] | odd[1])
        return inside

    def touch(self, points: Floats, reach: float) -> Bools:
        """(k,) whether each point is within `reach` metres of a part's surface."""
        return nearest(self._all, points, reach)[0] >= 0 if self else np.zeros(len(points), bool)

    def polygons_along(self, edges: Floats, reach: float) -> list[Polygon]:
        """The parts' polygons within `reach` metres of the middle of one of (k, 2, 3) edges."""
        if not self:
            return []
        found = nearest(self._all, edges.mean(axis=1), reach)[0]
        return [self._polygons[index] for index in np.unique(self._owners[found[found >= 0]])]


def _between(tree: Tree, points: Floats) -> Bools:
    return is_blocked(tree, points, UP) & is_blocked(tree, points, DOWN)
