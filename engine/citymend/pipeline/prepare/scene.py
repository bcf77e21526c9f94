"""What can be seen from a point among the input's polygons, whatever their topology."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.measures import centroids, normals_and_areas
from citymend.geometry.rays import DEPTH, Tree, first_hit, is_blocked, sphere, tree_of
from citymend.geometry.vectors import add, dot, row, scale
from citymend.model import labels
from citymend.model.arrays import Bools, Floats, Ints

UP = (3e-5, 7e-5, 1.0)  # a little askew, so that no ray runs along a wall
DOWN = (-3e-5, -7e-5, -1.0)
LIFT = 0.004  # metres off a surface from which one looks at its surroundings
FOOTPRINT = 0.04  # the share of the area from which floors tell where the earth is
DIRECTIONS = sphere(48)


class Scene(NamedTuple):
    """Triangles to cast rays at.

    Attributes:
        normals: (m, 3); `areas` is (m,).
        is_floor: (m,) whether the building stands on the triangle.
        base: the height of the lowest point.
        ground: the height of the lowest floor, or else `base`. A wall may reach below it.
    """

    tree: Tree
    normals: Floats
    areas: Floats
    is_floor: Bools
    base: float
    ground: float


def scene_of(vertices: Floats, triangles: Ints, names: Sequence[str | None]) -> Scene:
    """The scene of (m, 3) triangles with these labels.

    A floor is a ground surface or, without a label, a face that looks down at nothing.
    """
    corners = vertices.take(triangles, axis=0)
    tree = tree_of(corners)
    normals, areas = normals_and_areas(vertices, triangles)
    is_floor = np.array([name == labels.GROUND for name in names], bool)
    if None in names:
        bare = np.array([name is None for name in names], bool) & (normals[:, 2] < -0.9)
        below = centroids(vertices, triangles[bare]) - (0, 0, LIFT)
        is_floor[bare] = ~is_blocked(tree, below, DOWN)
    heights = corners[..., 2]
    ground = heights[is_floor] if areas[is_floor].sum() > FOOTPRINT * areas.sum() else heights
    return Scene(tree, normals, areas, is_floor, float(heights.min()), float(ground.min()))


def look_around(scene: Scene, points: Floats, *, fronts: bool = False) -> Floats:
    """(2, n) the shares of rays from points that get away, and that meet a face from behind.

    With `fronts`, a third row has the share that meets a face from in front.
    """
    return _look(scene, points, np.zeros_like(points), DIRECTIONS, False)[: 2 + fronts]


def openness(scene: Scene, points: Floats, normals: Floats) -> Floats:
    """(2, n) the share of rays that get away from the front and the back of surface points."""
    both = np.concatenate([normals, -normals])
    starts = np.concatenate([points, points]) + LIFT * both
    return _look(scene, starts, both, DIRECTIONS, True)[0].reshape(2, -1)


@jit
def _look(scene: Scene, points: Floats, sides: Floats, directions: Floats, any_hit: bool) -> Floats:
    """The earth under a building stops a ray, whether the file has a floor there or not."""
    shares = np.zeros((3, len(points)))
    stack = np.empty(DEPTH, np.int64)
    tree, normals = scene.tree, scene.normals
    for i in range(len(points)):
        point, count = row(points, i), 0
        for k in range(len(directions)):
            direction = row(directions, k)
            if dot(direction, row(sides, i)) < 0.0:
                continue
            count += 1
            hit = first_hit(tree, point, direction, stack, any_hit)[0]
            if hit >= 0:
                shares[1 if dot(direction, row(normals, hit)) > 0.0 else 2, i] += 1.0
            elif direction[2] > 0.0:
                shares[0, i] += 1.0
            else:
                drop = (scene.base - LIFT - point[2]) / direction[2]
                landing = add(point, scale(direction, drop))
                shares[0, i] += first_hit(tree, landing, UP, stack, True)[0] < 0
        for kind in range(3):
            shares[kind, i] /= count
    return shares
