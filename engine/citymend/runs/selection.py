"""Select the units that a job works on, and note the ids and edits that match none."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from citymend.formats.options import type_key
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.runs.job import Job

_STALE = "Its edits were not applied, since its geometry has changed."


@dataclass(slots=True)
class Sightings:
    """What a selection has met of the ids, edits and types that its job names."""

    ids: set[str] = field(default_factory=set)
    edits: set[tuple[str, str]] = field(default_factory=set)
    types: set[str] = field(default_factory=set)
    stale: list[tuple[str, str]] = field(default_factory=list)
    with_lod2: int = 0

    def merge(self, later: "Sightings") -> None:
        """Add what was met in another file."""
        self.ids |= later.ids
        self.edits |= later.edits
        self.types |= later.types
        self.stale += later.stale
        self.with_lod2 += later.with_lod2


class UnitSelector:
    """The selection of one run, over all its files."""

    def __init__(self, job: Job) -> None:
        self._job, self.seen = job, Sightings()
        self._edits = job.project.units if job.project else {}

    def units(self, units: Iterable[Unit]) -> Iterator[Unit]:
        """The units to work on."""
        reading = self._job.reading
        for unit in self._to_generalize(units) if self._job.action == "generalize" else units:
            if reading.ids:
                self.seen.ids |= reading.ids & {unit.id, unit.parent}
            if unit.key in self._edits:
                self.seen.edits.add(unit.key)
            if reading.types:
                self.seen.types.add(type_key(unit.kind))
            yield unit

    def annotate(self, unit: Unit, outcome: Outcome) -> Outcome:
        """The outcome, with a note if the unit's edits are stale."""
        if not (self._job.project and self._job.project.is_stale(unit)):
            return outcome
        self.seen.stale.append(unit.key)
        return (
            outcome if _STALE in outcome.notes else replace(outcome, notes=(*outcome.notes, _STALE))
        )

    def notes(self) -> Iterator[str]:
        """Sentences for the end of the run."""
        for name in sorted(self._job.reading.ids - self.seen.ids):
            yield f"No unit has the id {name}."
        types = {type_key(kind): kind for kind in self._job.reading.types}
        for key in sorted(types.keys() - self.seen.types - {"all"}):
            yield f"No unit has the type {types[key]}."
        for name, lod in self.seen.stale:
            yield f"The edits of {name} (LoD {lod}) were not applied: it has changed since."
        if not self._job.selects_units:
            for name, lod in sorted(self._edits.keys() - self.seen.edits):
                yield f"The edits of {name} (LoD {lod}) were not applied: it is not in the input."
        if self.seen.with_lod2:
            yield f"Objects that were left alone, since they have an LoD2: {self.seen.with_lod2:,}."

    def _to_generalize(self, units: Iterable[Unit]) -> Iterator[Unit]:
        """Of each object that has no LoD2 yet, the coarsest of the chosen LoDs from 3 up."""
        for _, group in groupby(units, lambda unit: unit.id):
            own = list(group)
            detailed = [u for u in own if u.lod >= "3" and self._job.reading.wants_lod(u.lod)]
            if detailed and any(unit.lod.startswith("2") for unit in own):
                self.seen.with_lod2 += 1
            elif detailed:
                yield min(detailed, key=lambda unit: unit.lod)
