"""The repair of one unit with the record of how it went, for the studio and `citymend.carve`."""

from dataclasses import dataclass, replace

from citymend.model.edits import NO_EDITS, Edits
from citymend.model.options import DEFAULTS, Method, Options
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.pipeline.choose.candidate import Candidate
from citymend.pipeline.choose.choice import Finding
from citymend.pipeline.label.carving.record import Carving
from citymend.pipeline.label.labelling import Labelling
from citymend.pipeline.repair import Announce, repair_unit, run_methods


@dataclass(frozen=True, eq=False)
class Replay:
    """A unit's outcome, and the steps of a method with cells. Using it compiles nothing.

    Attributes:
        outcome: what a run writes.
        shown: the result of the kinetic method if that is chosen or wins, and otherwise of
            shrink-wrapping. It is `outcome` itself where it is the one that is written.
        labelling: the steps that gave `shown`; None if the method made no cells.
        carving: the carving of the same tetrahedra, also where the graph cut was taken instead.
        carving_outcome: that carving's own result.
        why_not_carving: a sentence, where the graph cut was taken instead.
    """

    outcome: Outcome
    shown: Outcome
    labelling: Labelling | None = None
    carving: Carving | None = None
    carving_outcome: Outcome | None = None
    why_not_carving: str = ""

    @property
    def absence(self) -> str:
        """Why there is no labelling, if there is none."""
        return (self.shown.reason or "") if self.labelling is None else ""


def replay_unit(
    unit: Unit,
    options: Options = DEFAULTS,
    edits: Edits = NO_EDITS,
    *,
    skip: frozenset[str] = frozenset(),
    on_attempt: Announce = None,
) -> Replay:
    """Repair a unit as a run does, and label its cells even if it is valid or needs none."""
    outcome = repair_unit(unit, options, edits, skip=skip, on_attempt=on_attempt)
    if unit.problem:
        return Replay(outcome, outcome)
    method: Method = "kinetic" if "kinetic" in (options.method, outcome.method) else "shrinkwrap"
    options = replace(options, method=method)
    choice = run_methods(unit, options, edits, skip, on_attempt)

    def with_faults(own: Outcome) -> Outcome:
        return replace(own, errors=outcome.errors, warnings=outcome.warnings)

    shown = outcome if outcome.method == method else with_faults(choice.outcome())
    labelled = [finding for finding in choice.findings if finding.labelling is not None]
    if not labelled:
        return Replay(outcome, shown)
    labelling = choice.best.labelling if choice.best else labelled[0].labelling
    if isinstance(labelling, Carving):
        return Replay(outcome, shown, labelling, labelling, shown)
    if method == "kinetic":
        return Replay(outcome, shown, labelling)
    why = "Your overrides were made on the graph cut's result, so they go to the graph cut."
    if isinstance(labelled[0].labelling, Carving):
        why = _why_not(labelled[0])
    else:
        choice = run_methods(unit, replace(options, fallback=False), edits, skip, on_attempt)
    first = choice.findings[0]
    carving = first.labelling if isinstance(first.labelling, Carving) else None
    return Replay(outcome, shown, labelling, carving, with_faults(choice.outcome_of(first)), why)


def alternatives(
    unit: Unit,
    options: Options = DEFAULTS,
    edits: Edits = NO_EDITS,
    *,
    skip: frozenset[str] = frozenset(),
    on_attempt: Announce = None,
) -> list[Outcome]:
    """The result of each method that finds a valid solid."""
    methods: tuple[Method, ...] = ("local", "shrinkwrap", "kinetic")
    outcomes = [
        repair_unit(unit, replace(options, method=method), edits, skip=skip, on_attempt=on_attempt)
        for method in methods
    ]
    return [o for o, method in zip(outcomes, methods, strict=True) if o.method == method]


def _why_not(carving: Finding) -> str:
    cause = carving.result.doubt if isinstance(carving.result, Candidate) else carving.result
    return f"The carving was not taken: {cause}."
