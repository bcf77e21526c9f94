"""The samples and the lessons that ship with the studio."""

import tomllib
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import citymend_assets
from citymend.studio_api.data import DEFAULTS, Options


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
class Lesson:
    """One small building that shows one idea. The words are in `lessons/lessons.toml`.

    Attributes:
        stop: playing pauses at the steps that have this reason.
        volume: that of the right result, in cubic metres.
        off: the constraints without which it goes wrong, and `order` an order with which it does.
        contrast: the name of the command that shows it going wrong, and `wrong` what one then sees.
        azimuth: from where it is seen, in degrees; `elevation` likewise.
    """

    name: str
    title: str
    summary: str
    text: str
    stop: str
    volume: float
    contrast: str
    wrong: str
    off: list[str] = field(default_factory=list)
    order: list[str] = field(default_factory=list)
    azimuth: float = -55.0
    elevation: float = 24.0

    @property
    def path(self) -> Path:
        return citymend_assets.path(f"lessons/{self.name}.city.json")

    @property
    def options(self) -> Options:
        return Options(method="shrinkwrap", preset="paper")

    @property
    def wrong_options(self) -> Options:
        order = tuple(self.order) or self.options.order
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
    return tuple(Lesson(name, **fields) for name, fields in words.items())
