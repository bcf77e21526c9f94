"""The Cut tool: removes one side of a plane, which a face or three points give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.studio_api.data import Floats, PlaneCut, area_vectors
from citymend_studio.pictures.picture import Layer, Picture, plane_outline
from citymend_studio.state import editing
from citymend_studio.state.session import Session
from citymend_studio.tools.picking import Pick, Pointer, points_of, under
from citymend_studio.tools.snapping import SnappingTool, fitted_plane, own_mesh
from citymend_studio.tools.tool import Setting

POINTS = Setting("plane", "What gives the plane", 1, choices=(("A face", 1), ("Three points", 3)))
_IN_PLANE = 0.02  # metres within which a point is on neither side


class CutTool(SnappingTool):
    title = "Cut"
    tip = "Cut by the plane of a face or of three points, and keep one side"
    key = "Shift+C"
    icon = "knife"
    hint = "Click the plane, then the side to keep"
    clicks = None
    settings = (POINTS,)

    def is_complete(self, session: Session, picks: Sequence[Pick]) -> bool:
        return len(picks) > POINTS.value(session)

    def pick(self, session: Session, picture: Picture, pointer: Pointer) -> list[Pick]:
        if POINTS.value(session) == 1 and not pointer.held:
            return under(picture, pointer)
        return super().pick(session, picture, pointer)

    def anchors(self, session: Session, held: Floats) -> Floats:
        return held[: len(held) if len(held) < POINTS.value(session) else 0]

    def preview(
        self, session: Session, picture: Picture, picks: Sequence[Pick]
    ) -> dict[str, Layer]:
        """The plane, and the edges that would go."""
        layers = super().preview(session, picture, picks[: POINTS.value(session)])
        if not (found := _cut_of(session, picks)):
            return layers
        (corners, outward), colours = found, session.view.colours
        middle = picture.bounds.mean(axis=0)
        middle = middle - ((middle - corners[0]) @ outward) * outward
        edges = own_mesh(session).edges
        heights = (edges - corners[0]) @ outward
        edges, heights = (each[heights.max(axis=1) > _IN_PLANE] for each in (edges, heights))
        shares = (-heights / (np.ptp(heights, axis=1, keepdims=True) + 1e-30)).clip(0, 1)
        going = edges + shares[..., None] * (edges[:, ::-1] - edges)
        outline = plane_outline((middle, outward), picture.bounds)
        return layers | {
            "pick": Layer(
                outline[[[0, 1, 2], [0, 2, 3]], 0], colours.rgb("accent"), 0.2, depth="near"
            ),
            "pick ring": Layer(outline, colours.rgb("accent"), width=2),
            "going": Layer(going, colours.rgb("dropped"), width=3, depth="top"),
        }

    def readout(self, session: Session, picks: Sequence[Pick]) -> str:
        if len(picks) > POINTS.value(session):
            return "The outlined side goes"
        return picks[-1].snap if picks else ""

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        if not (found := _cut_of(session, picks)):
            session.events.noticed.emit("A plane needs three points that are not in one line.")
            return
        (corners, outward), edits = found, session.selection.edits
        a, b, c, keep = session.selection.places(np.vstack([corners, corners[0] - outward]))
        editing.commit(
            session, self.title, replace(edits, cuts=(*edits.cuts, PlaneCut((a, b, c), keep)))
        )


def _cut_of(session: Session, picks: Sequence[Pick]) -> tuple[Floats, Floats] | None:
    """(3, 3) points of the plane, and the unit normal towards the side that goes.

    Until a side is picked, the one with more of the unit's surface stays.
    """
    count, mesh = POINTS.value(session), own_mesh(session)
    corners = points_of(picks[:count])
    if count == 1 and picks and len(own := mesh.corners[mesh.owners == picks[0].number]):
        corners = own[np.linalg.norm(area_vectors(own), axis=1).argmax()]
    if not (plane := fitted_plane(corners)):
        return None
    point, normal = plane
    side = (points_of(picks[count:][:1]) - point).sum(axis=0) @ normal
    if abs(side) < _IN_PLANE:
        side = mesh.areas @ ((mesh.centres - point) @ normal)
    return corners, -normal if side > 0 else normal


TOOL = CutTool()
