"""What became of one unit."""

from dataclasses import dataclass
from typing import Literal

from citymend.model.arrays import Point
from citymend.model.fault import Fault
from citymend.model.measures import Measures
from citymend.model.shape import Shape

Status = Literal["valid", "repaired", "review", "failed", "skipped"]
Labeller = Literal["carving", "graph-cut"]


@dataclass(frozen=True, slots=True)
class Change:
    """How a result differs from its input. Lengths are in metres.

    Attributes:
        actions: what was done, a short phrase each.
        area_dropped: the input's area that is in neither the solid nor the sheets beside it.
        faces_dropped: how many input polygons have no piece left.
        max_shift: the farthest that an input vertex was moved.
    """

    actions: tuple[str, ...]
    area_added: float
    area_dropped: float
    faces_dropped: int
    max_shift: float
    volume: float


@dataclass(frozen=True, slots=True, eq=False)
class Outcome:
    """The verdict on a unit and, where there is one, its repair.

    Attributes:
        errors: the faults of the input; `warnings` likewise.
        shape: the valid result, in the unit's frame. It is there for `repaired` and `review`,
            and is written for `repaired` only.
        reason: why a unit is in `review`, `failed` or `skipped`.
        places: where to look for that reason, in the file's coordinates.
        notes: a sentence for each edit that could not be followed.
        labeller: what called each cell inside or outside. Local repair has no cells, and none.
        volume_range: cubic metres of the least and the greatest plausible reading of the input.
        guessed_share: the share of the solid's surface that is new.
        measures: its volume and areas, where the job asks for them.
    """

    status: Status
    errors: tuple[Fault, ...] = ()
    warnings: tuple[Fault, ...] = ()
    method: str | None = None
    shape: Shape | None = None
    change: Change | None = None
    reason: str | None = None
    places: tuple[Point, ...] = ()
    notes: tuple[str, ...] = ()
    labeller: Labeller | None = None
    volume_range: tuple[float, float] | None = None
    guessed_share: float | None = None
    measures: Measures | None = None
