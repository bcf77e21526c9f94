"""How a method says that it has no result."""

from __future__ import annotations

from collections.abc import Sequence

from citymend.model.arrays import Point
from citymend.model.fault import Fault


class Refusal(Exception):
    """A try ended without a solid. The message gives the cause, as a clause about the unit.

    Attributes:
        places: where to look, in the file's coordinates.
    """

    def __init__(self, cause: str, places: tuple[Point, ...] = ()) -> None:
        super().__init__(cause)
        self.places = places

    @classmethod
    def of(cls, faults: Sequence[Fault]) -> Refusal:
        """The refusal of a result that has these faults."""
        cause = f"the result was not valid ({faults[0].code}: {faults[0].message.rstrip('.')})"
        return cls(cause, tuple(fault.location for fault in faults[:8]))
