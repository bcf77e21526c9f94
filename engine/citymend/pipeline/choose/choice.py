"""Collecting what the methods find for one unit, and choosing the most likely building."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from citymend.model.arrays import Floats, as_point
from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.surface import Surface
from citymend.pipeline.choose.candidate import Candidate, certify
from citymend.pipeline.choose.change import change_of, with_corners_moved
from citymend.pipeline.choose.edited import against_file
from citymend.pipeline.choose.readings import Reading, difference, plausible
from citymend.pipeline.editing.apply import EditedInput
from citymend.pipeline.label.labelling import Labelling
from citymend.pipeline.parameters import (
    DISPUTED_LIMITS,
    MAX_FREE_ROOFS,
    MAX_GUESSED_SIDES,
    MAX_PLACES,
    MEASURE_LIMITS,
    NOISE_DEPTH,
    SAME_READING,
)
from citymend.pipeline.prepare.edits import relabelled
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.refusal import Refusal


class Trial(NamedTuple):
    """What one method, with one labelling if it has cells, came to."""

    method: str
    labelling: Labelling | None
    result: Candidate | Refusal


@dataclass
class Choice:
    """The trials on a unit so far, in order, and the readings that they give.

    Attributes:
        as_read: the input as the file has it; `original` is the same without stray corners.
        noise: metres by which the input's polygons miss each other, beyond the welding tolerance.
        edited: how a person changed the input, of which `as_read` is then the edited form.
        readings: the most likely first.
    """

    as_read: Original
    original: Original
    options: Options
    edits: Edits
    noise: float = 0.0
    edited: EditedInput | None = None
    trials: list[Trial] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)

    @property
    def best(self) -> Candidate | None:
        """The most likely candidate."""
        return self.readings[0].best if self.readings else None

    @property
    def is_settled(self) -> bool:
        """Whether no further method needs to run. What a person shaped only has to be valid."""
        if not self.readings or self.edits.overrides:
            return bool(self.readings)
        first = self.readings[0]
        if self._strays(first):
            return False
        if len(first.approaches) > 1:  # another method can still give plainer faces
            return first.best.faithful and first.best.is_plain
        if first.best.flaw:
            return False
        others = any(reading.approaches - first.approaches for reading in self.readings)
        return first.is_confirmed or (others and len(plausible(self.readings)) == 1)

    def refuse(self, method: str, refusal: Refusal, labelling: Labelling | None = None) -> None:
        """Record that a method has no valid result."""
        self.trials.append(Trial(method, labelling, refusal))

    def add(self, method: str, surface: Surface, labelling: Labelling | None = None) -> bool:
        """Certify a method's surface and count it towards its reading. Returns if it is valid."""
        try:
            candidate = self._same_cells(labelling) or certify(
                method, surface, labelling, self.original, self.options, self.noise
            )
        except Refusal as refusal:
            self.refuse(method, refusal, labelling)
            return False
        self.trials.append(Trial(method, labelling, candidate))
        # Local repair and carving rest on the same caps, so they are no evidence for each other.
        approach = method if labelling is not None and labelling.labeller == "graph-cut" else "caps"
        for reading in self.readings:
            if difference(reading.best, candidate, self.noise).share <= SAME_READING:
                reading.join(candidate, approach)
                break
        else:
            self.readings.append(Reading(candidate, {approach}))
        self.readings.sort(key=lambda reading: (self._strays(reading), reading.cost))
        return True

    def _strays(self, reading: Reading) -> int:
        """How many of a person's edits a reading does not follow."""
        if not (self.edited and self.edited.is_changed):
            return 0
        return len(list(self.edited.unfollowed(reading.best.shape)))

    def _same_cells(self, labelling: Labelling | None) -> Candidate | None:
        """The candidate that another labeller made of the very same cells."""
        for _, earlier, result in self.trials:
            if labelling is None or earlier is None or earlier.partition is not labelling.partition:
                continue
            if isinstance(result, Candidate) and np.array_equal(earlier.inside, labelling.inside):
                return result
        return None

    def outcome(self) -> Outcome:
        """What the choice came to. It does not list the input's errors."""
        if self.best:
            return self.outcome_of(Trial(self.best.method, self.best.labelling, self.best))
        if not self.trials:
            reason = "No valid solid was found: every method crashed or ran out of time."
            return Outcome("failed", reason=reason)
        # Local repair gives up early and often, so the other methods know the better reason.
        return self.outcome_of(min(self.trials, key=lambda trial: trial.method == "local"))

    def outcome_of(self, trial: Trial) -> Outcome:
        """`repaired` for a candidate beyond doubt, or one that a person shaped or accepted."""
        method, labelling, result = trial
        notes = () if labelling is None else labelling.notes
        notes += tuple(self.edited.draft.notes if self.edited else ())
        if isinstance(result, Refusal):
            reason = f"No valid solid was found: {result}."
            return Outcome("failed", reason=reason, places=result.places, notes=notes)
        edited = self.edited if self.edited and self.edited.is_changed else None
        by_hand = edited or self.edits.overrides or self.edits.decision == "accept"
        others = [other for other in plausible(self.readings) if other is not result]
        volumes = [candidate.volume for candidate in (result, *others)]
        blur = self.noise and NOISE_DEPTH * self.noise * result.area
        change = change_of(self.as_read, result.shape, result.mesh, result.surface)
        frame = self.as_read.unit.frame
        outcome = Outcome(
            "repaired",
            method=method,
            labeller=None if labelling is None else labelling.labeller,
            shape=result.shape,
            change=with_corners_moved(change, self.as_read, self.original),
            notes=notes,
            volume_range=(round(max(0.0, min(volumes) - blur), 6), round(max(volumes) + blur, 6)),
            guessed_share=round(result.new.share, 6),
        )
        if edited:
            outcome = against_file(outcome, edited, result.surface)
        if self.edits.labels:
            shape = relabelled(outcome.shape or result.shape, frame, self.edits.labels)
            outcome = replace(outcome, shape=shape)
        if by_hand or not (doubt := self._doubt(result, others)):
            return outcome
        reason, places = doubt
        shown = tuple(map(as_point, frame.to_file(places[:: 1 + len(places) // MAX_PLACES])))
        return replace(outcome, status="review", reason=reason, places=shown)

    def _doubt(self, result: Candidate, others: list[Candidate]) -> tuple[str, Floats] | None:
        """Why a person has to look at a candidate, and (k, 3) places to look at."""
        any_shape = self.as_read.unit.bare and result.surface.capped
        if min(result.new.in_walls, result.new.in_floors) > MAX_GUESSED_SIDES and not any_shape:
            return "It encloses nothing: its walls and its floor are missing.", np.empty((0, 3))
        disputed = len(self.readings) > 1 and not self.readings[0].is_confirmed
        if excess := result.fidelity.over(DISPUTED_LIMITS if disputed else MEASURE_LIMITS):
            return f"A valid solid was found, but {excess[0]}.", excess[1]
        gaps = [difference(result, other, self.noise) for other in others]
        share, places = max(gaps, key=lambda gap: gap.share, default=(0.0, np.empty((0, 3))))
        if share > self.options.doubt:
            volumes = " or ".join(f"{each.volume:,.1f}" for each in (result, *others))
            return f"It has more than one reading, {volumes} m³, {share:.1%} apart.", places
        if result.new.free_roofs > max(MAX_FREE_ROOFS, self.options.doubt):
            reason = f"{result.new.free_roofs:.0%} of its roof is missing, with a wall on it."
            new = (p.rings[0] for p in result.shape.boundary if p.source is None)
            return reason, np.array([ring.mean(axis=0) for ring in new])
        return None
