"""The header and the records that a job puts into its report."""

from functools import cache
from pathlib import Path
from typing import Any

from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.records import Record, unit_record
from citymend.runs.job import Job
from citymend.runs.plan import Plan
from citymend.runs.serialization import to_plain
from citymend.runs.sources import relative_path
from citymend.validation.verdict import Verdict


@cache
def installed_version() -> str:
    """The version of citymend."""
    from importlib.metadata import version  # it is slow to import

    return version("citymend")


def report_header(plan: Plan, job: Job, report: Path) -> dict[str, Any]:
    """The keys that let a report be traced to its input, and opened in the studio."""
    sources = [relative_path(transfer.source, report) for transfer in plan.transfers]
    return {
        "citymend": installed_version(),
        "command": job.action,
        **({"inputs": sources} if plan.many else {"input": sources[0]} if sources else {}),
        "reading": to_plain(job.reading),
        "options": to_plain(job.options),
        "as_declared": job.as_declared,
    }


def record_of(
    unit: Unit, outcome: Outcome, job: Job, details: Record | None = None, file: str | None = None
) -> Record:
    """A unit's record, with any further keys and its file's name. A validation's has no status."""
    if job.action != "validate":
        record = unit_record(unit, outcome)
    else:
        record = unit_record(unit, Verdict(outcome.errors, outcome.warnings))
        record |= {"notes": list(outcome.notes)} if outcome.notes else {}
    return ({} if file is None else {"file": file}) | record | (details or {})
