"""What Preserve and Carve share: picked cells become overrides."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from citymend.studio_api.data import Override, as_point
from citymend_studio.pictures.picture import Layer, Picture
from citymend_studio.state import editing
from citymend_studio.state.names import counted
from citymend_studio.state.session import Session
from citymend_studio.tools.picking import Pick, highlight, numbers_of
from citymend_studio.tools.tool import MenuItems, Setting, Tool

RADIUS = Setting("radius", "The brush's radius", 1.5, "m", limits=(0.2, 10.0), gesture="brush")
_BOX_MARGIN = 1e-4  # of the building's extent, so that no centre lies on a stored box's face


class OverrideTool(Tool):
    """Forces cells to be inside or outside. The unit then keeps to the method on show."""

    action: Literal["preserve", "carve"]
    picks = "cell"
    settings = (RADIUS,)

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        replay, edits = session.replay, session.selection.edits
        if replay is None or replay.cells is None:
            return
        gesture = session.view.gesture if session.view.tool else "one"
        radius = RADIUS.value(session) if gesture == "brush" else 0.0
        places = np.array(session.selection.places(replay.cells.centres))
        chosen = places[numbers_of(picks)]
        added = [Override(self.action, as_point(place), radius) for place in chosen]
        # A box is stored as one override, if it holds the picked cells and no others.
        margin = np.ptp(places, axis=0) * _BOX_MARGIN
        low, high = chosen.min(axis=0) - margin, chosen.max(axis=0) + margin
        in_box = ((places >= low) & (places <= high)).all(axis=1).sum()
        if gesture == "box" and in_box == len(picks) > 1:
            added = [Override(self.action, as_point(low), corner=as_point(high))]
        kept = [old for old in edits.overrides if replace(old, action=self.action) not in added]
        what = "a brushed region" if radius else counted(len(picks), *replay.cell_names)
        edits = replace(edits, overrides=(*kept, *added))
        editing.commit(session, f"{self.title} {what}", edits, editing.options_on_show(session))

    def preview(
        self, session: Session, picture: Picture, picks: Sequence[Pick]
    ) -> dict[str, Layer]:
        numbers, cells = numbers_of(picks), session.replay.cells if session.replay else None
        if numbers and cells and session.view.gesture == "brush":
            gaps = np.linalg.norm(cells.centres[:, None] - cells.centres[numbers], axis=2)
            numbers = np.flatnonzero(gaps.min(axis=1) < RADIUS.value(session)).tolist()
        return highlight(session, picture, numbers)

    def menu_items(self, session: Session, pick: Pick) -> MenuItems:
        noun = session.replay.cell_names[0] if session.replay else "cell"
        return {f"{self.title} this {noun}": lambda: self.apply(session, [pick])}
