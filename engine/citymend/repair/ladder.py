"""The ladder: local repairs, then shrink-wrapping, then the kinetic partition."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from citymend.model.edits import NO_EDITS, Edits
from citymend.model.options import DEFAULTS, Method, Options
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.repair.certificate import CLEAR, Result, certify, outcome_of
from citymend.repair.editing import relabelled
from citymend.repair.finish.surface import Surface
from citymend.repair.original import Original
from citymend.repair.refusal import Refusal
from citymend.repair.shrinkwrap.trace import Carving
from citymend.repair.tries import Try, tries
from citymend.validate.unit import validate_unit

Announce = Callable[[str], None] | None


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
        outcome = _settle(unit, options, edits, skip, on_attempt).outcome(edits)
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
    search = _settle(unit, replace(options, method="shrinkwrap"), edits, skip, on_attempt)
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
    search = _Search(Original(unit), options)
    search.climb([Try(method, method, lambda *_: iter([surface]))], edits)
    return search.outcome(edits)


@dataclass
class _Search:
    """The best result so far, with its try and carving; or the first refusal."""

    original: Original
    options: Options
    skip: frozenset[str] = frozenset()
    announce: Announce = None
    best: Result | None = None
    winner: Try | None = None
    carving: Carving | None = None
    refusals: list[Refusal] = field(default_factory=list)

    def climb(self, ladder: Iterable[Try], edits: Edits) -> None:
        for attempt in ladder:
            if self._is_done(edits) or (attempt.method == "kinetic" and self._is_settled()):
                return
            if attempt.name not in self.skip:
                if self.announce:
                    self.announce(attempt.name)
                try:
                    self._take(attempt, edits)
                except Refusal as refusal:
                    self.refusals.append(refusal)

    def _take(self, attempt: Try, edits: Edits) -> None:
        if not len(self.original.triangles):
            raise Refusal("its polygons have no area")
        for made in attempt.run(self.original, edits):
            carving = made if isinstance(made, Carving) else None
            self.carving = carving if self.carving is None else self.carving
            surface = made.surface() if isinstance(made, Carving) else made
            try:
                result = certify(surface, attempt.method, self.original, self.options)
            except Refusal as refusal:
                self.refusals.append(refusal)
                continue
            if self.best is None or result.rank < self.best.rank:
                self.best, self.winner, self.carving = result, attempt, carving
            if self._is_done(edits):
                return
            if self.announce:  # each further surface gets the whole time limit
                self.announce(attempt.name)

    def _is_done(self, edits: Edits) -> bool:
        return self.best is not None and (bool(edits.overrides) or self.best.rank <= (CLEAR, 1))

    def _is_settled(self) -> bool:
        return self.best is not None and self.best.faithful

    def outcome(self, edits: Edits) -> Outcome:
        if self.best:
            return outcome_of(self.best, self.original, edits)
        # Local repair gives up early and often, so the later methods know the better reason.
        refusal = self.refusals[len(self.refusals) > 1] if self.refusals else None
        cause = refusal or "every try crashed or ran out of time"
        return Outcome(
            "failed",
            reason=f"No valid solid was found: {cause}.",
            places=refusal.places if refusal else (),
            notes=self.carving.notes if self.carving else (),
        )


def _settle(
    unit: Unit, options: Options, edits: Edits, skip: frozenset[str], announce: Announce
) -> _Search:
    original = Original(unit)
    if edits.overrides and options.method in {"auto", "local"}:
        options = replace(options, method="shrinkwrap")
    ladder = tries(original, options)
    if edits.overrides and len(ladder) > 1:
        # The person saw the carving that wins without overrides, so they go into that one.
        plain = _Search(original, options, skip, announce)
        plain.climb(ladder, replace(edits, overrides=()))
        ladder.sort(key=lambda attempt: attempt is not plain.winner)
    search = _Search(original, options, skip, announce)
    search.climb(ladder, edits)
    return search
