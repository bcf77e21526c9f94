"""The ladder: local repairs, then shrink-wrapping, then the kinetic partition."""

from dataclasses import replace

from citymend.model.edits import NO_EDITS, Edits
from citymend.model.options import DEFAULTS, Method, Options
from citymend.model.outcome import Outcome
from citymend.model.surface import Surface
from citymend.model.unit import Unit
from citymend.pipeline.label.carving.trace import Carving
from citymend.pipeline.prepare.edits import relabelled
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.search import Announce, Search, settle
from citymend.pipeline.tries import Try
from citymend.validation.unit import validate_unit


def repair_unit(
    unit: Unit,
    options: Options = DEFAULTS,
    edits: Edits = NO_EDITS,
    *,
    skip: frozenset[str] = frozenset(),
    on_attempt: Announce = None,
) -> Outcome:
    """Validate a unit and, if it is broken, repair it. Run it in a worker.

    The first result that is plainly faithful and lean wins. Failing that, the best one is taken:
    as `repaired` if it is faithful, and otherwise for `review`.

    Args:
        on_attempt: is told each try's name before it starts.
        skip: the names of tries to leave out, such as those that crashed before.
    """
    if unit.problem:
        return Outcome("skipped", reason=f"Its geometry could not be read: {unit.problem}")
    verdict = validate_unit(unit, options.tolerances)
    if edits.decision == "leave" and verdict.errors:
        outcome = Outcome("skipped", reason="It was left as it is, by decision.")
    elif edits.decision != "leave" and (verdict.errors or edits.reshapes):
        outcome = settle(unit, options, edits, skip, on_attempt).outcome(edits)
    elif edits.decision != "leave" and edits.labels:
        shape = relabelled(unit.shape, unit.frame, edits.labels)
        outcome = Outcome("repaired", method="relabel", shape=shape)
    else:
        outcome = Outcome("valid")
    return replace(outcome, errors=verdict.errors, warnings=verdict.warnings)


def trace_unit(
    unit: Unit,
    options: Options = DEFAULTS,
    edits: Edits = NO_EDITS,
    *,
    skip: frozenset[str] = frozenset(),
    on_attempt: Announce = None,
) -> tuple[Carving | None, Outcome]:
    """Shrink-wrap a unit, valid or not, and keep the carving. Run it in a worker.

    For a broken unit, the outcome is that of `repair_unit` with the method `shrinkwrap`, and so
    also with `auto` once there is an override. The carving is None if no try came that far.
    """
    if unit.problem:
        return None, repair_unit(unit)
    search = settle(unit, replace(options, method="shrinkwrap"), edits, skip, on_attempt)
    verdict = validate_unit(unit, options.tolerances)
    outcome = replace(search.outcome(edits), errors=verdict.errors, warnings=verdict.warnings)
    return search.carving, outcome


def alternatives(
    unit: Unit,
    options: Options = DEFAULTS,
    edits: Edits = NO_EDITS,
    *,
    skip: frozenset[str] = frozenset(),
    on_attempt: Announce = None,
) -> list[Outcome]:
    """The result of each method that finds a valid solid. Run it in a worker."""
    methods: tuple[Method, ...] = ("local", "shrinkwrap", "kinetic")
    outcomes = [
        repair_unit(unit, replace(options, method=method), edits, skip=skip, on_attempt=on_attempt)
        for method in methods
    ]
    return [o for o, method in zip(outcomes, methods, strict=True) if o.method == method]


def conclude(
    unit: Unit, surface: Surface, method: str, options: Options = DEFAULTS, edits: Edits = NO_EDITS
) -> Outcome:
    """Finish and certify one surface. The outcome does not list the input's errors."""
    search = Search(Original(unit), options)
    search.climb([Try(method, method, lambda *_: iter([surface]))], edits)
    return search.outcome(edits)
