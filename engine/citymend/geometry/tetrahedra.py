"""Constrained tetrahedralization of a convex hull. The one place that calls TetGen."""

import numpy as np
import tetgen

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
    return np.vstack([vertices, nodes[len(whole) :] / MICROMETRES]), cells.astype(np.int64)
