"""Collecting what the methods find for one unit, and choosing among it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.surface import Surface
from citymend.pipeline.choose.candidate import Candidate, certify, outcome_of
from citymend.pipeline.label.labelling import Labelling
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.refusal import Refusal


class Finding(NamedTuple):
    """What one method, with one labelling if it has cells, came to."""

    method: str
    labelling: Labelling | None
    result: Candidate | Refusal


@dataclass
class Choice:
    """The findings for a unit so far, in order, and the best candidate among them."""

    original: Original
    options: Options
    edits: Edits
    findings: list[Finding] = field(default_factory=list)
    best: Candidate | None = None

    def add(self, method: str, surface: Surface, labelling: Labelling | None = None) -> None:
        """Certify a method's surface, and keep it as the best if it is."""
        try:
            candidate = certify(method, surface, labelling, self.original, self.options)
        except Refusal as refusal:
            self.findings.append(Finding(method, labelling, refusal))
            return
        self.findings.append(Finding(method, labelling, candidate))
        if self.best is None or candidate.beats(self.best):
            self.best = candidate

    @property
    def is_settled(self) -> bool:
        """Whether no further method needs to run. What a person shaped only has to be valid."""
        return self.best is not None and (bool(self.edits.overrides) or not self.best.doubt)

    def outcome(self) -> Outcome:
        """What the choice came to. It does not list the input's errors."""
        if self.best:
            return outcome_of(self.best, self.original, self.edits)
        if not self.findings:
            reason = "No valid solid was found: every method crashed or ran out of time."
            return Outcome("failed", reason=reason)
        # Local repair gives up early and often, so the other methods know the better reason.
        return self.outcome_of(min(self.findings, key=lambda finding: finding.method == "local"))

    def outcome_of(self, finding: Finding) -> Outcome:
        """The outcome if one finding is taken."""
        if isinstance(finding.result, Candidate):
            return outcome_of(finding.result, self.original, self.edits)
        return Outcome(
            "failed",
            reason=f"No valid solid was found: {finding.result}.",
            places=finding.result.places,
            notes=() if finding.labelling is None else finding.labelling.notes,
        )
