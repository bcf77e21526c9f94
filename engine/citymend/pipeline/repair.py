"""The repair of one unit: its stages, in order. Run these functions in a worker."""

from collections.abc import Callable
from dataclasses import replace

from citymend.model.edits import NO_EDITS, Edits
from citymend.model.options import DEFAULTS, Options
from citymend.model.outcome import Outcome
from citymend.model.surface import Surface
from citymend.model.unit import Unit
from citymend.pipeline.choose.borderline import is_borderline, mend_borderline
from citymend.pipeline.choose.choice import Choice
from citymend.pipeline.choose.relabel import with_labels
from citymend.pipeline.choose.stored import stored_outcome
from citymend.pipeline.editing.apply import apply_edits
from citymend.pipeline.methods import METHODS, Input
from citymend.pipeline.parameters import MAX_SECOND_OPINION
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.refusal import Refusal
from citymend.validation.unit import validate_unit

Announce = Callable[[str], None] | None
_VALID = Outcome("valid")


def repair_unit(
    unit: Unit,
    options: Options = DEFAULTS,
    edits: Edits = NO_EDITS,
    *,
    skip: frozenset[str] = frozenset(),
    on_attempt: Announce = None,
) -> Outcome:
    """Validate a unit and, if it is broken or a person reshaped it, repair it.

    Args:
        on_attempt: is told each method's name before it starts.
        skip: the methods to leave out, such as those that crashed before.
    """
    return repair_with_choice(unit, options, edits, skip, on_attempt)[0]


def repair_with_choice(
    unit: Unit, options: Options, edits: Edits, skip: frozenset[str], on_attempt: Announce
) -> tuple[Outcome, Choice | None]:
    """As `repair_unit`, with all that the methods found if any ran."""
    if unit.problem:
        return Outcome("skipped", reason=f"Its geometry could not be read: {unit.problem}"), None
    verdict, choice = validate_unit(unit, options.tolerances), None
    borderline = not verdict.errors and is_borderline(verdict)
    if edits.decision == "leave":
        reason = "It was left as it is, by decision."
        outcome = Outcome("skipped", reason=reason) if verdict.errors or borderline else _VALID
    elif edits.solid:
        outcome = with_labels(unit, _stored(unit, options, edits, skip, on_attempt), options, edits)
    elif (
        verdict.errors
        or edits.overrides
        or (edited := apply_edits(unit, edits, options.weld)).is_changed
    ):
        choice = run_methods(unit, options, edits, skip, on_attempt)
        outcome = with_labels(unit, choice.outcome(), options, edits)
    elif borderline:
        choice, outcome = mend_borderline(
            options, lambda own: run_methods(unit, own, edits, skip, on_attempt)
        )
        outcome = with_labels(unit, outcome, options, edits)
    else:
        outcome = with_labels(unit, replace(_VALID, notes=(*edited.draft.notes,)), options, edits)
    return replace(outcome, errors=verdict.errors, warnings=verdict.warnings), choice


def _stored(
    unit: Unit, options: Options, edits: Edits, skip: frozenset[str], on_attempt: Announce
) -> Outcome:
    """The stored solid. If that cannot be written, a new result is held, as nobody has seen it."""
    try:
        return stored_outcome(unit, options, edits)
    except Refusal as refusal:
        reason = f"The solid that the project stores cannot be written: {refusal}."
    anew = replace(edits, solid=None)
    outcome = repair_unit(unit, options, anew, skip=skip, on_attempt=on_attempt)
    if outcome.shape is None:
        return replace(outcome, notes=(*outcome.notes, reason))
    return replace(outcome, status="review", reason=reason)


def run_methods(
    unit: Unit, options: Options, edits: Edits, skip: frozenset[str], on_attempt: Announce
) -> Choice:
    """Run the methods in order, and stop as soon as one reading is beyond doubt."""
    given = Input(unit, options, edits)
    choice = Choice(given.as_read, given.original, options, edits, given.noise, given.edited)
    for name in _methods_for(options, edits):
        costly = name == "kinetic" and len(given.original.polygons) > MAX_SECOND_OPINION
        if name in skip or choice.is_settled or (costly and choice.best and choice.best.faithful):
            continue
        if on_attempt:
            on_attempt(name)
        try:
            for surface, labelling in METHODS[name](given):
                valid = choice.add(name, surface, labelling)
                if choice.is_settled or (valid and name == "kinetic"):
                    break
                if on_attempt:  # each further result gets the whole time limit
                    on_attempt(name)
        except Refusal as refusal:
            choice.refuse(name, refusal)
    return choice


def _methods_for(options: Options, edits: Edits) -> list[str]:
    if options.preset == "paper" or (edits.overrides and options.method != "kinetic"):
        return ["shrinkwrap"]
    if options.method != "auto":
        return [options.method]
    return [name for name in METHODS if name != "kinetic" or not options.carves_alone]


def certified(
    unit: Unit, surface: Surface, method: str, options: Options = DEFAULTS, edits: Edits = NO_EDITS
) -> Outcome:
    """The outcome of a surface that was made elsewhere. It does not list the input's errors."""
    original = Original(unit)
    choice = Choice(original, original, options, edits)
    choice.add(method, surface)
    return choice.outcome()
