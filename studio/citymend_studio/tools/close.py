"""The Close tool: caps holes of the input, picked by their boundary loops."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.studio_api.data import Floats, Point, as_point
from citymend_studio.pictures.picture import PickTarget, Picture
from citymend_studio.pictures.surfaces import HOLE
from citymend_studio.state import editing
from citymend_studio.state.display_mesh import convex_mesh
from citymend_studio.state.names import counted
from citymend_studio.state.session import Session
from citymend_studio.tools.picking import Pick, Pointer, distinct_picks, under
from citymend_studio.tools.tool import Tool

_PICK_RADIUS = 14  # pixels within which a boundary loop is picked


class CloseTool(Tool):
    title = "Close a hole"
    tip = "Close a hole of the input"
    key = "H"
    icon = "bandage"
    hint = "Click the boundary of a hole to close it"
    picks = "hole"
    gestures = ("one",)

    def prepare(self, session: Session, picture: Picture) -> None:
        """Make the holes pickable in place of the polygons. Each has the number of its fault."""
        model, faults = session.selection.model, session.selection.faults
        if model is None:
            return
        holes = np.flatnonzero([fault.code == HOLE and len(fault.path) > 2 for fault in faults])
        caps = convex_mesh([model.to_local(faults[i].path) for i in holes])
        picture.target = PickTarget("hole", caps, holes, caps.centres, np.ones(len(holes), bool))

    def pick(self, session: Session, picture: Picture, pointer: Pointer) -> list[Pick]:
        """The hole whose loop passes near the pointer, then those that it points through."""
        if (target := picture.target) is None:
            return []
        edges = target.mesh.edges
        start, end = (pointer.camera.project(edges[:, i], pointer.size) for i in (0, 1))
        along = end - start
        shares = ((pointer.pixel - start) * along).sum(axis=1) / ((along**2).sum(axis=1) + 1e-9)
        gaps = np.linalg.norm(start + shares.clip(0, 1)[:, None] * along - pointer.pixel, axis=1)
        near = [
            Pick(int(target.numbers[target.mesh.edge_owners[i]]), as_point(edges[i, 0]))
            for i in np.argsort(gaps)[:1]
            if gaps[i] < _PICK_RADIUS
        ]
        return distinct_picks(near + under(picture, pointer))

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        edits, faults = session.selection.edits, session.selection.faults
        places = [_point_on_loop(np.array(faults[pick.number].path)) for pick in picks]
        closed = tuple(dict.fromkeys((*edits.closed, *places)))
        title = f"Close {counted(len(places), 'hole')}"
        editing.commit(session, title, replace(edits, closed=closed))


def _point_on_loop(path: Floats) -> Point:
    """The middle of a loop's longest edge, which no other loop comes as near to."""
    longest = np.linalg.norm(np.diff(path, axis=0), axis=1).argmax()
    return as_point(path[longest : longest + 2].mean(axis=0))


TOOL = CloseTool()
