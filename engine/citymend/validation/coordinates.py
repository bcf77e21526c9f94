"""901 and 902: a unit has points, and their coordinates are numbers in range."""

from citymend.geometry.jit import lean
from citymend.geometry.triangulation import pack, pack_rings
from citymend.geometry.vectors import row
from citymend.model.arrays import Floats
from citymend.model.shape import Shape
from citymend.validation.findings import NOWHERE, Finding

_FARTHEST = 1e12  # metres; beyond any map, and near where doubles no longer hold millimetres


def coordinate_errors(shape: Shape) -> list[Finding]:
    """The error, if any, that keeps every other check from running."""
    points, _ = pack_rings([ring for polygon in shape.polygons for ring in polygon.rings])
    if not len(points):
        return [Finding(902, "The geometry has no points.", NOWHERE)]
    if is_in_range(points):
        return []
    culprits = [i for i, p in enumerate(shape.polygons) if not is_in_range(pack([p]).points)]
    return [Finding(901, "A coordinate is not a number, or is out of range.", NOWHERE, culprits)]


@lean
def is_in_range(points: Floats) -> bool:
    """Whether all coordinates of (n, 3) points are numbers that the checks can work with."""
    in_range = True
    for i in range(len(points)):
        for value in row(points, i):
            in_range &= abs(value) < _FARTHEST
    return in_range
