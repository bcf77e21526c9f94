"""The Ground tool: stands the selected units on a height that is typed or picked."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.studio_api.data import file_height
from citymend_studio.pictures.picture import Layer, Picture, plane_outline
from citymend_studio.state import editing
from citymend_studio.state.session import Session
from citymend_studio.tools.picking import Pick, Pointer
from citymend_studio.tools.snapping import GHOST_FACE, UP, SnappingTool, ghost_mesh, own_mesh
from citymend_studio.tools.tool import Setting, typed_numbers

HEIGHT = Setting("ground", "Height", "")


class GroundTool(SnappingTool):
    title = "Set the ground"
    tip = "Drop walls to a height: a neighbour's ground, a point's, or one that you type"
    key = "Z"
    icon = "arrow-collapse-down"
    hint = "Click a neighbour or a point, or type"
    settings = (HEIGHT,)

    def pick(self, session: Session, picture: Picture, pointer: Pointer) -> list[Pick]:
        """Empty space has no height of its own."""
        return [pick for pick in super().pick(session, picture, pointer) if pick.snap != "Level"]

    def preview(
        self, session: Session, picture: Picture, picks: Sequence[Pick]
    ) -> dict[str, Layer]:
        """The level, and the walls below the edges that only one polygon has."""
        if not picks:
            return {}
        level, edges = UP * _level(session, picks[-1]), own_mesh(session).edges
        middles = edges.sum(axis=1).round(2) + 0.0
        _, which, counts = np.unique(middles, axis=0, return_inverse=True, return_counts=True)
        tops = edges[(counts[which] == 1) & (edges[:, :, 2].max(axis=1) > level[2])]
        quads = np.concatenate([tops, tops[:, ::-1] * (1 - UP) + level], axis=1)
        walls, colours = quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3), session.view.colours
        outline = plane_outline(
            (picture.bounds.mean(axis=0) * (1 - UP) + level, UP), picture.bounds
        )
        return super().preview(session, picture, picks[-1:]) | {
            "pick": Layer(walls, colours.rgb("added"), 0.5, depth="near"),
            "pick ring": Layer(outline, colours.rgb("accent"), width=2, depth="near"),
        }

    def readout(self, session: Session, picks: Sequence[Pick]) -> str:
        if not picks:
            return ""
        what = "The neighbour's ground" if picks[-1].snap == GHOST_FACE else picks[-1].snap
        return f"{what} · {_height(session, picks[-1]):g}"

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        _set_ground(session, _height(session, picks[-1]))

    def enter(self, session: Session, text: str, picks: Sequence[Pick]) -> None:
        advice = "Type one height, in the file's coordinates."
        _set_ground(session, *typed_numbers(text, 1, advice))


def _level(session: Session, pick: Pick) -> float:
    """The local height of a pick. A neighbour's face stands for its lowest point."""
    if pick.snap != GHOST_FACE:
        return pick.point[2]
    ghosts = ghost_mesh(session)
    return float(ghosts.edges[ghosts.edge_owners == pick.number, :, 2].min())


def _height(session: Session, pick: Pick) -> float:
    assert session.selection.model is not None
    return round(file_height(session.selection.model.unit.frame, _level(session, pick)), 6)


def _set_ground(session: Session, height: float) -> None:
    HEIGHT.set(session, f"{height:.12g}")
    title, rows = f"Set the ground to {height:g}", session.selection.rows
    editing.commit_each(session, title, rows, lambda _, edits: replace(edits, ground=height))


TOOL = GroundTool()
