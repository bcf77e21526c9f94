"""The repair of one unit with the record of how it went, for the studio and `citymend.carve`."""

from dataclasses import dataclass, replace

from citymend.model.edits import NO_EDITS, Edits
from citymend.model.options import DEFAULTS, Method, Options
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.pipeline.choose.candidate import Candidate
from citymend.pipeline.choose.choice import Choice, Trial
from citymend.pipeline.choose.readings import plausible
from citymend.pipeline.label.carving.record import Carving
from citymend.pipeline.label.labelling import Labelling
from citymend.pipeline.repair import Announce, repair_unit, repair_with_choice, run_methods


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
        readings: the outcome of each plausible reading, the likeliest first, if there are several.
        method: the one whose steps are shown.
    """

    outcome: Outcome
    shown: Outcome
    labelling: Labelling | None = None
    carving: Carving | None = None
    carving_outcome: Outcome | None = None
    why_not_carving: str = ""
    readings: tuple[Outcome, ...] = ()
    method: Method = "shrinkwrap"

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
    if edits.solid and edits.decision != "leave":
        outcome = repair_unit(unit, options, edits, skip=skip, on_attempt=on_attempt)
        anew = replay_unit(
            unit, options, replace(edits, solid=None), skip=skip, on_attempt=on_attempt
        )
        is_same = _points(anew.shown) == _points(outcome) and anew.shown is anew.outcome
        return replace(anew, outcome=outcome, shown=outcome if is_same else anew.shown)
    outcome, written = repair_with_choice(unit, options, edits, skip, on_attempt)
    if unit.problem:
        return Replay(outcome, outcome)
    method: Method = "kinetic" if "kinetic" in (options.method, outcome.method) else "shrinkwrap"
    options, choice = replace(options, method=method), written
    if choice is None or outcome.method != method:
        choice = run_methods(unit, options, edits, skip, on_attempt)

    def own(choice: Choice, trial: Trial | None = None) -> Outcome:
        found = choice.outcome() if trial is None else choice.outcome_of(trial)
        return replace(found, errors=outcome.errors, warnings=outcome.warnings)

    replay = Replay(outcome, outcome if choice is written else own(choice), method=method)
    if written and written.readings and len(found := plausible(written.readings)) > 1:
        readings = (own(written, Trial(each.method, each.labelling, each)) for each in found)
        replay = replace(replay, readings=tuple(readings))
    trials = [t for t in choice.trials if t.method == method and t.labelling is not None]
    if not trials:
        return replay
    labelling = choice.best.labelling if choice.best else trials[0].labelling
    if isinstance(labelling, Carving):
        return replace(replay, labelling=labelling, carving=labelling, carving_outcome=replay.shown)
    replay = replace(replay, labelling=labelling)
    if method == "kinetic":
        return replay
    if isinstance(trials[0].labelling, Carving):
        carved, why_not = trials[0], f"The carving was not taken: {_flaw(trials[0])}."
    else:
        choice = run_methods(unit, replace(options, fallback=False), edits, skip, on_attempt)
        carved = choice.trials[0]
        why_not = "Your overrides were made on the graph cut, so they go to it."
    carving = carved.labelling if isinstance(carved.labelling, Carving) else None
    return replace(
        replay, carving=carving, carving_outcome=own(choice, carved), why_not_carving=why_not
    )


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
    edits = replace(edits, solid=None)
    outcomes = [
        repair_unit(unit, replace(options, method=method), edits, skip=skip, on_attempt=on_attempt)
        for method in methods
    ]
    return [o for o, method in zip(outcomes, methods, strict=True) if o.method == method]


def _points(outcome: Outcome) -> list[list[list[float]]]:
    polygons = outcome.shape.polygons if outcome.shape else ()
    return [ring.round(6).tolist() for polygon in polygons for ring in polygon.rings]


def _flaw(trial: Trial) -> str:
    if not isinstance(trial.result, Candidate):
        return str(trial.result)
    return trial.result.flaw or "the graph cut's solid is the more likely building"
