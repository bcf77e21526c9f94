"""What helps the carving beyond the 2018 paper: caps, extrusions, orientation and sheets.

All of it is read off the edges that triangles share. Nothing here casts a ray or knows a cell.
"""

from typing import NamedTuple, Self

import numpy as np
import shapely

from citymend.geometry.jit import jit
from citymend.geometry.measures import normals_and_areas
from citymend.geometry.planes import fit_plane
from citymend.model.arrays import Bools, Ints
from citymend.model.shape import Polygon
from citymend.pipeline.parameters import AT_BASE, MAX_SHEET_SHARE, PLUMB
from citymend.pipeline.prepare.boundary_loops import boundary_edges
from citymend.pipeline.prepare.caps import caps_of, flat_loops
from citymend.pipeline.prepare.dangling import dangling
from citymend.pipeline.prepare.decompose import Decomposition
from citymend.pipeline.prepare.extrusions import extrusions_of
from citymend.pipeline.prepare.orientation import is_misoriented
from citymend.pipeline.prepare.prepare import Prepared
from citymend.pipeline.prepare.scene import Scene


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
    extrusions = extrusions_of(vertices, prepared.uncapped, prepared.frame, prepared.tolerance)
    if parts := prepared.original.other_parts:
        edges = vertices[boundary_edges(prepared.pieces.triangles)]
        extrusions = parts.polygons_along(edges, prepared.flat) + extrusions
    scene = prepared.original.scene
    if scene.ground > scene.base and not scene.is_floor.any():  # one wall reaches into the earth
        outline = shapely.convex_hull(shapely.multipoints(vertices[:, :2])).exterior.coords[:-1]
        ring = prepared.frame.snap(np.array([(x, y, scene.ground) for x, y in outline]))
        extrusions.append(Polygon((ring,)))
    pieces = prepared.with_faces(extrusions)
    if extrusions:  # with its walls back, a hole that went round corners may be flat
        loops = flat_loops(pieces, boundary_edges(pieces.triangles), prepared.flat)
        later = [cap for cap in caps_of(pieces.vertices, loops) if _is_wanted(cap, scene)]
        pieces = prepared.with_faces([*extrusions, *later]) if later else pieces
    caps = given + len(prepared.caps)
    triangles, polygons, *flags = _classified(pieces, prepared.is_crossed(pieces), given, caps)
    return Guided(pieces._replace(triangles=triangles, polygons=polygons), *flags)


@jit
def _classified(
    pieces: Decomposition, is_crossed: Bools, given: int, caps: int
) -> tuple[Ints, Ints, Bools, Bools, Bools, Bools]:
    """The pieces' `triangles` and `polygons` once they are oriented, and the flags of `Guided`.

    The polygons below `given` are the input, and the rest below `caps` are caps.
    """
    count, loose = len(pieces.triangles), dangling(pieces.triangles)
    areas, area, loose_area = normals_and_areas(pieces.vertices, pieces.triangles)[1], 0.0, 0.0
    flags = np.empty((5, count), np.bool_)
    is_input, is_cap, closes, is_sheet, used = flags[0], flags[1], flags[2], flags[3], flags[4]
    for t in range(count):
        is_input[t] = pieces.polygons[t, 0] < given
        is_cap[t] = given <= pieces.polygons[t, 0] < caps and not is_crossed[t]
        closes[t] = not is_input[t] and (is_cap[t] or not loose[t])
        if is_input[t]:
            area, loose_area = area + areas[t], loose_area + (areas[t] if loose[t] else 0.0)
    for t in range(count):
        is_sheet[t] = is_input[t] and loose[t] and loose_area < MAX_SHEET_SHARE * area
        used[t] = closes[t] or (is_input[t] and not is_sheet[t])
    turned = is_misoriented(pieces.vertices, pieces.triangles, used, is_input)
    triangles, polygons = np.empty((count, 3), np.int64), np.empty((count, 2), np.int64)
    for t in range(count):
        for k in range(3):
            triangles[t, k] = pieces.triangles[t, 2 - k if turned[t] else k]
        swap = int(turned[t] and 0 <= pieces.polygons[t, 1] < given)
        polygons[t, 0], polygons[t, 1] = pieces.polygons[t, swap], pieces.polygons[t, 1 - swap]
    return triangles, polygons, is_input, is_cap, closes, is_sheet


def _is_wanted(cap: Polygon, scene: Scene) -> bool:
    """Whether a cap on extrusions is a missing roof or floor, and no second floor under eaves."""
    centre, normal, _ = fit_plane(cap.rings[0])
    return abs(normal[2]) > PLUMB and not (
        scene.is_floor.any() and centre[2] < scene.ground + AT_BASE
    )
