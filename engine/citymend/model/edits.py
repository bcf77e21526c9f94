"""What a person tells the repair. Each edit names a place, in the file's coordinates."""

from dataclasses import dataclass
from typing import Literal

from citymend.model.arrays import Point


@dataclass(frozen=True, slots=True)
class Override:
    """Forces space to be kept or removed. Of two that cover the same cell, the later wins.

    It covers the tetrahedron or cell that holds `place`, and also those whose centres lie within
    `radius` metres of it, or in the box that has `place` and `corner` as opposite corners.
    """

    action: Literal["preserve", "carve"]
    place: Point
    radius: float = 0.0
    corner: Point | None = None


@dataclass(frozen=True, slots=True)
class Relabel:
    """Gives a label to the polygon of the result that is nearest to `place`."""

    place: Point
    label: str


@dataclass(frozen=True, slots=True)
class Edits:
    """All the edits of one unit.

    Attributes:
        ignored: the input polygon nearest to each of these places is left out.
        closed: the hole whose rim is nearest to each of these places is closed.
        decision: `accept` writes a valid result that is in doubt; `leave` keeps the input.
        included: the GlobalIds and IFC classes that take part in an envelope; `excluded` do not.
    """

    overrides: tuple[Override, ...] = ()
    ignored: tuple[Point, ...] = ()
    closed: tuple[Point, ...] = ()
    labels: tuple[Relabel, ...] = ()
    decision: Literal["accept", "leave"] | None = None
    included: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()

    @property
    def reshapes(self) -> bool:
        """Whether any edit bears on geometry."""
        return bool(self.overrides or self.ignored or self.closed)


NO_EDITS = Edits()
