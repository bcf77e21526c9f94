"""Lessons and their stops, and the samples and the lessons that ship with the studio."""

import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import citymend_assets
from citymend.studio_api.data import DEFAULTS, Options, Point
from citymend.studio_api.files import from_plain
from citymend_studio.state.view import Colouring, Mode, Section, Stage

_PAPER = Options(method="shrinkwrap", preset="paper")


@dataclass(frozen=True, slots=True)
class Sample:
    name: str
    title: str
    summary: str
    icon: str
    options: Options = DEFAULTS

    @property
    def path(self) -> Path:
        return citymend_assets.path(f"samples/{self.name}.city.json")


@dataclass(frozen=True, slots=True)
class Viewpoint:
    """A camera, in degrees and in metres of the unit's frame. With no `focus`, it frames all."""

    azimuth: float = -55.0
    elevation: float = 24.0
    focus: Point | None = None
    distance: float = 40.0


_OPENING = Viewpoint()


@dataclass(frozen=True, slots=True)
class Stop:
    """A teacher's words, and the view that they are about. Most fields are those of `View`.

    Attributes:
        step: the position on the timeline; -1 for its end.
        place: a point in that step's tetrahedron, by which a later engine finds the step again.
        error: the code of the faults that are marked.
        second_run: the options of the second of two runs.
    """

    text: str
    mode: Mode = "building"
    stage: Stage = "input"
    rejected_carving: bool = False
    colouring: Colouring | None = None
    see_through: bool = False
    section: Section | None = None
    explode: float = 0.0
    step: int = -1
    place: Point | None = None
    error: int | None = None
    second_run: Options | None = None
    eye: Viewpoint = _OPENING


@dataclass(frozen=True, slots=True)
class Lesson:
    """What is taught on one building. The field names are the keys of a lesson file.

    Attributes:
        name: that of a shipped lesson, whose words are in `lessons/lessons.toml`.
        text: is on show before the first stop.
        pause_on: playing pauses at the steps that have this reason.
        volume: that of the right result, in cubic metres.
        off: the constraints without which it goes wrong, and `order` an order with which it does.
        contrast: the name of the command that shows it going wrong, and `wrong` what one then sees.
    """

    title: str
    name: str = ""
    summary: str = ""
    text: str = ""
    stops: tuple[Stop, ...] = ()
    options: Options = _PAPER
    eye: Viewpoint = _OPENING
    pause_on: str = ""
    volume: float | None = None
    contrast: str = ""
    wrong: str = ""
    off: tuple[str, ...] = ()
    order: tuple[str, ...] = ()

    @property
    def path(self) -> Path:
        return citymend_assets.path(f"lessons/{self.name}.city.json")

    @property
    def wrong_options(self) -> Options:
        order = self.order or self.options.order
        return replace(self.options, disabled=frozenset(self.off), order=order)


SAMPLES = (
    Sample(
        "house",
        "Sample house",
        "One broken building to carve",
        "home-outline",
        Options(method="shrinkwrap"),
    ),
    Sample("district", "Sample district", "Repair all, then the queue", "city-variant-outline"),
)


@cache
def lessons() -> tuple[Lesson, ...]:
    words = tomllib.loads(citymend_assets.path("lessons/lessons.toml").read_text("utf-8"))
    return tuple(from_plain(Lesson, fields | {"name": name}) for name, fields in words.items())
