"""The job of a run: its action and options."""

import math
from dataclasses import asdict, dataclass, field, replace
from numbers import Real
from typing import Literal, get_args

from citymend.formats.options import ReadOptions
from citymend.model.edits import NO_EDITS, Edits
from citymend.model.errors import CitymendError
from citymend.model.options import (
    CONSTRAINTS,
    DEFAULTS,
    Labels,
    Method,
    Options,
    Preset,
    parse_order,
)
from citymend.model.unit import Unit
from citymend.runs.project import Project

Action = Literal["validate", "repair", "generalize"]


@dataclass(frozen=True, slots=True)
class Job:
    """All that decides a run's results, apart from its input.

    Attributes:
        action: `validate` gives each unit the status `valid` or `failed`.
        project: where given, its options and its way of reading replace those here.
        as_declared: take loose surfaces as surfaces, and not as a solid. A validation then also
            reads the objects that are not buildings, which a repair never changes.
        measures: give each outcome of a repair its measures. Such a run writes no model.
    """

    action: Action
    options: Options = DEFAULTS
    reading: ReadOptions = field(default_factory=ReadOptions)
    project: Project | None = None
    as_declared: bool = False
    measures: bool = False

    def __post_init__(self) -> None:
        if self.project:
            object.__setattr__(self, "options", self.project.options)
            object.__setattr__(self, "reading", self.project.reading)
            for own in self.project.units.values():
                check_options(own.options or DEFAULTS)
        check_options(self.options)

    @property
    def read_options(self) -> ReadOptions:
        """`reading`, with no more and no less than the action needs."""
        return replace(
            self.reading,
            lods=frozenset() if self.action == "generalize" else self.reading.lods,
            textures=self.action != "validate" and not self.measures,
            all_objects=self.as_declared and self.action == "validate",
        )

    @property
    def selects_units(self) -> bool:
        """Whether only some of the input's units are chosen."""
        return bool(self.reading.ids or self.reading.lods or self.reading.bbox)

    def settings_for(self, unit: Unit) -> tuple[Options, Edits]:
        """The options and edits for one unit."""
        return self.project.steering(unit) if self.project else (self.options, NO_EDITS)


def for_units_alone(options: Options) -> Options:
    """The options without those that reshape a building after its units are repaired."""
    return replace(options, resolve_overlaps=False, merge_parts=False, triangulate=False)


def check_options(options: Options) -> None:
    """Raise CitymendError for a value that would otherwise fail every unit in a worker."""
    for what, values, known in (
        ("method", [options.method], get_args(Method)),
        ("preset", [options.preset], get_args(Preset)),
        ("way of labelling", [options.labels], get_args(Labels)),
        ("constraint", sorted(options.disabled), CONSTRAINTS),
    ):
        for value in values:
            if value not in known:
                raise CitymendError(f"{value!r} is no {what}: take one of {', '.join(known)}.")
    parse_order(options.order)
    numbers = {"weld": options.weld, "lambda": options.smoothness, **asdict(options.tolerances)}
    if not options.to_lods or set(options.to_lods) - {0, 1, 2, 3}:
        raise CitymendError(f"to_lods takes any of 0, 1, 2 and 3, not {options.to_lods!r}.")
    if not math.isfinite(options.ground_height or 0):
        raise CitymendError(f"the ground height must be finite: {options.ground_height!r}.")
    for name, number in (numbers | {"gap": options.gap}).items():
        if not (isinstance(number, Real) and 0 <= float(number) < math.inf):
            raise CitymendError(f"{name} must be a finite number and not negative: {number!r}.")
    if not (isinstance(options.doubt, Real) and 0 <= float(options.doubt) <= 1):
        raise CitymendError(f"doubt must be a share such as 0.02, at most 1: {options.doubt!r}.")
