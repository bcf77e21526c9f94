"""The cells into which closed surfaces divide space, and which of them are solid."""

from collections.abc import Callable

import numpy as np

from citymend.geometry.measures import cone_volumes, normals_and_areas, sides
from citymend.geometry.noding import unique_edges
from citymend.geometry.rays import DEPTH, first_hit, tree_of
from citymend.model.arrays import Bools, Floats, Ints, as_point
from citymend.repair.finish.adjacency import following, joined
from citymend.repair.scene import is_enclosed

NUDGE, STEP = 1e-6, 0.05  # metres off a face at which its cell is probed, at least and at most


def solid_sides(vertices: Floats, triangles: Ints, in_void: Callable[[Floats], Bools]) -> Bools:
    """(m, 2) whether the space behind each triangle is solid, and the space in front of it.

    The triangles may look either way, but must have no open edge. All that they enclose is solid,
    unless `in_void` says otherwise of a point. So crossing solids merge, faces between them drop
    out, and a void that breaks through the exterior becomes a recess.
    """
    both, (cells, probes) = _both_sides(triangles), cells_of(vertices, triangles)
    solid = np.bincount(cells, cone_volumes(vertices, both)) > 0

    # What lies around one part is solid if it is inside another.
    around = np.flatnonzero(~solid)
    if len(around) > 1:
        for cell in around:
            others = around[around != cell]
            solid[others] |= is_enclosed(tree_of(vertices[both[cells == cell]]), probes[others])
    solid &= ~in_void(probes)
    return solid[cells].reshape(-1, 2)


def cells_of(vertices: Floats, triangles: Ints) -> tuple[Ints, Floats]:
    """(2m,) the cell behind (2t) and in front of (2t + 1) each triangle, and a point in each cell.

    A cell with parts afloat in it has one number for its own wall, and one around each part.
    """
    cells = np.unique(_walls(vertices, triangles), return_inverse=True)[1]
    both = _both_sides(triangles)
    normals, areas = normals_and_areas(vertices, both)
    largest = np.lexsort((areas, cells))[np.cumsum(np.bincount(cells)) - 1]
    starts, inward = vertices[both[largest]].mean(axis=1), -normals[largest]
    tree, stack = tree_of(vertices[triangles]), np.empty(DEPTH, np.int64)
    rays = zip(starts + NUDGE * inward, inward + 1e-7, strict=True)
    room = np.array([first_hit(tree, as_point(at), as_point(way), stack)[1] for at, way in rays])
    return cells, starts + np.minimum(room / 2, STEP)[:, None] * inward


def _both_sides(triangles: Ints) -> Ints:
    return np.stack([triangles, triangles[:, ::-1]], axis=1).reshape(-1, 3)


def _walls(vertices: Floats, triangles: Ints) -> Ints:
    """(2m,) the sides of triangles, joined where they follow each other around an edge."""
    halves = sides(triangles)
    ends, which = unique_edges(halves)
    start = vertices[ends[which, 0]]
    axis = vertices[ends[which, 1]] - start
    axis /= np.linalg.norm(axis, axis=1, keepdims=True)
    u = np.cross(axis, (0.36, 0.48, 0.8))
    tips = vertices[halves[following(np.arange(len(halves))), 1]] - start
    angles = np.arctan2((tips * np.cross(axis, u)).sum(axis=1), (tips * u).sum(axis=1))
    order = np.lexsort((angles, which))
    ahead = np.roll(order, -1)
    last = np.cumsum(np.bincount(which)) - 1
    ahead[last] = order[np.concatenate([[0], last[:-1] + 1])]
    forward = (halves[:, 0] < halves[:, 1]).astype(np.int64)  # its front is ahead of it
    first, second = order // 3 * 2 + forward[order], ahead // 3 * 2 + 1 - forward[ahead]
    return joined(2 * len(triangles), first, second)
