"""Mend a valid unit with two vertices exactly a snap apart, which other validators may reject."""

from collections.abc import Callable
from dataclasses import replace

from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.tolerances import MIN_SPACING
from citymend.pipeline.choose.choice import Choice
from citymend.validation.findings import length_text
from citymend.validation.verdict import Verdict


def is_borderline(verdict: Verdict) -> bool:
    """Whether a unit has warning 803."""
    return any(warning.code == 803 for warning in verdict.warnings)


def mend_borderline(options: Options, run: Callable[[Options], Choice]) -> tuple[Choice, Outcome]:
    """Weld those vertices, and say why. If no result is beyond doubt, the unit is held.

    Local repair changes least, so it goes first whatever the chosen method, with a tolerance that
    only just clears the vertices. `run` runs the methods with the given options.
    """
    snap = options.tolerances.snap
    least = replace(options, weld=snap + MIN_SPACING, method="local", preset="default")
    for own in (least, replace(options, weld=max(options.weld, least.weld))):
        choice = run(own)
        if (outcome := choice.outcome()).status == "repaired":
            break
    why = f"vertices exactly {length_text(snap)} apart, which other validators may reject"
    if outcome.change:
        actions = (f"mended {why}", *outcome.change.actions)
        outcome = replace(outcome, change=replace(outcome.change, actions=actions))
    if outcome.reason:
        outcome = replace(outcome, reason=f"It has {why}. {outcome.reason}")
    return choice, outcome
