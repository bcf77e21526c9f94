"""What helps the carving beyond the 2018 paper: caps, extrusions, orientation and sheets.

All of it is read off the edges that triangles share. Nothing here casts a ray or knows a cell.
"""

from typing import NamedTuple, Self

import numpy as np

from citymend.model.arrays import Bools
from citymend.pipeline.prepare.dangling import dangling
from citymend.pipeline.prepare.decompose import Decomposition
from citymend.pipeline.prepare.extrusions import extrusions_of
from citymend.pipeline.prepare.orientation import is_misoriented
from citymend.pipeline.prepare.prepare import Prepared


class Guided(NamedTuple):
    """The input with its caps and extrusions, as m triangles that do not cross.

    Attributes:
        pieces: the triangles, turned where their neighbours show that they look inward.
        is_input: (m,) whether a triangle is a piece of the input.
        is_cap: (m,) whether it lies in a cap. One that is neither lies in an extrusion.
        closes: (m,) whether it is new and closes a hole.
        is_sheet: (m,) whether it is input that bounds nothing even then.
    """

    pieces: Decomposition
    is_input: Bools
    is_cap: Bools
    closes: Bools
    is_sheet: Bools

    @classmethod
    def plain(cls, prepared: Prepared) -> Self:
        """The input alone, as it is."""
        none = np.zeros(len(prepared.pieces.triangles), bool)
        return cls(prepared.pieces, ~none, none, none, none)


def with_guides(prepared: Prepared) -> Guided:
    """Add the caps and extrusions, find those that close the surface, and orient it."""
    vertices, given = prepared.pieces.vertices, len(prepared.polygons)
    pieces = prepared.with_faces(
        extrusions_of(vertices, prepared.uncapped, prepared.frame, prepared.tolerance)
    )
    owners = pieces.polygons[:, 0]
    is_input = owners < given
    is_cap = ~is_input & (owners < given + len(prepared.caps)) & ~prepared.is_crossed(pieces)
    closed = ~dangling(pieces.triangles)
    is_sheet = is_input & ~closed & closed.any()
    closes = ~is_input & (closed | is_cap)
    turned = is_misoriented(
        pieces.vertices, pieces.triangles, (is_input & ~is_sheet) | closes, is_input
    )
    triangles = np.where(turned[:, None], pieces.triangles[:, ::-1], pieces.triangles)
    swapped = turned & (pieces.polygons[:, 1] >= 0) & (pieces.polygons[:, 1] < given)
    polygons = np.where(swapped[:, None], pieces.polygons[:, ::-1], pieces.polygons)
    pieces = pieces._replace(triangles=triangles, polygons=polygons)
    return Guided(pieces, is_input, is_cap, closes, is_sheet)
