"""Repairing an IFC file's elements, and checking the result as it is written. In a worker."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from citymend.bim.body import volume_of
from citymend.bim.inspection import Inspection, inspect
from citymend.bim.mending import contacts, mend
from citymend.bim.result import ElementResult
from citymend.formats.ifc.library import File, parse
from citymend.formats.ifc.reading import Mesher, read_model, shape_of
from citymend.formats.ifc.writing import Editor
from citymend.model.options import Options
from citymend.model.outcome import Change, Outcome
from citymend.pipeline.partition.kinetic.coplanarity import area_vectors
from citymend.runs.workers import announce

_PASSES = 3


def repair_elements(
    source: Path, target: Path, file: File, options: Options, seconds: float
) -> list[ElementResult]:
    """Write the repaired file, and tell for each element what it was and what it has become.

    The result is read back and tested again, as a reader subtracts the openings anew, and the
    doors and windows are boxed anew. What that shows is mended in a further pass.
    """
    mesher = Mesher()
    before = after = inspect(read_model(source, file, mesher), options, seconds)
    rebuilt: set[int] = set()
    for _ in range(_PASSES):
        if not any(after.faults) or not (changed := _edit(file, after, options, seconds)):
            break
        rebuilt |= changed
        announce("reading back")
        file = parse(file.to_string())
        after = inspect(read_model(source, file, mesher), options, seconds)

    editor, elements = Editor(file, after.model), after.model.elements
    editor.connect((elements[a].number, elements[b].number) for a, b in contacts(after.survey))
    editor.save(target)
    return _compared(before.findings(), after.findings(), rebuilt)


def _edit(file: File, found: Inspection, options: Options, seconds: float) -> set[int]:
    """Mend what an inspection found, and give the numbers of what got a new body."""
    editor, elements, changed = Editor(file, found.model), found.model.elements, set()
    result = mend(found.survey, options, seconds, lambda: announce("mending"))
    for element, closed, body in zip(elements, found.closed, result.bodies, strict=False):
        items = closed.items if body is closed.body else body.items
        if items and (closed.defects or body is not closed.body):
            editor.set_body(element, items)
            changed.add(element.number)
    touching = contacts(result)
    for index in range(len(elements), len(result.bodies)):
        beside = [a for a, b in touching if b == index and a < len(elements)]
        if beside and result.bodies[index].items:
            changed.add(editor.add_space(result.bodies[index].items, elements[beside[0]]).id())
    return changed


def _compared(
    before: list[ElementResult], after: list[ElementResult], rebuilt: set[int]
) -> list[ElementResult]:
    earlier = {finding.number: finding for finding in before}
    findings = []
    for now in after:
        was = earlier.get(now.number)
        errors, left = was.outcome.errors if was else (), now.outcome.errors
        if left:
            reason = f"After the repair: {left[0].message}"
            outcome = Outcome(
                "failed", errors, reason=reason, places=tuple(f.location for f in left)
            )
        elif errors or now.number in rebuilt:
            outcome = _repaired(was, now, now.number in rebuilt)
        else:
            outcome = Outcome("valid")
        findings.append(replace(now, unit=(was or now).unit, outcome=outcome))
    return findings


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
    return Outcome(
        "repaired", errors, method="kinetic", shape=shape_of(items, label), change=change
    )


def _items(finding: ElementResult) -> list[np.ndarray]:
    return [np.array([p.rings[0] for p in solid[0]]) for solid in finding.unit.shape.solids]


def _area(finding: ElementResult) -> float:
    return float(sum(np.linalg.norm(area_vectors(item), axis=1).sum() for item in _items(finding)))
