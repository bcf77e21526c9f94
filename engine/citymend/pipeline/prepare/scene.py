"""What can be seen from a point among the input's polygons, whatever their topology."""

from typing import NamedTuple

import numpy as np

from citymend.geometry.boxes import box_of
from citymend.geometry.jit import jit
from citymend.geometry.measures import centroids, normals_and_areas
from citymend.geometry.rays import DEPTH, Tree, first_hit, is_blocked, sphere, tree_of, tree_over
from citymend.geometry.vectors import add, dot, row, scale
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.parameters import (
    AT_BASE,
    GROUND_NORMAL_Z,
    LIFT,
    LOW,
    MIN_FLOOR_SHARE,
    RAYS,
    STOREY,
    WALL_NORMAL_Z,
)

UP = (3e-5, 7e-5, 1.0)  # a little askew, so that no ray runs along a wall
DOWN = (-3e-5, -7e-5, -1.0)
DIRECTIONS = sphere(RAYS)


class Scene(NamedTuple):
    """Triangles to cast rays at.

    Attributes:
        normals: (m, 3); `areas` is (m,).
        is_floor: (m,) whether the building stands on the triangle.
        base: the height of the lowest point.
        ground: the height of the lowest floor, or else where the walls end. One may go deeper.
    """

    tree: Tree
    normals: Floats
    areas: Floats
    is_floor: Bools
    base: float
    ground: float


def scene_of(vertices: Floats, triangles: Ints) -> Scene:
    """The scene of (m, 3) triangles. It asks no label, since labels may be wrong or missing.

    A floor is about level and has nothing below it. So has the flat roof of a house with no floor.
    A floor therefore lies at the very bottom, or shows two of three signs: it is low, it is under
    cover, and it looks down.
    """
    scene, top, stands = _scene_on_floors(vertices, triangles)
    if stands:
        return scene
    walls = vertices[triangles[np.abs(scene.normals[:, 2]) < WALL_NORMAL_Z]]
    return scene._replace(ground=_foot_of_walls(walls, scene.base, top))


@jit
def _scene_on_floors(vertices: Floats, triangles: Ints) -> tuple[Scene, float, bool]:
    """The scene with its lowest floor as the ground, its top, and whether the floors tell that."""
    tree, centres = tree_over(vertices, triangles), centroids(vertices, triangles)
    normals, areas = normals_and_areas(vertices, triangles)
    (_, _, base), (_, _, top) = box_of(tree.corners)
    is_floor, stack = np.zeros(len(triangles), np.bool_), np.empty(DEPTH, np.int64)
    ground, floor_area, area = top, 0.0, 0.0
    for t in range(len(triangles)):
        area += areas[t]
        if abs(normals[t, 2]) <= GROUND_NORMAL_Z:
            continue
        x, y, z = row(centres, t)
        signs = 2 * int(z - base < AT_BASE) + int(z - base < LOW * (top - base))
        signs += int(normals[t, 2] < 0)
        if signs == 1:
            signs += int(first_hit(tree, (x, y, z + LIFT), UP, stack, True)[0] >= 0)
        if signs >= 2 and first_hit(tree, (x, y, z - LIFT), DOWN, stack, True)[0] < 0:
            is_floor[t], floor_area = True, floor_area + areas[t]
            for k in range(3):
                ground = min(ground, vertices[triangles[t, k], 2])
    stands = floor_area > MIN_FLOOR_SHARE * area and ground <= base + STOREY * (top - base)
    return Scene(tree, normals, areas, is_floor, base, ground), top, stands


def _foot_of_walls(walls: Floats, base: float, top: float) -> float:
    """The height at which (k, 3, 3) wall triangles end, if only one wall goes deeper; or `base`."""
    points = walls.reshape(-1, 3)
    low = points[points[:, 2] < base + LOW * (top - base)]
    foot = float(np.median(low[:, 2])) if len(low) else base
    deeper = low[low[:, 2] < foot - AT_BASE, :2]
    if not len(deeper) or np.linalg.eigvalsh(np.cov(np.vstack([deeper, deeper]).T))[0] > AT_BASE**2:
        return base
    level = low[np.abs(low[:, 2] - foot) < AT_BASE, 2]
    return float(level.min()) if 2 * len(level) > len(low) else base


def look_around(scene: Scene, points: Floats) -> Floats:
    """(3, n) the shares of rays from points that get away, meet a face's back, and meet a front.

    A face whose normal is zero has neither a back nor a front.
    """
    return _look(scene, points, np.zeros_like(points), DIRECTIONS, False)


def is_over_floor(scene: Scene, points: Floats) -> Bools:
    """(n,) whether there is a floor below each point, whatever lies between."""
    floors = scene.is_floor[scene.tree.order]
    return is_blocked(tree_of(scene.tree.corners.reshape(-1, 3, 3)[floors]), points, DOWN)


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
                along = dot(direction, row(normals, hit))
                shares[1 if along > 0.0 else 2, i] += along != 0.0
            elif direction[2] > 0.0:
                shares[0, i] += 1.0
            else:
                drop = (scene.base - LIFT - point[2]) / direction[2]
                landing = add(point, scale(direction, drop))
                shares[0, i] += first_hit(tree, landing, UP, stack, True)[0] < 0
        for kind in range(3):
            shares[kind, i] /= count
    return shares
