"""The Ignore tool: leaves input polygons out of the repair."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend_studio.state import editing
from citymend_studio.state.names import counted
from citymend_studio.state.session import Session
from citymend_studio.tools.picking import Pick, numbers_of
from citymend_studio.tools.tool import MenuItems, Tool


class IgnoreTool(Tool):
    title = "Ignore a face"
    tip = "Leave an input face out of the repair"
    key = "I"
    icon = "eye-off-outline"
    hint = "Ignore"
    picks = "input"

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        """If all the polygons are left out already, they are taken back. Drawn ones go."""
        model, edits = session.selection.model, session.selection.edits
        if model is None:
            return
        first, numbers = model.mesh.count, numbers_of(picks)
        drawn = tuple(face for n, face in enumerate(edits.drawn, first) if n not in numbers)
        if max(numbers) >= first + len(edits.drawn):
            session.events.noticed.emit("Another edit made that face: undo the edit to remove it.")
        erased, edits = len(edits.drawn) - len(drawn), replace(edits, drawn=drawn)
        points = np.array([model.mesh.place_on(n) for n in numbers if n < first]).reshape(-1, 3)
        places = session.selection.places(points)
        kept = tuple(place for place in edits.ignored if place not in places)
        faces = counted(len(places) + erased, "face")
        if set(places) <= set(edits.ignored):
            editing.commit(session, f"Take back {faces}", replace(edits, ignored=kept))
        else:
            editing.commit(session, f"Ignore {faces}", replace(edits, ignored=(*kept, *places)))

    def menu_items(self, session: Session, pick: Pick) -> MenuItems:
        return {"Ignore this face, or take it back": lambda: self.apply(session, [pick])}


TOOL = IgnoreTool()
