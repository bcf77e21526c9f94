"""Apply `Options.labels` and a person's labels to a unit's outcome. No polygon moves."""

from dataclasses import replace

import numpy as np

from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.outcome import Change, Outcome
from citymend.model.unit import Unit
from citymend.pipeline.choose.one_reading import measured
from citymend.pipeline.extract.semantics import labels_of
from citymend.pipeline.prepare.edits import nearest_polygons, relabelled
from citymend.validation.unit import validate_unit


def with_labels(
    unit: Unit, outcome: Outcome, options: Options, edits: Edits, *, as_surfaces: bool = False
) -> Outcome:
    """The outcome with its labels. A valid unit whose labels change is `repaired` by `relabel`.

    Args:
        as_surfaces: whether the unit was taken as surfaces, which need not bound a solid.
    """
    deduces = options.labels != "keep" and unit.kind.startswith("Building")
    if not (deduces or edits.labels) or not (outcome.shape or outcome.status == "valid"):
        return outcome
    shape, actions = relabelled(outcome.shape or unit.shape, unit.frame, edits.labels), []
    if deduces:
        result, polygons = replace(unit, shape=shape), shape.polygons
        places = unit.frame.to_local(np.array([own.place for own in edits.labels]).reshape(-1, 3))
        names = labels_of(
            result,
            options.labels == "correct",
            options.tolerances,
            fixed=nearest_polygons(polygons, places) if edits.labels else (),
            closed=not (as_surfaces and validate_unit(result, options.tolerances).errors),
        )
        actions, remaining = _actions(unit, result, names), iter(names)
        shape = shape.mapped(lambda polygon: replace(polygon, label=next(remaining)))
    if not (actions or edits.labels):
        return outcome
    if outcome.shape is None:
        outcome = replace(outcome, status="repaired", method="relabel", shape=shape)
        outcome = outcome if as_surfaces else measured(outcome)
    change = outcome.change or Change((), 0.0, 0.0, 0, 0.0, 0.0)
    change = replace(change, actions=(*change.actions, *actions))
    return replace(outcome, shape=shape, change=change)


def _actions(unit: Unit, result: Unit, names: list[str | None]) -> list[str]:
    """How many labels were filled in, and each that was replaced, by its input polygon."""
    given, filled, replaced = unit.shape.polygons, 0, []
    for polygon, name in zip(result.shape.polygons, names, strict=True):
        if not polygon.label:
            filled += 1
        elif polygon.label != name:
            source = polygon.source
            which = "a new face" if source is None else given[source].id or f"#{source}"
            replaced.append(f"relabelled {which} from {polygon.label} to {name}")
    counted = [f"labelled {filled} polygon{'s' * (filled > 1)}"] * bool(filled)
    return [*counted, *dict.fromkeys(replaced)]
