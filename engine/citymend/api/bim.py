"""`validate` and `repair` for IFC, where the building is taken as a whole."""

import shutil
import tempfile
import weakref
from pathlib import Path

from citymend.api.pool import workers_for
from citymend.api.result import Result, UnitResult
from citymend.batch.bim.run import TIME_LIMIT, inspect_ifc, mend_ifc
from citymend.batch.job import Job
from citymend.batch.whole import check_ifc_job
from citymend.formats import kinds
from citymend.formats.output import atomic


def ifc_result(source: Path, job: Job, time_limit: float | None) -> Result:
    """The elements' results. A repaired file waits in a temporary folder until it is written."""
    check_ifc_job(source, job)
    limit, mended = time_limit or TIME_LIMIT, None

    def write(path: Path) -> list[str]:
        if kinds.named_format(path) == kinds.IFC and path.suffix.lower() not in kinds.PACKINGS:
            with (mended or source).open("rb") as content, atomic(path) as file:
                shutil.copyfileobj(content, file)
            return []
        with workers_for(1, limit) as workers:
            envelope = mend_ifc(source, path, job.options, workers)
        return [note for finding in envelope for note in finding.outcome.notes]

    with workers_for(1, limit) as workers:
        if job.action == "validate":
            findings = inspect_ifc(source, job.options, workers)
        else:
            mended = Path(tempfile.mkdtemp(prefix="citymend-"), "mended.ifc")
            weakref.finalize(write, shutil.rmtree, mended.parent, ignore_errors=True)
            findings = mend_ifc(source, mended, job.options, workers)
    return Result([UnitResult(f.unit, f.outcome, job) for f in findings], (), job, source, write)
