"""Validate an IFC model by the paper's four tests, and give each element its faults."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from citymend.bim import manifold
from citymend.bim.occupancy import Clash, Occupancy, find_clashes
from citymend.bim.prepare import PreparedElement, prepare_elements
from citymend.bim.result import ElementResult
from citymend.bim.semantics import classify_cells
from citymend.bim.task import IfcTask
from citymend.formats.ifc.reading import LOD, Element, IfcModel
from citymend.model.arrays import Floats, Point, as_point
from citymend.model.fault import Fault
from citymend.model.outcome import Outcome
from citymend.model.shape import Shape
from citymend.model.unit import Unit

OVERLAP, GAP, UNCLAIMED, WRONG_CLASS, UNREADABLE = 701, 711, 712, 713, 901
_MESSAGES = {
    manifold.OPEN: "Its boundary is not watertight.",
    manifold.PINCHED: "Its boundary touches itself along an edge or at a vertex.",
    manifold.MISORIENTED: "Its faces are not oriented consistently.",
    manifold.INSIDE_OUT: "Its boundary is inside out, or encloses nothing.",
}


@dataclass(frozen=True, eq=False)
class ModelValidation:
    """A tested model. `prepared` and the occupancy's bodies run parallel to its elements."""

    model: IfcModel
    prepared: list[PreparedElement]
    occupancy: Occupancy
    smoothness: float

    @cached_property
    def faults(self) -> list[tuple[Fault, ...]]:
        """The faults of each element, and last those of the building."""
        elements = self.model.elements
        faults: list[list[Fault]] = [[] for _ in range(len(elements) + 1)]
        for own, element, prepared in zip(faults, elements, self.prepared, strict=False):
            own += [Fault(code, _MESSAGES[code], self._at(at)) for code, at in prepared.errors]
            if element.problem:
                place = as_point(element.placement[:3, 3])
                own.append(Fault(UNREADABLE, f"{element.problem}.", place))
        for clash in self.occupancy.clashes:
            if clash.kind == "room":
                message = f"No element or space claims {clash.volume:.2f} m³ inside the building."
                faults[-1].append(self._fault(UNCLAIMED, message, clash))
            elif clash.kind == "pocket":
                message = f"A sealed pocket of {clash.volume:.2g} m³ lies against it."
                beside = clash.bodies[0] if clash.bodies else -1
                faults[beside].append(self._fault(GAP, message, clash))
            else:
                for index, other in (clash.bodies, clash.bodies[::-1]):
                    faults[index].append(self._between(clash, elements[other]))
        return [tuple(own) for own in faults]

    def _between(self, clash: Clash, other: Element) -> Fault:
        if clash.kind == "overlap":
            message = f"It overlaps {other.label} {other.id} by {clash.volume:.2g} m³."
            return self._fault(OVERLAP, message, clash)
        message = f"A gap of {1000 * clash.width:.0f} mm parts it from {other.label} {other.id}."
        return self._fault(GAP, message, clash)

    def _fault(self, code: int, message: str, clash: Clash) -> Fault:
        deviation, measure = (clash.width, "m") if code == GAP else (clash.volume, "m³")
        return Fault(code, message, self._at(clash.place), deviation=deviation, measure=measure)

    def _at(self, place: Floats) -> Point:
        return as_point(self.model.frame.to_file(place))

    def results(self) -> list[ElementResult]:
        """A result for each element that has a class, and last one for the building."""
        model = self.model
        adjacent: list[dict[str, float]] = [{} for _ in model.elements]
        for (a, b), area in self.occupancy.contacts().items():
            adjacent[a][model.elements[b].id] = adjacent[b][model.elements[a].id] = round(area, 4)
        verdicts = [Outcome("failed" if errors else "valid", errors) for errors in self.faults]
        classes = classify_cells(self.occupancy, model.elements, self.smoothness)
        results = []
        for e, verdict, near, cells in zip(
            model.elements, verdicts, adjacent, self.occupancy.claims, strict=False
        ):
            if e.label:
                own = cells[self.occupancy.counts[cells] == 1]
                found = classes.of(own, self.occupancy.partition.volumes)
                verdict = replace(verdict, warnings=self._class_warnings(e, found))
                unit = e.unit(model.frame)
                results.append(
                    ElementResult(unit, verdict, e.name, e.storey, near, e.number, found)
                )
        building = Unit(model.id, LOD, Shape(), model.frame, kind="IfcBuilding")
        return [*results, ElementResult(building, verdicts[-1], model.name)]

    def _class_warnings(
        self, element: Element, found: tuple[str, float] | None
    ) -> tuple[Fault, ...]:
        if found is None or found[0] == element.label:
            return ()
        message = f"It is classed as {element.label}, and is {found[1]:.0%} likely a {found[0]}."
        middle = np.concatenate(element.items).mean(axis=(0, 1))
        return (Fault(WRONG_CLASS, message, self._at(middle)),)


def validate_model(model: IfcModel, task: IfcTask) -> ModelValidation:
    """Run the four tests."""
    task.on_stage("manifoldness")
    prepared = prepare_elements(model.elements)
    task.on_stage("partition")
    bodies = [element.body for element in prepared]
    occupancy = find_clashes(bodies, task.options.tolerances.snap, task.seconds)
    return ModelValidation(model, prepared, occupancy, task.options.smoothness)
