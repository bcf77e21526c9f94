"""Pictures of the space around a building: its tetrahedra as they are carved, or kinetic cells."""

from collections.abc import Sequence

import numpy as np

from citymend.pipeline.label.carving import codes
from citymend.pipeline.label.carving import record as trace
from citymend.pipeline.label.carving.record import Carving
from citymend.studio_api.data import Bools, Floats, Ints
from citymend_studio.pictures.picture import (
    GLASS,
    DrawStyle,
    Layer,
    LegendEntry,
    PickTarget,
    Picture,
)
from citymend_studio.pictures.surfaces import ANCHOR, PRESERVED, label_entry, polygons_picture
from citymend_studio.state.city import UnitModel
from citymend_studio.state.replay_data import CellMesh
from citymend_studio.state.view import Colouring

_CANDIDATE: LegendEntry = ("candidate", "Candidate")
_DECIDING: LegendEntry = ("deciding", "Being decided")
_INNER: LegendEntry = ("neutral", "Not reached")


def cells_picture(
    cells: CellMesh,
    kept: Bools,
    colours: Floats,
    firm: Bools | None,
    style: DrawStyle,
    size: float = 1.0,
) -> Picture:
    """The cells that are kept. A section takes whole cells away, so that each stays pickable.

    Args:
        colours: (s, 3) one for each of `cells.sides`.
        firm: (s,) the sides that stay opaque in a see-through view.
        size: below 1, each cell is drawn that much smaller, so that the inner ones show.
    """
    picture, view = style.picture(), style.view
    face, cell, beyond = cells.sides
    in_view = picture.shows(cells.centres)
    shown = np.append(kept & in_view, False)
    offsets = style.spread(cells.centres)
    apart = view.explode > 0 or size < 1
    outer = shown[cell] & (apart | ~shown[beyond])
    reachable = np.flatnonzero(shown[cell] if view.see_through else outer)
    mesh = cells.faces.take(face[reachable])
    if apart:
        mesh = mesh.shrunk(cells.centres[cell[reachable]], size).shifted(offsets[cell[reachable]])
    drawn, tints = outer[reachable][mesh.owners], colours[reachable][mesh.owners]
    solid = np.full(len(drawn), not view.see_through)
    if view.see_through and firm is not None:
        solid = firm[reachable][mesh.owners]
    picture.layers["cells"] = Layer(mesh.corners[solid], tints[solid], depth="behind")
    glass = drawn & ~solid
    picture.layers["glass"] = Layer(mesh.corners[glass], tints[glass], GLASS, depth="behind")
    picture.layers["cell edges"] = Layer(
        mesh.edges[outer[reachable][mesh.edge_owners]], style.edge_colour
    )
    centres = cells.centres + offsets
    picture.target = PickTarget("cell", mesh, cell[reachable], centres, in_view, beyond[reachable])
    return picture


def decomposition_picture(
    model: UnitModel, carving: Carving, cells: CellMesh, colouring: Colouring, style: DrawStyle
) -> Picture:
    anchors = np.flatnonzero(carving.workpiece.is_anchor)
    keys, numbers = _anchor_keys(model, carving, colouring)
    return polygons_picture(cells.faces.take(anchors), [keys[i] for i in numbers[anchors]], style)


def carving_picture(
    model: UnitModel,
    carving: Carving,
    cells: CellMesh,
    position: int | None,
    colouring: Colouring,
    style: DrawStyle,
) -> Picture:
    """The membrane as step `position` is decided; for None, all the tetrahedra, drawn apart."""
    steps = min(position or 0, len(carving))
    states, faces = carving.tetrahedra_at(steps), carving.faces_at(steps)
    face, cell, _ = cells.sides
    keys, numbers = _anchor_keys(model, carving, colouring)
    anchor = carving.workpiece.is_anchor[face]
    held = (faces[face] == trace.PRESERVED) | (states[cell] == codes.PRESERVED)
    others = np.select([held, faces[face] == trace.CANDIDATE], [0, 1], 2)
    sides = np.where(anchor, numbers[face], len(keys) + others)
    keys = [*keys, ("added", "Added") if colouring == "change" else PRESERVED, _CANDIDATE, _INNER]
    table = style.theme.table(name for name, _ in keys)
    size = 0.75 if position is None else 1.0
    picture = cells_picture(cells, states != codes.CARVED, table[sides], anchor, style, size)
    inside_shows = position is None or style.view.explode or style.view.section
    picture.legend = keys if inside_shows else keys[:-1]
    sheets = np.flatnonzero(faces == trace.SHEET)
    if len(sheets):
        loose = cells.faces.take(sheets)
        loose = loose.shifted(style.spread(loose.centres))
        picture.layers["sheets"] = Layer(
            loose.corners, table[numbers[sheets]], depth="behind", cut=True
        )
        picture.layers["edges"] = Layer(loose.edges, style.edge_colour, cut=True)
    if position is not None:
        picture.legend = [*picture.legend, _DECIDING]
        if steps < len(carving):
            picture.layers |= marked_cells(cells, carving.step(steps).tetrahedra, "deciding", style)
    return picture


def marked_cells(
    cells: CellMesh, numbers: Sequence[int], colour: str, style: DrawStyle
) -> dict[str, Layer]:
    """Some cells in one colour, with an outline that shows through whatever hides them."""
    face, cell, _ = cells.sides
    own = np.isin(cell, numbers)
    mesh = cells.faces.take(face[own]).shifted(style.spread(cells.centres[cell[own]]))
    rgb = style.theme.rgb(colour)
    return {
        colour: Layer(mesh.corners, rgb, 1.0 if colour == "deciding" else 0.4),
        f"{colour} edges": Layer(mesh.edges, rgb * 0.85, width=2, depth="top"),
    }


def _anchor_keys(
    model: UnitModel, carving: Carving, colouring: Colouring
) -> tuple[list[LegendEntry], Ints]:
    """The keys that anchor triangles have, and (f,) the number of each face's."""
    sources = carving.workpiece.face_sources
    if colouring != "label":
        return [("neutral", "Input") if colouring == "change" else ANCHOR], np.zeros_like(sources)
    own = [label_entry(polygon.label) for polygon in model.unit.shape.polygons]
    keys = sorted(set(own))
    return keys, np.array([keys.index(key) for key in own] + [0])[sources]
