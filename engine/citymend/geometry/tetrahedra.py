"""Constrained tetrahedralization of a convex hull. The one place that calls TetGen."""

import numpy as np
import tetgen

from citymend.geometry.grouping import row_order, rows_at
from citymend.geometry.jit import jit
from citymend.model.arrays import Floats, Ints

MICROMETRES = 1e6

# Keep the convex hull (c) and every triangle as it is (p, Y, M, J), and do not optimize (O0).
# The angle after p and the tolerance T stop TetGen from refusing thin but sound input.
SWITCHES = "p/0.00001YcMQJO0zT1e-13"


class TetGenRefusal(Exception):
    """TetGen found the triangles unfit."""


def tetrahedralize(vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Fill the hull of (n, 3) vertices with tetrahedra that have the (m, 3) triangles as faces.

    The triangles must not cross. TetGen can crash or hang, and leaves files in the working
    directory when it refuses, so call this in a worker.

    Returns:
        The vertices followed by any that TetGen added, and (k, 4) positively oriented tetrahedra.
        Both are sorted, since TetGen's order follows the C library's random numbers, which differ
        from one system to another.

    Raises:
        TetGenRefusal: if TetGen gives up.
    """
    # Whole numbers keep points of a decimal grid exactly coplanar where they were meant to be.
    whole = np.rint(vertices * MICROMETRES)
    try:
        mesher = tetgen.TetGen(whole, triangles.astype(np.int32))
        nodes, cells = mesher.tetrahedralize(switches=SWITCHES)[:2]
    except RuntimeError as error:
        raise TetGenRefusal(str(error)) from error
    if not np.array_equal(nodes[: len(whole)], whole):
        raise TetGenRefusal("vertices were lost")
    added, numbers = nodes[len(whole) :], np.arange(len(nodes))
    if len(added) > 1:
        order = np.lexsort(added.T)
        added, numbers[len(whole) + order] = added[order], np.arange(len(whole), len(nodes))
    return np.vstack([vertices, added / MICROMETRES]), _sorted(numbers[cells])


@jit
def _sorted(cells: Ints) -> Ints:
    """Sort (k, 4) tetrahedra, and the corners of each as far as its orientation allows."""
    for t in range(len(cells)):
        mirrored = False
        for i, j in ((0, 1), (2, 3), (0, 2), (1, 3), (1, 2)):
            if cells[t, i] > cells[t, j]:
                cells[t, i], cells[t, j], mirrored = cells[t, j], cells[t, i], not mirrored
        if mirrored:
            cells[t, 2], cells[t, 3] = cells[t, 3], cells[t, 2]
    return rows_at(cells, row_order(cells, 0, 3))
