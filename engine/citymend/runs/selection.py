"""Select the units that a job works on, and note the ids and edits that match none."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

from citymend.formats.options import type_key
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.runs.job import Job

_STALE = "Its edits were not applied, since its geometry has changed."


class UnitSelector:
    """The selection of one run, over all its files."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._unseen_ids = set(job.reading.ids)
        self._unseen_edits = set(job.project.units if job.project else ())
        self._unseen_types = {type_key(kind): kind for kind in job.reading.types}
        self._stale: list[tuple[str, str]] = []
        self._with_lod2 = 0

    def units(self, units: Iterable[Unit]) -> Iterator[Unit]:
        """The units to work on."""
        for unit in self._to_generalize(units) if self._job.action == "generalize" else units:
            self._unseen_ids -= {unit.id, unit.parent}
            self._unseen_edits.discard(unit.key)
            if self._unseen_types:
                self._unseen_types.pop(type_key(unit.kind), None)
            yield unit

    def annotate(self, unit: Unit, outcome: Outcome) -> Outcome:
        """The outcome, with a note if the unit's edits are stale."""
        if not (self._job.project and self._job.project.is_stale(unit)):
            return outcome
        self._stale.append(unit.key)
        return (
            outcome if _STALE in outcome.notes else replace(outcome, notes=(*outcome.notes, _STALE))
        )

    def notes(self) -> Iterator[str]:
        """Sentences for the end of the run."""
        for name in sorted(self._unseen_ids):
            yield f"No unit has the id {name}."
        for key in sorted(self._unseen_types.keys() - {"all"}):
            yield f"No unit has the type {self._unseen_types[key]}."
        for name, lod in self._stale:
            yield f"The edits of {name} (LoD {lod}) were not applied: it has changed since."
        if not self._job.selects_units:
            for name, lod in sorted(self._unseen_edits):
                yield f"The edits of {name} (LoD {lod}) were not applied: it is not in the input."
        if self._with_lod2:
            yield f"Objects that were left alone, since they have an LoD2: {self._with_lod2:,}."

    def _to_generalize(self, units: Iterable[Unit]) -> Iterator[Unit]:
        """Of each object that has no LoD2 yet, the coarsest of the chosen LoDs from 3 up."""
        for _, group in groupby(units, lambda unit: unit.id):
            own = list(group)
            detailed = [u for u in own if u.lod >= "3" and self._job.reading.wants_lod(u.lod)]
            if detailed and any(unit.lod.startswith("2") for unit in own):
                self._with_lod2 += 1
            elif detailed:
                yield min(detailed, key=lambda unit: unit.lod)
