"""What a run puts into its report, around the records of `batch.report`."""

import os
from importlib.metadata import version
from pathlib import Path
from typing import Any

from citymend.formats.output import STANDARD
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.records import Record, entry
from citymend.runs.job import Job
from citymend.runs.plan import Plan
from citymend.runs.serialization import to_plain
from citymend.validation.verdict import Verdict


def header_of(plan: Plan, job: Job, report: Path) -> dict[str, Any]:
    """The keys that let a report be traced to its input, and opened in the studio."""
    sources = [relative_name(transfer.source, report) for transfer in plan.transfers]
    return {
        "citymend": version("citymend"),
        "command": job.action,
        **({"inputs": sources} if plan.many else {"input": sources[0]} if sources else {}),
        "reading": to_plain(job.reading),
        "options": to_plain(job.options),
        "as_declared": job.as_declared,
    }


def record_of(unit: Unit, outcome: Outcome, job: Job) -> Record:
    """A unit's record. That of a validation has no status."""
    if job.action != "validate":
        return entry(unit, outcome)
    notes = {"notes": list(outcome.notes)} if outcome.notes else {}
    return entry(unit, Verdict(outcome.errors, outcome.warnings)) | notes


def relative_name(source: Path, report: Path) -> str:
    """An input's path from the report's folder."""
    if source == STANDARD:
        return str(source)
    try:
        return Path(os.path.relpath(source.resolve(), report.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return source.resolve().as_posix()
