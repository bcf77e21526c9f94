"""The cells into which closed surfaces divide space, and which of them are solid."""

from collections.abc import Callable

import numpy as np

from citymend.geometry.measures import cone_volumes, normals_and_areas, sides
from citymend.geometry.noding import unique_edges
from citymend.geometry.rays import tree_of
from citymend.model.arrays import Bools, Floats, Ints
from citymend.repair.finish.adjacency import following, joined
from citymend.repair.scene import is_enclosed

STEP = 2e-4  # metres off a face at which its cell is probed


def solid_sides(vertices: Floats, triangles: Ints, in_void: Callable[[Floats], Bools]) -> Bools:
    """(m, 2) whether the space behind each triangle is solid, and the space in front of it.

    The triangles may look either way, but must have no open edge. All that they enclose is solid,
    unless `in_void` says otherwise of a point. So crossing solids merge, faces between them drop
    out, and a void that breaks through the exterior becomes a recess.
    """
    both = np.stack([triangles, triangles[:, ::-1]], axis=1).reshape(-1, 3)
    cells = _cells(vertices, triangles)
    normals, areas = normals_and_areas(vertices, both)
    numbers = np.unique(cells)
    largest = np.lexsort((areas, cells))[np.searchsorted(np.sort(cells), numbers, "right") - 1]
    probes = vertices[both[largest]].mean(axis=1) - STEP * normals[largest]
    solid = np.bincount(cells, cone_volumes(vertices, both))[numbers] > 0

    # What lies around one part is solid if it is inside another.
    around = np.flatnonzero(~solid)
    if len(around) > 1:
        for cell in around:
            others = around[around != cell]
            solid[others] |= is_enclosed(
                tree_of(vertices[both[cells == numbers[cell]]]), probes[others]
            )
    solid &= ~in_void(probes)
    return solid[np.searchsorted(numbers, cells)].reshape(-1, 2)


def _cells(vertices: Floats, triangles: Ints) -> Ints:
    """(2m,) a number for the wall of the cell behind (2t) and in front of (2t + 1) each triangle.

    Two triangles that follow each other around an edge face the same cell.
    """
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
