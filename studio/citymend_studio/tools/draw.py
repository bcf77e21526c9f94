"""The Draw tool: adds a face, corner by corner."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.studio_api.data import DrawnFace, Floats
from citymend_studio.pictures.picture import Layer, Picture, Plane
from citymend_studio.state import editing
from citymend_studio.state.display_mesh import convex_mesh
from citymend_studio.state.session import Session
from citymend_studio.tools.picking import Pick, points_of
from citymend_studio.tools.relabel import LABELS
from citymend_studio.tools.snapping import UP, SnappingTool, fitted_plane, ground_level, is_at
from citymend_studio.tools.tool import Setting

LABEL = Setting("new label", "The face's label", None, choices=(("By its slope", None), *LABELS))


class DrawTool(SnappingTool):
    title = "Draw a face"
    tip = "Draw a face by its corners. Two corners give a wall down to the ground"
    key = "Y"
    icon = "vector-polygon"
    hint = "Click the corners, then Enter"
    clicks = None
    settings = (LABEL,)

    def is_complete(self, session: Session, picks: Sequence[Pick]) -> bool:
        """A click on the first corner closes the ring."""
        return len(picks) > 3 and picks[0].point == picks[-1].point

    def guides(self, session: Session, held: Floats) -> Floats:
        """Three corners also suggest the fourth of a parallelogram."""
        fourth = [held[0] - held[1] + held[2]] if len(held) == 3 else []
        return np.vstack([super().guides(session, held), *fourth])

    def free_plane(self, session: Session, held: Floats) -> Plane:
        """That of the corners so far. Two corners give an upright one."""
        upright = np.vstack([held, held[:1] + UP])
        return fitted_plane(held) or fitted_plane(upright) or super().free_plane(session, held)

    def keeps_plane(self, held: Floats) -> bool:
        return fitted_plane(held) is not None

    def preview(
        self, session: Session, picture: Picture, picks: Sequence[Pick]
    ) -> dict[str, Layer]:
        face, colour = convex_mesh([_ring(session, picks)]), session.view.colours.rgb("added")
        return super().preview(session, picture, picks) | {
            "pick": Layer(face.corners, colour, 0.5, depth="near"),
            "pick ring": Layer(face.edges, colour, width=2, depth="near"),
        }

    def readout(self, session: Session, picks: Sequence[Pick]) -> str:
        lengths = np.linalg.norm(np.diff(points_of(picks[-2:]), axis=0), axis=1)
        return " · ".join([*(pick.snap for pick in picks[-1:]), *(f"{n:.2f} m" for n in lengths)])

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        ring, edits = _ring(session, picks), session.selection.edits
        if fitted_plane(ring) is None:
            session.events.noticed.emit("A face needs three corners that are not in one line.")
            return
        face = DrawnFace(tuple(session.selection.places(ring)), LABEL.value(session))
        editing.commit(session, self.title, replace(edits, drawn=(*edits.drawn, face)))


def _ring(session: Session, picks: Sequence[Pick]) -> Floats:
    """The corners, each once. Two are the top of a wall that stands on the ground."""
    ring = points_of(picks)
    if len(ring) == 2:
        ring = np.vstack([ring, ring[::-1] * (1 - UP) + UP * ground_level(session)])
    return ring[~is_at(ring, np.roll(ring, 1, axis=0))]


TOOL = DrawTool()
