"""The tools that edit a building. Menus, buttons, keys and picking all follow from `TOOLS`.

To add one, write a module here that defines `TOOL`, an instance of a `tool.Tool` subclass, and
list the module's name below.
"""

from importlib import import_module

from citymend_studio.state import playing
from citymend_studio.state.session import Session
from citymend_studio.tools.envelope import ENVELOPE_TOOLS
from citymend_studio.tools.tool import Tool

_MODULES = (
    "preserve",
    "carve",
    "ignore",
    "close",
    "relabel",
    "draw",
    "move",
    "ground",
    "extend",
    "cut",
    "measure",
)

TOOLS: dict[str, Tool] = {name: import_module(f"{__name__}.{name}").TOOL for name in _MODULES}


def offered(session: Session) -> dict[str, Tool]:
    """The tools for the selected unit. The envelope of IFC has its own, under the same keys."""
    return ENVELOPE_TOOLS if session.selection.is_envelope else TOOLS


def in_hand(session: Session) -> Tool | None:
    return offered(session).get(session.view.tool or "")


def take(session: Session, name: str) -> None:
    """Take a tool, and show the stage on which it works."""
    tool, view = offered(session)[name], session.view
    playing.pause(session)
    on_cells = tool.picks == "cell"
    rejected = session.replay is not None and session.replay.is_rejected
    session.set_view(mode="building", rejected_carving=on_cells and rejected)
    stage = tool.stage(session)
    arriving = view.stage != stage or view.mode not in ("building", "runs")
    if on_cells and arriving:
        session.playback.seek(session.playback.length)
    gesture = view.gesture if view.gesture in tool.gestures else tool.gestures[0]
    explode = 0.0 if tool.picks == "point" else view.explode
    session.set_view(tool=name, gesture=gesture, stage=stage, fault=None, explode=explode)
