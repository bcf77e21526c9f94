"""Pictures of a cell complex, of tetrahedra or kinetic cells: its votes, and its labelling."""

from collections.abc import Sequence

import numpy as np

from citymend.studio_api import data
from citymend.studio_api.data import Bools, Floats, Ints, Labelling
from citymend_studio.pictures.picture import (
    GLASS,
    VOTE_SCALE,
    DrawStyle,
    Layer,
    LegendEntry,
    PickTarget,
    Picture,
)
from citymend_studio.pictures.surfaces import ANCHOR, PRESERVED, label_entry, polygons_picture
from citymend_studio.state.city import UnitModel
from citymend_studio.state.replay_data import CellMesh, ReplayData
from citymend_studio.state.view import Colouring

_APART = 0.75  # the size at which cells are drawn so that the inner ones show
_GUIDES = {data.CAP: ("added", "Cap"), data.EXTRUSION: ("reshaped", "Extrusion")}
# A face that is not input: on a preserved cell, on the membrane, and between undecided cells.
_CARVING_FACES = [PRESERVED, ("candidate", "Candidate"), ("neutral", "Not reached")]
_CUT_FACES = [("preserved", "Inside"), ("neutral", "Undecided"), ("neutral", "Undecided")]


def decomposition_picture(
    model: UnitModel, cells: CellMesh, labelling: Labelling, colouring: Colouring, style: DrawStyle
) -> Picture:
    """The anchor triangles, with the caps and extrusions that help the labeller."""
    anchors = np.flatnonzero(cells.is_input)
    entries, numbers = _input_entries(model, labelling, colouring)
    shown = [entries[i] for i in numbers[anchors]]
    picture = polygons_picture(cells.faces.take(anchors), shown, style)
    for kind, (colour, name) in _GUIDES.items():
        faces = cells.faces.take(np.flatnonzero(labelling.partition.face_kinds == kind))
        if faces.count:
            corners = faces.shifted(style.spread(faces.centres)).corners
            picture.layers[name] = Layer(corners, style.theme.rgb(colour), 0.5, cut=True)
            picture.legend.append((colour, name))
    return picture


def votes_picture(cells: CellMesh, votes: Floats, style: DrawStyle) -> Picture:
    """The cells on the colour scale of their votes. Those voted outside are seen through."""
    colours = style.theme.vote_colours(votes)[cells.sides[1]]
    solid = (votes > 0) | bool(style.view.explode)
    picture = _cells_picture(cells, solid, colours, np.zeros(len(colours), bool), style)
    _add_glass(picture, cells, ~solid, colours, style)
    picture.legend = [VOTE_SCALE]
    return picture


def labelling_picture(
    model: UnitModel, replay: ReplayData, steps: int | None, colouring: Colouring, style: DrawStyle
) -> Picture:
    """The cells that are left after some steps; for None, all the cells, drawn apart."""
    cells, labelling, view = replay.cells, replay.labelling, style.view
    assert cells is not None and labelling is not None
    face, cell, _ = cells.sides
    deciding = labelling.step(steps) if steps is not None and steps < len(labelling) else None
    states, faces = labelling.cells_at(steps or 0), labelling.faces_at(steps or 0)
    entries, numbers = _input_entries(model, labelling, colouring)
    held = (faces[face] == data.PRESERVED_FACE) | (states[cell] == data.PRESERVED)
    others = np.select([held, faces[face] == data.CANDIDATE_FACE], [0, 1], 2)
    sides = np.where(cells.is_input[face], numbers[face], len(entries) + others)
    entries += _CUT_FACES if replay.carving is None else _CARVING_FACES
    if colouring == "change":
        entries[-3] = ("added", "Added")
    table = style.theme.table(name for name, _ in entries)
    colours, legend = table[sides], entries
    if not (steps is None or view.explode or view.section):
        legend = entries[: -1 if deciding or replay.carving is not None else -2]
    if colouring == "votes" and replay.votes is not None:
        colours, legend = style.theme.vote_colours(replay.votes)[cell], [VOTE_SCALE]

    kept = (states != data.CARVED) & cells.can_be_inside
    at_once = replay.carving is None  # a graph cut's step takes so many cells as to hide all else
    if at_once and deciding and deciding.action == "carved":
        kept = labelling.inside
    size = _APART if steps is None else 1.0
    picture = _cells_picture(cells, kept, colours, cells.is_input[face], style, size)
    picture.legend = list(dict.fromkeys(legend))
    sheets = np.flatnonzero((faces == data.SHEET_FACE) & cells.is_input)
    if len(sheets):
        loose = cells.faces.take(sheets)
        loose = loose.shifted(style.spread(loose.centres))
        tints = table[numbers[sheets]][loose.owners]
        picture.layers["sheets"] = Layer(loose.corners, tints, depth="behind", cut=True)
        picture.layers["edges"] = Layer(loose.edges, style.edge_colour, cut=True)
    if steps is not None and not at_once:
        picture.legend.append(("deciding", "Being decided"))
        if deciding:
            # A student is asked about the candidate alone, and has to see its triangles' colours.
            asked = view.quiz and not view.quiz.verdict
            own, opacity = (deciding.cells[:1], 0.3) if asked else (deciding.cells, 1.0)
            picture.layers |= marked_cells(cells, own, "deciding", style, opacity)
    elif deciding and deciding.action == "carved":
        red = np.broadcast_to(style.theme.rgb("deciding"), colours.shape)
        _add_glass(picture, cells, ~kept, red, style)
        picture.legend.append(("deciding", "Being cut away"))
    return picture


def marked_cells(
    cells: CellMesh, numbers: Sequence[int], colour: str, style: DrawStyle, opacity: float = 0.4
) -> dict[str, Layer]:
    """Some cells in one colour, with an outline that shows through whatever hides them."""
    face, cell, _ = cells.sides
    own = np.isin(cell, numbers)
    mesh = cells.faces.take(face[own]).shifted(style.spread(cells.centres[cell[own]]))
    rgb = style.theme.rgb(colour)
    return {
        colour: Layer(mesh.corners, rgb, opacity),
        f"{colour} edges": Layer(mesh.edges, rgb * 0.85, width=2, depth="top"),
    }


def _cells_picture(
    cells: CellMesh, kept: Bools, colours: Floats, firm: Bools, style: DrawStyle, size: float = 1.0
) -> Picture:
    """The (c,) cells that are kept. A section takes whole cells away, so each stays pickable.

    Args:
        colours: (s, 3) one for each of `cells.sides`.
        firm: (s,) the sides that stay opaque in a see-through view.
        size: below 1, each cell is drawn that much smaller.
    """
    picture, view = style.picture(), style.view
    face, cell, beyond = cells.sides
    within = picture.shows(cells.centres) & cells.can_be_inside
    shown = np.append(kept & within, False)
    offsets = style.spread(cells.centres)
    apart = view.explode > 0 or size < 1
    outer = shown[cell] & (apart | ~shown[beyond])
    reachable = np.flatnonzero(shown[cell] if view.see_through else outer)
    mesh = cells.faces.take(face[reachable])
    if apart:
        mesh = mesh.shrunk(cells.centres[cell[reachable]], size).shifted(offsets[cell[reachable]])
    side = reachable[mesh.owners]
    opaque = firm[side] | (not view.see_through)
    glass = outer[side] & ~opaque
    picture.layers["cells"] = Layer(mesh.corners[opaque], colours[side[opaque]], depth="behind")
    picture.layers["glass"] = Layer(
        mesh.corners[glass], colours[side[glass]], GLASS, depth="behind"
    )
    edges = mesh.edges[outer[reachable[mesh.edge_owners]]]
    picture.layers["cell edges"] = Layer(edges, style.edge_colour)
    centres = cells.centres + offsets
    picture.target = PickTarget("cell", mesh, cell[reachable], centres, within, beyond[reachable])
    return picture


def _add_glass(
    picture: Picture, cells: CellMesh, chosen: Bools, colours: Floats, style: DrawStyle
) -> None:
    """Add the outer faces of (c,) chosen cells as glass, in the (s, 3) colours of their sides."""
    face, cell, beyond = cells.sides
    there = np.append(cells.can_be_inside & picture.shows(cells.centres), False)
    outer = np.flatnonzero(chosen[cell] & there[cell] & ~there[beyond])
    mesh = cells.faces.take(face[outer]).shifted(style.spread(cells.centres[cell[outer]]))
    tints = colours[outer]
    picture.layers["outside"] = Layer(mesh.corners, tints[mesh.owners], GLASS, depth="back")
    picture.layers["outside edges"] = Layer(mesh.edges, tints[mesh.edge_owners], depth="back")


def _input_entries(
    model: UnitModel, labelling: Labelling, colouring: Colouring
) -> tuple[list[LegendEntry], Ints]:
    """The legend entries of the faces that are input, and (f,) the number of each face's."""
    sources = labelling.partition.face_sources
    if colouring != "label":
        return [("neutral", "Input") if colouring == "change" else ANCHOR], np.zeros_like(sources)
    own = [label_entry(polygon.label) for polygon in model.unit.shape.polygons]
    entries = sorted(set(own))
    return entries, np.array([entries.index(entry) for entry in own] + [0])[sources]
