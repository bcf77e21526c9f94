"""The settings of the view: its mode, stage, colouring and tool. None changes a result."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from citymend.studio_api.data import Point
from citymend_studio.theme import Theme, load_theme

Mode = Literal["city", "building", "before-after", "methods", "runs", "readings"]
Stage = Literal[
    "input", "decomposition", "tetrahedra", "carving", "growth", "votes", "cut", "shell", "labels"
]
Colouring = Literal["state", "label", "change", "votes"]
Gesture = Literal["one", "brush", "box", "drag"]

_FIRST: tuple[Stage, ...] = ("input", "decomposition", "tetrahedra")
CARVING_STAGES: tuple[Stage, ...] = (*_FIRST, "carving", "shell", "labels")
GRAPH_CUT_STAGES: tuple[Stage, ...] = (*_FIRST, "votes", "cut", "shell", "labels")
KINETIC_STAGES: tuple[Stage, ...] = ("input", "growth", "votes", "cut", "shell", "labels")
MOST_STAGES = len(GRAPH_CUT_STAGES)


def timed_stage(stages: tuple[Stage, ...]) -> Stage:
    """The one of a method's stages that the timeline runs through."""
    return "growth" if "growth" in stages else labelling_stage(stages)


def labelling_stage(stages: tuple[Stage, ...]) -> Stage:
    """The one of a method's stages in which the cells become inside or outside."""
    return "cut" if "cut" in stages else "carving"


@dataclass(frozen=True, slots=True)
class Section:
    """A plane that hides what `normal` points to, `share` of the way through the building."""

    normal: Point
    share: float = 0.5


@dataclass(frozen=True, slots=True)
class View:
    """The settings of the viewport.

    Attributes:
        rejected_carving: whether to show the carving, where the graph cut was taken instead.
        colouring: None for the one that suits the stage.
        explode: how far the parts are pulled apart, from 0 to 1.
        tool: the name of the tool in hand, and `tool_settings` the values that a person has set.
        gesture: whether a tool acts on one thing, on what it is brushed over, on a box, or on
            both ends of a drag.
        fault: the index of the marked fault, counting the errors and then the warnings.
    """

    mode: Mode = "building"
    stage: Stage = "input"
    rejected_carving: bool = False
    colouring: Colouring | None = None
    see_through: bool = False
    section: Section | None = None
    explode: float = 0.0
    textures: bool = True
    tool: str | None = None
    tool_settings: Mapping[str, Any] = field(default_factory=dict)
    gesture: Gesture = "one"
    fault: int | None = None
    theme: str = "dark"
    palette: str = "paper"
    presenting: bool = False

    @property
    def colours(self) -> Theme:
        return load_theme(self.theme, self.palette)
