"""Repair the elements of an IFC file, and validate the result as it will be written."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from citymend.bim.labelling import resolve_clashes
from citymend.bim.result import ElementResult
from citymend.bim.task import IfcTask
from citymend.bim.validation import ModelValidation, validate_model
from citymend.formats.ifc.library import File, parse
from citymend.formats.ifc.reading import Tessellator, read_model, shape_of
from citymend.formats.ifc.writing import IfcEditor
from citymend.geometry.triangle_soup import area_vectors, volume_of
from citymend.model.outcome import Change, Outcome

_MAX_PASSES = 3  # of editing and reading back; faults that outlast them are reported


def repair_elements(file: File, task: IfcTask, target: Path) -> list[ElementResult]:
    """Write the repaired file, and tell for each element what it was and what it has become.

    The result is read back and tested again, as a reader subtracts the openings anew, and the
    doors and windows are boxed anew. What that shows is repaired in a further pass.
    """
    source, tessellator = task.source, Tessellator()
    before = after = validate_model(read_model(source, file, tessellator), task)
    rebuilt: set[int] = set()
    for _ in range(_MAX_PASSES):
        if not any(after.faults) or not (changed := _edit(file, after, task)):
            break
        rebuilt |= changed
        task.on_stage("reading back")
        file = parse(file.to_string())
        after = validate_model(read_model(source, file, tessellator), task)

    editor, elements = IfcEditor(file, after.model), after.model.elements
    editor.connect((elements[a].number, elements[b].number) for a, b in after.occupancy.contacts())
    editor.save(target)
    return _compare(before.results(), after.results(), rebuilt)


def _edit(file: File, found: ModelValidation, task: IfcTask) -> set[int]:
    """Repair what a validation found, and return the numbers of what got a new body."""
    editor, elements, changed = IfcEditor(file, found.model), found.model.elements, set()
    result = resolve_clashes(found.occupancy, task)
    for element, prepared, body in zip(elements, found.prepared, result.bodies, strict=False):
        items = prepared.items if body is prepared.body else body.items
        if items and (prepared.errors or body is not prepared.body):
            editor.set_body(element, items)
            changed.add(element.number)
    touching = result.contacts()
    for index in range(len(elements), len(result.bodies)):
        beside = [a for a, b in touching if b == index and a < len(elements)]
        if beside and result.bodies[index].items:
            changed.add(editor.add_space(result.bodies[index].items, elements[beside[0]]).id())
    return changed


def _compare(
    before: list[ElementResult], after: list[ElementResult], rebuilt: set[int]
) -> list[ElementResult]:
    earlier = {result.number: result for result in before}
    results = []
    for now in after:
        was = earlier.get(now.number)
        errors, left = was.outcome.errors if was else (), now.outcome.errors
        if left:
            reason = f"After the repair: {left[0].message}"
            places = tuple(fault.location for fault in left)
            outcome = Outcome("failed", errors, reason=reason, places=places)
        elif errors or now.number in rebuilt:
            outcome = _repaired(was, now, now.number in rebuilt)
        else:
            outcome = Outcome("valid")
        outcome = replace(outcome, warnings=(was or now).outcome.warnings)
        results.append(replace(now, unit=(was or now).unit, outcome=outcome))
    return results


def _repaired(was: ElementResult | None, now: ElementResult, rebuilt: bool) -> Outcome:
    """The outcome, with the shape in the frame of the input."""
    shift = now.unit.frame.origin - (was or now).unit.frame.origin
    items = tuple(item + shift for item in _items(now))
    if was is None:
        action = "added for volume that nothing claimed"
    elif not items:
        action = "gave each unclaimed volume a space"
    else:
        action = "rebuilt from its cells" if rebuilt else "kept; its neighbours were rebuilt"
    gained = _area(now) - (_area(was) if was else 0.0)
    change = Change(
        (action,), max(gained, 0.0), max(-gained, 0.0), 0, 0.0, sum(map(volume_of, items))
    )
    label = next((polygon.label for polygon in now.unit.shape.polygons), None)
    errors = was.outcome.errors if was else ()
    shape = shape_of(items, label)
    return Outcome("repaired", errors, (), "kinetic", shape, change, labeller="graph-cut")


def _items(result: ElementResult) -> list[np.ndarray]:
    return [np.array([p.rings[0] for p in solid[0]]) for solid in result.unit.shape.solids]


def _area(result: ElementResult) -> float:
    return float(sum(np.linalg.norm(area_vectors(item), axis=1).sum() for item in _items(result)))
