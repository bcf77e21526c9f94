"""The tools for the envelope of an IFC model. Each stands in for the tool of the same name."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from citymend.studio_api.data import Override
from citymend_studio.pictures.envelope import LEAK
from citymend_studio.pictures.picture import Layer, Picture
from citymend_studio.state import editing
from citymend_studio.state.session import Session
from citymend_studio.state.view import Stage
from citymend_studio.tools import relabel
from citymend_studio.tools.picking import Pick, Pointer, highlight
from citymend_studio.tools.tool import MenuItems, Setting, Tool

_SCOPES = (("Element", "element"), ("Whole class", "class"))
_ACTIONS = (("Ignore", "ignore"), ("Include", "include"))
SCOPE = Setting("element or class", "What a click stands for", "element", choices=_SCOPES)
ACTION = Setting("part", "Whether it takes part in the envelope", "ignore", choices=_ACTIONS)
_STEP_IN = 0.01  # metres from a face to a place within the cell beside it


class CloseLeakTool(Tool):
    """A click anywhere closes the leak whose path is nearest to the pointer."""

    hint = "Click a leak to close it"
    picks = "input"
    gestures = ("one",)

    def pick(self, session: Session, picture: Picture, pointer: Pointer) -> list[Pick]:
        model, gaps = session.selection.model, {}
        for number, fault in enumerate(session.selection.faults):
            if model and fault.code == LEAK:
                pixels = pointer.camera.project(model.to_local(fault.path), pointer.size)
                gaps[number] = np.linalg.norm(pixels - pointer.pixel, axis=1).min()
        return [Pick(number) for number in sorted(gaps, key=gaps.__getitem__)[:1]]

    def prepare(self, session: Session, picture: Picture) -> None:
        picture.target = picture.target and replace(picture.target, kind="hole")

    def accepts(self, session: Session, picture: Picture) -> bool:
        return picture.target is not None and picture.target.kind == "hole"

    def preview(
        self, session: Session, picture: Picture, picks: Sequence[Pick]
    ) -> dict[str, Layer]:
        model, faults = session.selection.model, session.selection.faults
        if model is None or not picks or picks[0].number >= len(faults):
            return {}
        dot = model.to_local([faults[picks[0].number].location])[:, None]
        return {"pick dots": Layer(dot, session.view.colours.rgb("pick"), width=18, depth="top")}

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        edits, faults = session.selection.edits, session.selection.faults
        closed = dict.fromkeys((*edits.closed, *(faults[pick.number].path[-1] for pick in picks)))
        editing.commit(session, "Close a leak", replace(edits, closed=tuple(closed)))


class TakePartTool(Tool):
    """Ignores or includes an element, or its whole class. Doing so again takes the choice back."""

    hint = "Elements"
    picks = "input"
    gestures = ("one",)
    settings = (ACTION, SCOPE)

    def preview(
        self, session: Session, picture: Picture, picks: Sequence[Pick]
    ) -> dict[str, Layer]:
        names, scope = _names(session), SCOPE.value(session)
        wanted = {names[pick.number][scope == "element"] for pick in picks}
        numbers = [k for k, name in enumerate(names) if wanted.intersection(name)]
        return highlight(session, picture, numbers, filled=True)

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        _choose(session, picks[0], ACTION.value(session), SCOPE.value(session))

    def menu_items(self, session: Session, pick: Pick) -> MenuItems:
        kind = _names(session)[pick.number][0]
        return {
            f"{verb} {what}": partial(_choose, session, pick, action, scope)
            for verb, action in _ACTIONS
            for what, scope in ((f"this {kind}", "element"), (f"every {kind}", "class"))
        }


def _names(session: Session) -> list[list[str]]:
    """The IFC class and the GlobalId of each input polygon's element."""
    polygons = session.selection.model.unit.shape.polygons if session.selection.model else ()
    return [(polygon.id or " ").split(" ", 1) for polygon in polygons]


def _choose(session: Session, pick: Pick, action: str, scope: str) -> None:
    edits, (kind, guid) = session.selection.edits, _names(session)[pick.number]
    name, what = (guid, f"an {kind}") if scope == "element" else (kind, f"every {kind}")
    lists = {"include": edits.included, "ignore": edits.excluded}
    again = name in lists[action]
    lists = {key: tuple(old for old in names if old != name) for key, names in lists.items()}
    lists[action] += () if again else (name,)
    edits = replace(edits, included=lists["include"], excluded=lists["ignore"])
    editing.commit(session, f"{'Reset' if again else action.capitalize()} {what}", edits)


class CellTool(Tool):
    """Makes the cell in front of a face of the envelope inside, or the one behind it outside."""

    picks = "result"
    gestures = ("one",)

    def __init__(self, action: Literal["preserve", "carve"], hint: str) -> None:
        self.action, self.hint = action, hint

    def stage(self, session: Session) -> Stage:
        return "shell"

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        mesh, edits = (
            session.replay.result.mesh if session.replay else None,
            session.selection.edits,
        )
        if mesh is None:
            return
        steps = mesh.unit_normals[[pick.number for pick in picks]] * _STEP_IN
        points = np.array([p.point for p in picks]) + (
            steps if self.action == "preserve" else -steps
        )
        added = (Override(self.action, place) for place in session.selection.places(points))
        edits = replace(edits, overrides=(*edits.overrides, *added))
        editing.commit(session, f"{self.action.capitalize()} a cell", edits)

    def menu_items(self, session: Session, pick: Pick) -> MenuItems:
        return {self.hint: partial(self.apply, session, [pick])}


ENVELOPE_TOOLS: dict[str, Tool] = {
    "preserve": CellTool("preserve", "Add the cell in front of a face"),
    "carve": CellTool("carve", "Take away the cell behind a face"),
    "ignore": TakePartTool(),
    "close": CloseLeakTool(),
    "relabel": relabel.TOOL,
}
