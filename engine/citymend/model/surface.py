"""What a repair method hands over to be finished."""

from dataclasses import dataclass, field

import numpy as np

from citymend.model.arrays import Floats, Ints


@dataclass(frozen=True, slots=True, eq=False)
class Surface:
    """The boundary of the space that a method kept, as triangles.

    The triangles are closed, face outward and meet only at shared edges and vertices. They may
    bound several bodies and voids, and bodies may touch along an edge or at a vertex.

    Attributes:
        vertices: (n, 3) in the unit's frame.
        triangles: (m, 3) vertex indices.
        sources: (m,) the input polygon that each triangle is a piece of; -1 for a new face, or
            where the method does not know.
        sheets: (k, 3) pieces of input polygons that stand outside the kept space.
        sheet_sources: (k,) the input polygon of each.
        actions: what the method did, a short phrase each, for the report.
        notes: a sentence for each edit that could not be followed.
        capped: whether every new face lies in a flat hole, so that the input's edges gave it.
        reach: metres by which the method may have moved an input vertex, at most.
    """

    vertices: Floats
    triangles: Ints
    sources: Ints
    sheets: Ints = field(default_factory=lambda: np.empty((0, 3), np.int64))
    sheet_sources: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    actions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    capped: bool = False
    reach: float = 0.0
