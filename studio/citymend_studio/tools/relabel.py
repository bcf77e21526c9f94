"""The Relabel tool: gives polygons of the result a semantic surface type."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from citymend.studio_api.data import Relabel, labels
from citymend_studio.pictures.picture import Picture
from citymend_studio.state import editing
from citymend_studio.state.names import counted, label_name
from citymend_studio.state.session import Session
from citymend_studio.tools.picking import Pick
from citymend_studio.tools.tool import MenuItems, Setting, Tool

_CHOICES = tuple((label_name(name), name) for name in (*labels.BOUNDARIES, *labels.OPENINGS))
LABEL = Setting("label", "The label to give", labels.CLOSURE, choices=_CHOICES)


class RelabelTool(Tool):
    title = "Relabel"
    tip = "Give surfaces of the result a label"
    key = "R"
    icon = "tag-outline"
    hint = "Label"
    picks = "result"
    settings = (LABEL,)

    def prepare(self, session: Session, picture: Picture) -> None:
        """Take the textures off, which would hide the labels' colours."""
        picture.layers = {name: each for name, each in picture.layers.items() if each.image is None}

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        _relabel(session, picks, LABEL.value(session))

    def menu_items(self, session: Session, pick: Pick) -> MenuItems:
        return {
            f"Label as {text.lower()}": partial(_relabel, session, [pick], label)
            for text, label in _CHOICES
        }


def _relabel(session: Session, picks: Sequence[Pick], label: str) -> None:
    mesh, edits = session.replay.result.mesh if session.replay else None, session.selection.edits
    if mesh is None:
        return
    places = session.selection.places(np.array([mesh.place_on(pick.number) for pick in picks]))
    kept = [old for old in edits.labels if old.place not in places]
    given = (*kept, *(Relabel(place, label) for place in places))
    title = f"Label {counted(len(places), 'surface')} as {label_name(label).lower()}"
    editing.commit(session, title, replace(edits, labels=given))


TOOL = RelabelTool()
