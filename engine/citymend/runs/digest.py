"""The digest of a file's units: all that a summary, report or table needs, quick to take in."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from citymend.formats.coordinates import CoordinateSystem
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.map_frames import SystemOf
from citymend.reports.records import Record
from citymend.reports.summary import RunSummary
from citymend.runs.job import Job
from citymend.runs.observer import Observer
from citymend.runs.reporting import record_of
from citymend.runs.tasks import without_geometry

if TYPE_CHECKING:
    from citymend.reports.writer import Encoder


@dataclass(slots=True)
class Digest:
    """It is made empty where the run's observer is, filled where the file is, and sent back.

    Attributes:
        name: the file's, for its records.
        encoder: makes the `rows` of the report, if there is one.
        shapes: whether the units' geometry is needed, as `Observer.needs_shapes`.
        measured: the arguments for `Measuring.add`, if the job measures.
    """

    name: str
    encoder: "Encoder | None" = None
    shapes: bool = False
    summary: RunSummary = field(default_factory=RunSummary)
    rows: list[Any] = field(default_factory=list)
    measured: list[tuple[Unit, Outcome, CoordinateSystem]] = field(default_factory=list)

    def add(
        self, job: Job, unit: Unit, outcome: Outcome, details: Record | None, system_of: SystemOf
    ) -> None:
        """Add the next unit."""
        record = record_of(unit, outcome, job, details, self.name)
        self.summary.add(record)
        if self.encoder:
            self.rows.append(self.encoder(record, unit, system_of))
        if job.measures:
            system, outcome = system_of(unit), replace(outcome, errors=(), warnings=())
            if not self.shapes:
                unit = without_geometry(unit)
                if outcome.shape and outcome.shape.polygons:  # an empty one tells of a merge
                    outcome = replace(outcome, shape=None)
            self.measured.append((unit, outcome, system))


class DigestObserver(Observer):
    """An observer that can take a file's units all at once, in place of each `unit`."""

    def new_digest(self, source: Path) -> Digest:
        """An empty digest for a file."""
        raise NotImplementedError

    def take(self, source: Path, digest: Digest) -> None:
        """A file's units are done."""
        raise NotImplementedError
