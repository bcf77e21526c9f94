"""How unlikely a solid is as the building that the input stands for.

New faces should be few, and lie upright, level, in a plane of the input or in a boundary loop.
Roofs should cover the solid, and walls should have a room behind them.
"""

from typing import NamedTuple

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.measures import normals_and_areas
from citymend.geometry.rays import nearest, tree_over
from citymend.geometry.triangulation import Triangulated
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.shape import Shape
from citymend.pipeline import parameters as weights
from citymend.pipeline.choose.fidelity import Fidelity
from citymend.pipeline.parameters import (
    FLAT_HOLE,
    FREE_EDGE_SHARE,
    MAX_WELD,
    PLUMB,
    SAME_PLANE,
    WALL_NORMAL_Z,
)
from citymend.pipeline.prepare.original import Original

_DOWN, _UPRIGHT, _UP = range(3)  # the ways that a face can look


class NewFaces(NamedTuple):
    """The faces of a solid that the input does not have.

    Attributes:
        regular: square metres of those that are upright, level, in a plane of the input or of
            another part, or bounded by the input's edges.
        irregular: square metres of the others, such as the sides of a dent.
        polygons: how many they are.
        share: their share of the whole boundary.
        in_walls: their share of the upright boundary; `in_floors` is of that which looks down.
        free_roofs: of the boundary that looks up, the share in new faces on which a new wall
            stands, so that no input tells where the two meet.
        loose_roofs: square metres of sheets beside the solid that are not upright.
    """

    regular: float
    irregular: float
    polygons: int
    share: float
    in_walls: float
    in_floors: float
    free_roofs: float
    loose_roofs: float


def new_faces(
    original: Original, shape: Shape, mesh: Triangulated, noise: float, *, capped: bool
) -> NewFaces:
    """Sort the new faces of a shape, whose triangles `mesh` has. See `fidelity.measure`."""
    polygons = shape.polygons
    is_new = [polygon.source is None for polygon in polygons]
    new, old, beside = _areas_by_slope(*mesh, np.array(is_new), len(shape.boundary)).tolist()
    irregular, free = (0.0, 0.0) if capped else _unsupported(original, shape, mesh, noise)
    new_area, old_area = (own[_DOWN] + own[_UPRIGHT] + own[_UP] for own in (new, old))

    def share(new: float, old: float) -> float:
        return new / (new + old) if new + old else 1.0

    return NewFaces(
        new_area - irregular,
        irregular,
        sum(is_new),
        share(new_area, old_area),
        share(new[_UPRIGHT], old[_UPRIGHT]),
        share(new[_DOWN], old[_DOWN]),
        free and free / (new[_UP] + old[_UP]),
        beside[_DOWN] + beside[_UP],
    )


@jit
def _areas_by_slope(
    vertices: Floats, triangles: Ints, owners: Ints, is_new: Bools, bounding: int
) -> Floats:
    """(3, 3) the areas of the new boundary, the rest of it, and the sheets, `_DOWN` to `_UP`.

    The first `bounding` polygons are the boundary.
    """
    (normals, areas), sums = normals_and_areas(vertices, triangles), np.zeros((3, 3))
    for t in range(len(triangles)):
        rise = normals[t, 2]
        slope = _UPRIGHT if abs(rise) < WALL_NORMAL_Z else _UP if rise > 0.0 else _DOWN
        sums[2 if owners[t] >= bounding else 0 if is_new[owners[t]] else 1, slope] += areas[t]
    return sums


def _unsupported(
    original: Original, shape: Shape, mesh: Triangulated, noise: float
) -> tuple[float, float]:
    """The square metres of irregular new faces, and of new roofs on which a new wall stands."""
    (vertices, triangles, owners), polygons = mesh, shape.boundary
    is_new = [p.source is None for p in polygons] + [False] * len(shape.surfaces)
    new = np.array(is_new)[owners]
    normals, areas = normals_and_areas(vertices, triangles)
    rises, reach = normals[:, 2], FLAT_HOLE + noise
    irregular = free = 0.0
    if roofs := sorted(set(owners[new & (rises >= WALL_NORMAL_Z)].tolist())):
        walls = tree_over(vertices, triangles[new & (np.abs(rises) < WALL_NORMAL_Z)])
    for index in roofs:
        ring = polygons[index].rings[0]
        middles, lengths, on_input = _edges_on_input(original, ring, reach)
        guessed = ~on_input & (nearest(walls, np.add(middles, (0, 0, 2 * MAX_WELD)), reach)[0] >= 0)
        if lengths @ guessed > FREE_EDGE_SHARE * lengths.sum():
            free += float(areas[owners == index].sum())
    slanted = new & (np.abs(rises) > PLUMB) & (rises**2 < 1 - PLUMB**2)
    for index in sorted(set(owners[slanted].tolist())):
        own = (owners == index).nonzero()[0]
        normal = normals[own[areas[own].argmax()]]
        if not _has_given_plane(original, polygons[index].rings[0], normal, reach):
            irregular += float(areas[own].sum())
    return irregular, free


def _has_given_plane(original: Original, ring: Floats, normal: Floats, reach: float) -> bool:
    """Whether a slanted face gets its plane from a polygon, another part, or the input's edges.

    Any two edges at a corner lie in a plane, so it takes three, and most of the ring's length.
    """
    scene = original.scene
    parallel = original.vertices[original.triangles[np.abs(scene.normals @ normal) > SAME_PLANE]]
    if (np.abs((parallel - ring[0]) @ normal).max(axis=1) < 2 * reach).any():
        return True
    if original.other_parts.touch((ring + ring.mean(axis=0)) / 2, reach).all():
        return True
    _, lengths, on_input = _edges_on_input(original, ring, reach)
    return on_input.sum() >= 3 and 2 * lengths[on_input].sum() > lengths.sum()


def _edges_on_input(original: Original, ring: Floats, reach: float) -> tuple[Floats, Floats, Bools]:
    """The middle and the length of each edge of a ring, and whether that lies on the input."""
    following = np.concatenate([ring[1:], ring[:1]])
    middles = (ring + following) / 2
    on_input = nearest(original.scene.tree, middles, reach)[0] >= 0
    return middles, np.linalg.norm(following - ring, axis=1), on_input


def cost_of(original: Original, new: NewFaces, fidelity: Fidelity, bloat: float) -> float:
    """0 for the input as it is; the larger, the less likely. Each term is a weighted share."""
    scene = original.scene
    new_area = weights.REGULAR_COST * new.regular + weights.IRREGULAR_COST * new.irregular
    loose = new.loose_roofs
    if loose:
        loose /= max(float(scene.areas @ (np.abs(scene.normals[:, 2]) >= WALL_NORMAL_Z)), loose)
    return (
        new_area / original.area
        + weights.LOOSE_ROOF_COST * loose
        + weights.NEW_POLYGON_COST * min(new.polygons, weights.MAX_COUNTED_POLYGONS)
        + weights.BLOAT_COST * max(0.0, bloat - 1)
        + sum(cost * getattr(fidelity, name).share for name, cost in weights.MEASURE_COSTS.items())
    )
