"""The paper's four tests on an IFC model, as faults of its elements. In a worker."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from citymend.bim import manifold
from citymend.bim.bodies import Closed, bodies_of
from citymend.bim.mending import contacts
from citymend.bim.result import ElementResult
from citymend.bim.survey import Flaw, Survey, survey
from citymend.formats.ifc.reading import LOD, Element, Model
from citymend.model.arrays import Floats, Point, as_point
from citymend.model.fault import Fault
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.shape import Shape
from citymend.model.unit import Unit
from citymend.runs.workers import announce

OVERLAP, GAP, UNCLAIMED, UNREADABLE = 701, 711, 712, 901
_DEFECTS = {
    manifold.OPEN: "Its boundary is not watertight.",
    manifold.PINCHED: "Its boundary touches itself along an edge or at a vertex.",
    manifold.MISORIENTED: "Its faces are not oriented consistently.",
    manifold.INSIDE_OUT: "Its boundary is inside out, or encloses nothing.",
}


@dataclass(frozen=True, eq=False)
class Inspection:
    """A tested model. `closed` and the survey's bodies run parallel to its elements."""

    model: Model
    closed: list[Closed]
    survey: Survey

    @cached_property
    def faults(self) -> list[tuple[Fault, ...]]:
        """Those of each element, and last those of the building."""
        elements = self.model.elements
        faults: list[list[Fault]] = [[] for _ in range(len(elements) + 1)]
        for own, element, closed in zip(faults, elements, self.closed, strict=False):
            own += [Fault(code, _DEFECTS[code], self._at(place)) for code, place in closed.defects]
            if element.problem:
                place = as_point(element.placement[:3, 3])
                own.append(Fault(UNREADABLE, f"{element.problem}.", place))
        for flaw in self.survey.flaws:
            if flaw.kind == "room":
                message = f"No element or space claims {flaw.volume:.2f} m³ inside the building."
                faults[-1].append(
                    Fault(UNCLAIMED, message, self._at(flaw.place), None, (), flaw.volume, "m³")
                )
            elif flaw.kind == "pocket":
                message = f"A sealed pocket of {flaw.volume:.2g} m³ lies against it."
                faults[flaw.bodies[0] if flaw.bodies else -1].append(
                    self._fault(GAP, message, flaw)
                )
            else:
                for own_index, other in (flaw.bodies, flaw.bodies[::-1]):
                    faults[own_index].append(self._between(flaw, elements[other]))
        return [tuple(own) for own in faults]

    def _between(self, flaw: Flaw, other: Element) -> Fault:
        if flaw.kind == "overlap":
            message = f"It overlaps {other.label} {other.id} by {flaw.volume:.2g} m³."
            return Fault(OVERLAP, message, self._at(flaw.place), None, (), flaw.volume, "m³")
        message = f"A gap of {1000 * flaw.width:.0f} mm parts it from {other.label} {other.id}."
        return self._fault(GAP, message, flaw)

    def _fault(self, code: int, message: str, flaw: Flaw) -> Fault:
        return Fault(code, message, self._at(flaw.place), deviation=flaw.width, measure="m")

    def _at(self, place: Floats) -> Point:
        return as_point(self.model.frame.to_file(place))

    def findings(self) -> list[ElementResult]:
        """One for each element that has a class, and last one for the building."""
        model = self.model
        adjacent: list[dict[str, float]] = [{} for _ in model.elements]
        for (a, b), area in contacts(self.survey).items():
            adjacent[a][model.elements[b].id] = adjacent[b][model.elements[a].id] = round(area, 4)
        verdicts = [Outcome("failed" if errors else "valid", errors) for errors in self.faults]
        building = Unit(model.id, LOD, Shape(), model.frame, kind="IfcBuilding")
        return [
            ElementResult(
                element.unit(model.frame),
                verdict,
                element.name,
                element.storey,
                neighbours,
                element.number,
            )
            for element, verdict, neighbours in zip(
                model.elements, verdicts, adjacent, strict=False
            )
            if element.label
        ] + [ElementResult(building, verdicts[-1], model.name)]


def inspect(model: Model, options: Options, seconds: float) -> Inspection:
    """Run the four tests. The partition may take `seconds`."""
    announce("manifoldness")
    closed = bodies_of(model.elements)
    announce("partition")
    bodies = [element.body for element in closed]
    return Inspection(model, closed, survey(bodies, options.tolerances.snap, seconds))
