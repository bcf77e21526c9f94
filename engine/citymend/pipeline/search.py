"""Going through the tries of the ladder, and keeping the best result."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import islice

from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.pipeline.choose.certificate import CLEAR, Result, certify, outcome_of
from citymend.pipeline.label.carving.trace import Carving
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.refusal import Refusal
from citymend.pipeline.tries import Try, tries

PATIENCE = 3  # tries at a better result, once one is faithful

Announce = Callable[[str], None] | None


@dataclass
class Search:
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
        """Take tries until one leaves nothing to look for."""
        patience = PATIENCE
        for attempt in ladder:
            if self._is_done(edits):
                return
            if self.best and self.best.faithful:
                patience -= 1
                if patience < 0 or attempt.method == "kinetic":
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
        # The kinetic method's further surfaces are slow, and help with validity alone.
        for made in islice(attempt.run(self.original, edits), 1 if self.best else None):
            carving = made if isinstance(made, Carving) else None
            self.carving = carving if self.carving is None else self.carving
            surface = made.surface() if isinstance(made, Carving) else made
            try:
                result = certify(surface, attempt.method, self.original, self.options)
            except Refusal as refusal:
                self.refusals.append(refusal)
                continue
            if self.best is None or result.beats(self.best):
                self.best, self.winner, self.carving = result, attempt, carving
            if self._is_done(edits):
                return
            if self.announce:  # each further surface gets the whole time limit
                self.announce(attempt.name)

    def _is_done(self, edits: Edits) -> bool:
        return self.best is not None and (bool(edits.overrides) or self.best.rank <= (CLEAR, 1.0))

    def outcome(self, edits: Edits) -> Outcome:
        """What the search came to. It does not list the input's errors."""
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


def settle(
    unit: Unit, options: Options, edits: Edits, skip: frozenset[str], announce: Announce
) -> Search:
    """Climb the ladder with a unit, valid or not."""
    original = Original(unit)
    if edits.overrides and options.method in {"auto", "local"}:
        options = replace(options, method="shrinkwrap")
    ladder = tries(original, options)
    if edits.overrides and len(ladder) > 1:
        # The person saw the carving that wins without overrides, so they go into that one.
        plain = Search(original, options, skip, announce)
        plain.climb(ladder, replace(edits, overrides=()))
        ladder.sort(key=lambda attempt: attempt is not plain.winner)
    search = Search(original, options, skip, announce)
    search.climb(ladder, edits)
    return search
