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
Colouring = str  # `state`, `label`, `change`, `votes` or `shared walls`; `status` or a measure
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
class Quiz:
    """Where a student stands in “Your turn”.

    Attributes:
        number: that of the question, from 0.
        preserves: whether they have chosen to preserve, and have yet to name the constraint.
        verdict: on their answer to this question, once it is whole.
    """

    number: int = 0
    points: int = 0
    possible: int = 0
    preserves: bool = False
    verdict: str = ""


@dataclass(frozen=True, slots=True)
class View:
    """The settings of the viewport.

    Attributes:
        rejected_carving: whether to show the carving, where the graph cut was taken instead.
        colouring: None for the one that suits the stage.
        explode: how far the parts are pulled apart, from 0 to 1.
        ghosts: whether the neighbours, the other parts and the installations are drawn.
        tool: the name of the tool in hand, and `tool_settings` the values that a person has set.
        gesture: whether a tool acts on one thing, on what it is brushed over, on a box, or on
            both ends of a drag.
        fault: the index of the marked fault, counting the errors and then the warnings.
        fault_group: the faults that are marked with it.
        change: the index of the marked one of the result's changed places.
        stop: the index of the lesson's stop whose words are on show.
        turns_to_damage: whether the camera opens on the side of a building that has changed.
    """

    mode: Mode = "building"
    stage: Stage = "input"
    rejected_carving: bool = False
    colouring: Colouring | None = None
    see_through: bool = False
    section: Section | None = None
    explode: float = 0.0
    textures: bool = True
    ghosts: bool = True
    tool: str | None = None
    tool_settings: Mapping[str, Any] = field(default_factory=dict)
    gesture: Gesture = "one"
    fault: int | None = None
    fault_group: tuple[int, ...] = ()
    change: int | None = None
    stop: int | None = None
    quiz: Quiz | None = None
    turns_to_damage: bool = True
    theme: str = "dark"
    palette: str = "paper"
    presenting: bool = False

    @property
    def marked_faults(self) -> tuple[int, ...]:
        if self.fault is None:
            return ()
        return self.fault_group if self.fault in self.fault_group else (self.fault,)

    @property
    def colours(self) -> Theme:
        return load_theme(self.theme, self.palette)
