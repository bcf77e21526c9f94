"""Submit the work on an IFC file to a worker, and wait for it.

The elements of a building depend on each other, so a whole file is one call.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from citymend.bim.result import ElementResult
from citymend.bim.task import IfcTask
from citymend.formats import kinds
from citymend.formats.document import Document
from citymend.formats.ifc.library import require
from citymend.formats.options import ReadOptions
from citymend.formats.output import check_writable
from citymend.model.errors import CitymendError
from citymend.runs.job import Job
from citymend.runs.workers import WorkerLost, Workers, announce

T = TypeVar("T")

IFC_TIME_LIMIT = 600.0  # seconds for each stage by default: ten times a unit's, for a whole file
_PARTITION_SHARE = 0.7  # of a stage's time, so that a slow partition is refused and not killed


def read_ifc(source: Path, options: ReadOptions, workers: Workers) -> Document:
    """Read the elements. A polygon's label is its element's class."""
    from citymend.formats.ifc.document import IfcDocument

    return _call(workers, source, IfcDocument, source.absolute(), options)


def run_ifc(
    source: Path, target: Path | None, job: Job, workers: Workers, others: Sequence[Path] = ()
) -> list[ElementResult]:
    """Validate a file, or with a `target` repair it: see `IfcTask.run`. The building comes last.

    Args:
        others: further files of the same project, for an envelope.
    """
    kind = target and kinds.named_format(target)
    if target and kind is None:
        raise CitymendError(
            f"{target}: end the name in .ifc, or for the envelope in .city.json or .gml"
        )
    if kind == kinds.IFC and (job.reading.crs or job.reading.to_crs):
        raise CitymendError(f"{target}: --crs and --to-crs place an envelope, and no IFC file.")
    if target:
        check_writable(target)
    task = ifc_task(source, job, _PARTITION_SHARE * workers.time_limit, others)
    return _call(workers, source, task.run, target and target.absolute())


def ifc_task(source: Path, job: Job, seconds: float, others: Sequence[Path] = ()) -> IfcTask:
    """The task that does a job on a file, in a worker."""
    edited = job.settings_for if job.project and job.project.units else None
    paths = tuple(other.absolute() for other in others)
    return IfcTask(source.absolute(), seconds, job.options, announce, job.reading, paths, edited)


def check_ifc_job(source: Path, job: Job) -> None:
    """Refuse the options that have no meaning for IFC, rather than ignore them."""
    if job.action == "generalize":
        raise CitymendError(
            f"{source}: for the outer shell of IFC, repair it to .city.json or .gml "
            "with --to-lod 2."
        )
    if job.measures or job.options.merge_parts or job.options.triangulate:
        raise CitymendError(
            f"{source}: to measure, merge or triangulate, first repair it to .city.json or .gml."
        )
    if replace(job.reading, crs=None, encoding=None, to_crs=None) != ReadOptions():
        raise CitymendError(
            f"{source}: an IFC file is taken whole and in its own units, so the options "
            "that choose units or say how to read them do not apply."
        )


def _call(workers: Workers, source: Path, function: Callable[..., T], *args: Any) -> T:
    require(source)
    try:
        return workers.run(function, *args)
    except WorkerLost as lost:
        causes = {
            "time": f"it is too large for the time limit of {workers.time_limit:g} s",
            "memory": "it is too large for the memory limit",
        }
        raise CitymendError(f"{source}: {causes.get(lost.cause, lost)}") from None
