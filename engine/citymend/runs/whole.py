"""IFC files in a run. Their elements depend on each other, so each file is one piece of work."""

from collections.abc import Callable
from pathlib import Path

from citymend.formats import kinds
from citymend.formats.options import ReadOptions
from citymend.model.errors import CitymendError
from citymend.model.unit import Unit
from citymend.reports.records import Record
from citymend.runs.job import Job
from citymend.runs.workers import Workers


def is_ifc(path: Path) -> bool:
    """By its content or, if it is packed, by its name."""
    if path.suffix.lower() in kinds.PACKINGS or not path.is_file():
        return kinds.named_format(path) == kinds.IFC
    try:
        with path.open("rb") as file:
            return b"ISO-10303-21;" in file.read(100).replace(b"\0", b"")
    except OSError:
        return False


def check_ifc_job(source: Path, job: Job) -> None:
    """Refuse what has no meaning for a whole building, rather than ignore it."""
    if job.action == "generalize":
        raise CitymendError(
            f"{source}: for the outer shell of IFC, repair it to .city.json or .gml."
        )
    if job.reading != ReadOptions() or (job.project and job.project.units):
        raise CitymendError(
            f"{source}: an IFC file is taken whole and in its own units, so edits and the options "
            "that choose units or say how to read them do not apply."
        )


def ifc_records(
    source: Path,
    output: Path | None,
    job: Job,
    time_limit: float | None = None,
    on_compile: Callable[[], None] | None = None,
) -> list[tuple[Record, Unit]]:
    """Validate one file, or repair it into `output`. Raises CitymendError."""
    from citymend.runs.ifc_run import TIME_LIMIT, repair_ifc, validate_ifc

    check_ifc_job(source, job)
    with Workers(1, time_limit or TIME_LIMIT, on_compile=on_compile) as workers:
        if output is None:
            return validate_ifc(source, job.options, workers)
        return repair_ifc(source, output, job.options, workers)
