"""How unlikely a solid is as the building that the input stands for.

New faces should be few, and lie upright, level, in a plane of the input or in a boundary loop.
Roofs should cover the solid, and walls should have a room behind them.
"""

from typing import NamedTuple

import numpy as np

from citymend.geometry.measures import normals_and_areas
from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.triangulation import Triangulated
from citymend.model.arrays import Bools, Floats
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
    (vertices, triangles, owners), polygons = mesh, shape.polygons
    normals, areas = normals_and_areas(vertices, triangles)
    rises, bounds = normals[:, 2], owners < len(shape.boundary)
    is_new = [polygon.source is None for polygon in polygons]
    new, upright = np.array(is_new)[owners] & bounds, np.abs(rises) < WALL_NORMAL_Z
    irregular, free, up = 0.0, np.zeros(len(new), bool), bounds & (rises >= WALL_NORMAL_Z)
    if not capped:
        walls = tree_of(vertices[triangles[new & upright]])
        for index in sorted(set(owners[new & up].tolist())):
            ring = polygons[index].rings[0]
            above = np.add((ring + np.roll(ring, -1, axis=0)) / 2, (0, 0, 2 * MAX_WELD))
            lengths, on_input = _edges_on_input(original, ring, FLAT_HOLE + noise)
            guessed = ~on_input & (nearest(walls, above, FLAT_HOLE + noise)[0] >= 0)
            free[owners == index] = lengths @ guessed > FREE_EDGE_SHARE * lengths.sum()
        slanted = new & (np.abs(rises) > PLUMB) & (rises**2 < 1 - PLUMB**2)
        for index in sorted(set(owners[slanted].tolist())):
            own = (owners == index).nonzero()[0]
            normal = normals[own[areas[own].argmax()]]
            if not _has_given_plane(original, polygons[index].rings[0], normal, FLAT_HOLE + noise):
                irregular += float(areas[own].sum())

    def share(among: Bools) -> float:
        return float(areas @ (among & new) / total) if (total := areas @ among) else 1.0

    return NewFaces(
        float(areas @ new) - irregular,
        irregular,
        sum(is_new),
        share(bounds),
        share(bounds & upright),
        share(bounds & (rises <= -WALL_NORMAL_Z)),
        float(areas @ free / (areas @ up)) if free.any() else 0.0,
        float(areas @ (~bounds & ~upright)),
    )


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
    lengths, on_input = _edges_on_input(original, ring, reach)
    return on_input.sum() >= 3 and 2 * lengths[on_input].sum() > lengths.sum()


def _edges_on_input(original: Original, ring: Floats, reach: float) -> tuple[Floats, Bools]:
    """The length of each edge of a ring, and whether its middle lies on the input."""
    following = np.roll(ring, -1, axis=0)
    on_input = nearest(original.scene.tree, (ring + following) / 2, reach)[0] >= 0
    return np.linalg.norm(following - ring, axis=1), on_input


def cost_of(original: Original, new: NewFaces, fidelity: Fidelity, bloat: float) -> float:
    """0 for the input as it is; the larger, the less likely. Each term is a weighted share."""
    scene = original.scene
    new_area = weights.REGULAR_COST * new.regular + weights.IRREGULAR_COST * new.irregular
    roofs_and_floors = float(scene.areas @ (np.abs(scene.normals[:, 2]) >= WALL_NORMAL_Z))
    return (
        new_area / float(scene.areas.sum())
        + weights.LOOSE_ROOF_COST * new.loose_roofs / max(roofs_and_floors, new.loose_roofs, 1e-12)
        + weights.NEW_POLYGON_COST * min(new.polygons, weights.MAX_COUNTED_POLYGONS)
        + weights.BLOAT_COST * max(0.0, bloat - 1)
        + sum(cost * getattr(fidelity, name).share for name, cost in weights.MEASURE_COSTS.items())
    )
