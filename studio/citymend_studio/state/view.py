"""How the state is being looked at. None of this changes a result."""

from dataclasses import dataclass
from typing import Literal

from citymend.studio_api.data import Point, labels
from citymend_studio.theme import Theme, load_theme

Mode = Literal["city", "building", "before-after", "methods", "runs"]
Stage = Literal[
    "input", "decomposition", "tetrahedra", "carving", "growth", "cells", "shell", "labels"
]
Colouring = Literal["state", "label", "change", "confidence"]
Tool = Literal["select", "preserve", "carve", "ignore", "close", "relabel"]
Reach = Literal["one", "brush", "box"]

CARVING_STAGES: tuple[Stage, ...] = (
    "input",
    "decomposition",
    "tetrahedra",
    "carving",
    "shell",
    "labels",
)
KINETIC_STAGES: tuple[Stage, ...] = ("input", "growth", "cells", "shell", "labels")
TIMED_STAGES: tuple[Stage, ...] = ("carving", "growth")  # those that the timeline runs through


@dataclass(frozen=True, slots=True)
class Section:
    """A plane that hides what `normal` points to, `share` of the way through the building."""

    normal: Point
    share: float = 0.5


@dataclass(frozen=True, slots=True)
class View:
    """The settings of the viewport.

    Attributes:
        colouring: None for the one that suits the stage.
        explode: how far the parts are pulled apart, from 0 to 1.
        reach: whether a tool acts on one thing, on what it is brushed over, or on a box.
        brush: the brush's radius in metres.
        label: what the relabelling tool gives.
        fault: the index of the marked fault, counting the errors and then the warnings.
    """

    mode: Mode = "building"
    stage: Stage = "input"
    colouring: Colouring | None = None
    see_through: bool = False
    section: Section | None = None
    explode: float = 0.0
    textures: bool = True
    tool: Tool = "select"
    reach: Reach = "one"
    brush: float = 1.5
    label: str = labels.CLOSURE
    fault: int | None = None
    theme: str = "dark"
    palette: str = "paper"
    presenting: bool = False

    @property
    def colours(self) -> Theme:
        return load_theme(self.theme, self.palette)
