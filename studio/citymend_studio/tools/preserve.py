"""The Preserve tool: forces cells to be inside."""

import numpy as np

from citymend.studio_api.data import CARVED, PRESERVED, Ints
from citymend_studio.pictures.picture import DrawStyle, Layer, Picture
from citymend_studio.state.display_mesh import ray_hits
from citymend_studio.state.session import Session
from citymend_studio.tools.override import OverrideTool
from citymend_studio.tools.picking import Pick, Pointer, distinct_picks, picks_of, under

_MOST_OUTLINED = 400  # cells; the outlines of more carved ones would hide the building


class PreserveTool(OverrideTool):
    title = hint = "Preserve"
    tip = "Preserve: keep a tetrahedron or cell"
    key = "P"
    icon = "plus-box-outline"
    action = "preserve"

    def prepare(self, session: Session, picture: Picture) -> None:
        """Outline the carved cells, which can be taken back."""
        replay, target, view = session.replay, picture.target, session.view
        if not (replay and replay.cells and target) or target.kind != "cell" or view.explode:
            return
        gone = (_states(session) == CARVED) & target.within
        if gone.sum() <= _MOST_OUTLINED:
            face, cell, _ = replay.cells.sides
            edges = replay.cells.faces.take(np.unique(face[gone[cell]])).edges
            colour = DrawStyle(session.view, picture.bounds).faint_colour
            picture.layers["carved edges"] = Layer(edges, colour, depth="behind")

    def pick(self, session: Session, picture: Picture, pointer: Pointer) -> list[Pick]:
        """On a cell that stays anyway, the space in front of it comes first."""
        picks, target = under(picture, pointer), picture.target
        cells = session.replay.cells if session.replay else None
        if target is None or target.beyond is None or cells is None:
            return picks
        if picks:
            in_front = int(target.beyond[picture.hits(*pointer.ray)[0][0]])
            if in_front >= 0 and target.within[in_front] and _stays(session, picks[0].number):
                picks.insert(0, picks[0]._replace(number=in_front))
        if not session.view.explode:  # carved cells are not drawn, but the ray passes them
            triangles, _ = ray_hits(cells.faces.corners, *pointer.ray)
            passed = cells.beside[cells.faces.owners[triangles]].ravel()
            passed = passed[(passed >= 0) & target.within[passed]]
            picks += picks_of(passed.tolist(), cells.centres[passed])
        return distinct_picks(picks)


def _states(session: Session) -> Ints:
    """(c,) the state of each cell in the picture on show."""
    replay = session.replay
    assert replay is not None and replay.labelling is not None
    return replay.labelling.cells_at(
        replay.steps_done(session.view.stage, session.playback.position)
    )


def _stays(session: Session, cell: int) -> bool:
    if session.playback.ended or session.view.stage != "carving":
        return True
    return bool(_states(session)[cell] == PRESERVED)


TOOL = PreserveTool()
