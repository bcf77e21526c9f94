"""Submit the work on an IFC file to a worker, and wait for it.

The elements of a building depend on each other, so a whole file is one call.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from citymend.bim import operations
from citymend.bim.result import ElementResult
from citymend.formats import kinds
from citymend.formats.document import Document
from citymend.formats.ifc.library import require
from citymend.formats.options import ReadOptions
from citymend.formats.output import check_writable
from citymend.model.errors import CitymendError
from citymend.model.options import Options
from citymend.runs.job import Job
from citymend.runs.workers import WorkerLost, Workers

T = TypeVar("T")

IFC_TIME_LIMIT = 600.0  # seconds for each stage by default: ten times a unit's, for a whole file
_PARTITION_SHARE = 0.7  # of a stage's time, so that a slow partition is refused and not killed


def read_ifc(source: Path, options: ReadOptions, workers: Workers) -> Document:
    """Read the elements. A polygon's label is its element's class."""
    from citymend.formats.ifc.document import IfcDocument

    return _call(workers, IfcDocument, source, options)


def validate_ifc(source: Path, options: Options, workers: Workers) -> list[ElementResult]:
    """Test for manifoldness, overlaps, gaps and unclaimed volume. The building comes last."""
    seconds = _PARTITION_SHARE * workers.time_limit
    return _call(workers, operations.validate, source, options, seconds)


def repair_ifc(
    source: Path, target: Path, options: Options, workers: Workers
) -> list[ElementResult]:
    """Write repaired elements to an IFC file, or the envelope to a file of another format."""
    if kinds.named_format(target) is None:
        raise CitymendError(
            f"{target}: end the name in .ifc, or for the envelope in .city.json or .gml"
        )
    check_writable(target)
    seconds = _PARTITION_SHARE * workers.time_limit
    return _call(workers, operations.repair, source, target.absolute(), options, seconds)


def check_ifc_job(source: Path, job: Job) -> None:
    """Refuse the options that have no meaning for IFC, rather than ignore them."""
    if job.action == "generalize":
        raise CitymendError(
            f"{source}: for the outer shell of IFC, repair it to .city.json or .gml."
        )
    if job.reading != ReadOptions() or (job.project and job.project.units):
        raise CitymendError(
            f"{source}: an IFC file is taken whole and in its own units, so edits and the options "
            "that choose units or say how to read them do not apply."
        )


def _call(workers: Workers, function: Callable[..., T], source: Path, *args: Any) -> T:
    require(source)
    try:
        return workers.run(function, source.absolute(), *args)
    except WorkerLost as lost:
        causes = {
            "time": f"it is too large for the time limit of {workers.time_limit:g} s",
            "memory": "it is too large for the memory limit",
        }
        raise CitymendError(f"{source}: {causes.get(lost.cause, lost)}") from None
