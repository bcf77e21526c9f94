"""What the validator finds."""

from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any

from citymend.model.arrays import Point


@dataclass(frozen=True, slots=True)
class Fault:
    """One error or warning.

    Attributes:
        code: val3dity's number for it.
        message: one plain sentence.
        location: where it is, in the file's coordinates.
        name: CityDoctor's name for it, where there is one.
        polygons: indices into the checked `Shape.polygons`.
        deviation: how far off it is, in `measure`.
        measure: the unit of `deviation`, such as `m` or `degrees`.
        path: a line that marks it, in the file's coordinates: a hole's loop, a crossing's segment.
    """

    code: int
    message: str
    location: Point
    name: str | None = None
    polygons: tuple[int, ...] = ()
    deviation: float | None = None
    measure: str | None = None
    path: tuple[Point, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        """Workers send faults by the thousand, and a dataclass's own way is slow."""
        return Fault, _values(self)


_values = attrgetter(*(field.name for field in fields(Fault)))
