"""Validating and repairing an IFC file. Each call does its work in one worker, and waits for it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from citymend.bim.findings import Finding
from citymend.formats import kinds
from citymend.formats.ifc.library import require
from citymend.formats.options import ReadOptions
from citymend.formats.output import check_writable
from citymend.model.errors import CitymendError
from citymend.model.options import DEFAULTS, Options
from citymend.model.unit import Unit
from citymend.reports.records import Record, entry
from citymend.runs import ifc_jobs as jobs
from citymend.runs.workers import WorkerLost, Workers
from citymend.validation.verdict import Verdict

TIME_LIMIT = 600.0  # seconds for each step, where the caller brings no workers
_PARTITION = 0.7  # the share of a step's time that its partition may take


def read_ifc(
    source: Path, options: ReadOptions, workers: Workers | None = None
) -> tuple[str, list[Unit]]:
    """The schema, and the chosen elements. A polygon's label is its element's class."""
    with _pool(source, workers) as pool:
        return pool.run(jobs.read, source.absolute(), options)


def inspect_ifc(
    source: Path, options: Options = DEFAULTS, workers: Workers | None = None
) -> list[Finding]:
    """Test for manifoldness, overlaps, gaps and unclaimed volume. The building comes last."""
    with _pool(source, workers) as pool:
        return pool.run(jobs.validate, source.absolute(), options, _PARTITION * pool.time_limit)


def mend_ifc(
    source: Path, target: Path, options: Options = DEFAULTS, workers: Workers | None = None
) -> list[Finding]:
    """Write repaired elements to an IFC file, or the envelope to a file of another format."""
    if kinds.named_format(target) is None:
        raise CitymendError(
            f"{target}: end the name in .ifc, or for the envelope in .city.json or .gml"
        )
    check_writable(target)
    with _pool(source, workers) as pool:
        seconds = _PARTITION * pool.time_limit
        return pool.run(jobs.repair, source.absolute(), target.absolute(), options, seconds)


def validate_ifc(
    source: Path, options: Options = DEFAULTS, workers: Workers | None = None
) -> list[tuple[Record, Unit]]:
    """As `inspect_ifc`, as the records of a report, each with the unit to picture it by."""
    findings = inspect_ifc(source, options, workers)
    return [(entry(f.unit, Verdict(f.outcome.errors, ())) | f.details, f.unit) for f in findings]


def repair_ifc(
    source: Path, target: Path, options: Options = DEFAULTS, workers: Workers | None = None
) -> list[tuple[Record, Unit]]:
    """As `mend_ifc`, as the records of a report, each with the unit to picture it by."""
    findings = mend_ifc(source, target, options, workers)
    return [(entry(f.unit, f.outcome) | f.details, f.unit) for f in findings]


@contextmanager
def _pool(source: Path, workers: Workers | None) -> Iterator[Workers]:
    require(source)
    with nullcontext(workers) if workers else Workers(1, TIME_LIMIT) as pool:
        try:
            yield pool
        except WorkerLost as lost:
            causes = {
                "time": f"it is too large for the time limit of {pool.time_limit:g} s",
                "memory": "it is too large for the memory limit",
            }
            raise CitymendError(f"{source}: {causes.get(lost.cause, lost)}") from None
