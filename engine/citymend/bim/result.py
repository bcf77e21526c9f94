"""The result for one element of an IFC file. Importing this loads no compiled code."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from citymend.model.outcome import Outcome
from citymend.model.unit import Unit


@dataclass(frozen=True, slots=True, eq=False)
class ElementResult:
    """The verdict on an element, on a space that a repair added, or on the building as a whole.

    Attributes:
        unit: as it was read. The building's has no polygons, unless it is the envelope.
        adjacent: the square metres that it shares with each neighbour, by GlobalId.
        number: the element's instance number, as real files repeat GlobalIds; 0 for the building.
        cell_class: the class that most of an element's cells take, and the confidence in it.
    """

    unit: Unit
    outcome: Outcome
    name: str | None = None
    storey: str | None = None
    adjacent: Mapping[str, float] = field(default_factory=dict)
    number: int = 0
    cell_class: tuple[str, float] | None = None

    @property
    def details(self) -> dict[str, object]:
        """The keys that its record has beyond the usual ones."""
        found, confidence = self.cell_class or (None, None)
        return {
            "name": self.name,
            "class": next((polygon.label for polygon in self.unit.shape.boundary), None),
            "cell_class": found,
            "confidence": confidence,
            "storey": self.storey,
            "adjacent": dict(self.adjacent),
        }
