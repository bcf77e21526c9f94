"""The Extend tool: grows input polygons in their planes until they meet others."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from citymend.studio_api.compute import extension_of
from citymend.studio_api.data import Floats, Polygon
from citymend_studio.pictures.picture import Layer, Picture
from citymend_studio.state import editing
from citymend_studio.state.display_mesh import DisplayMesh, convex_mesh
from citymend_studio.state.names import counted
from citymend_studio.state.session import Session
from citymend_studio.tools.picking import Pick
from citymend_studio.tools.tool import MenuItems, Tool

_MOST_PREVIEWED = 8  # faces; each costs milliseconds


class ExtendTool(Tool):
    title = "Extend a face"
    tip = "Grow a face in its plane until it meets others"
    key = "Shift+E"
    icon = "arrow-expand"
    hint = "Extend"
    picks = "input"

    def preview(
        self, session: Session, picture: Picture, picks: Sequence[Pick]
    ) -> dict[str, Layer]:
        gains, colour = convex_mesh(_gains(session, picks)), session.view.colours.rgb("added")
        return super().preview(session, picture, picks) | {
            "gain": Layer(gains.corners, colour, 0.5, depth="near"),
            "pick ring": Layer(gains.edges, colour, width=2, depth="top"),
        }

    def readout(self, session: Session, picks: Sequence[Pick]) -> str:
        if not picks or len(picks) > _MOST_PREVIEWED:
            return ""
        area = convex_mesh(_gains(session, picks)).areas.sum()
        return f"Grows by {area:.2f} m²" if area else "It has no open edge that meets anything"

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        model, edits = session.input_model, session.selection.edits
        if model is None:
            return
        places = session.selection.places(np.array([model.mesh.place_on(p.number) for p in picks]))
        extended = tuple(dict.fromkeys((*edits.extended, *places)))
        editing.commit(
            session, f"Extend {counted(len(places), 'face')}", replace(edits, extended=extended)
        )

    def menu_items(self, session: Session, pick: Pick) -> MenuItems:
        is_edited = (
            session.view.mode == "building" or session.input_model is session.selection.model
        )
        return {"Extend this face": lambda: self.apply(session, [pick])} if is_edited else {}


def _gains(session: Session, picks: Sequence[Pick]) -> list[Floats]:
    if (model := session.input_model) is None:
        return []
    polygons, numbers = model.unit.shape.polygons, [p.number for p in picks[:_MOST_PREVIEWED]]
    return [ring for n in numbers for ring in _gained(polygons[n], model.mesh, n)]


@lru_cache(maxsize=2 * _MOST_PREVIEWED)
def _gained(polygon: Polygon, mesh: DisplayMesh, number: int) -> list[Floats]:
    """The outer ring of each region that a polygon of a mesh would gain."""
    return [rings[0] for rings in extension_of(polygon.rings, mesh.corners[mesh.owners != number])]


TOOL = ExtendTool()
