"""The tolerances of validation, and the defaults of those of repair."""

from dataclasses import dataclass

MIN_SPACING = 0.002  # metres between written vertices; at 1 mm, validators merge them or not
DEFAULT_WELD = 0.003  # metres; see `Options.weld`
DEFAULT_DOUBT = 0.02  # share of the volume; see `Options.doubt`


@dataclass(frozen=True, slots=True)
class Tolerances:
    """The validator's tolerances. The defaults are val3dity's.

    Attributes:
        snap: metres within which two vertices are one.
        planarity: metres that a vertex may lie off its polygon's fitted plane.
        normals: degrees by which the triangles of one polygon may differ in direction.
        contact: metres within which two polygons are taken to meet; a shorter intersection counts
            as a point. At 0 the test is exact.
        touching_rings: whether two rings of a polygon may touch in a point.
    """

    snap: float = 0.001
    planarity: float = 0.01
    normals: float = 20.0
    contact: float = 0.0
    touching_rings: bool = True
