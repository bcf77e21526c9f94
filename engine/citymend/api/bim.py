"""`read`, `validate` and `repair` for IFC, where the building is taken as a whole."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from citymend.api.pool import workers_for
from citymend.api.result import Result, UnitResult
from citymend.formats import kinds
from citymend.formats.document import Document
from citymend.formats.options import ReadOptions
from citymend.formats.output import packed
from citymend.formats.source import Source
from citymend.model.unit import Unit
from citymend.runs.ifc_run import TIME_LIMIT, inspect_ifc, mend_ifc, read_ifc
from citymend.runs.job import Job
from citymend.runs.whole import check_ifc_job


class Elements(Document):
    """An IFC file's elements, as a worker has read them."""

    format = kinds.IFC

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with workers_for(1, TIME_LIMIT) as workers:
            self.version, self._units = read_ifc(path, options, workers)

    def units(self) -> Iterator[Unit]:
        return iter(self._units)


def ifc_result(source: Path, job: Job, time_limit: float | None) -> Result:
    """The elements' results. A repaired file waits in a temporary folder until it is written."""
    check_ifc_job(source, job)
    limit, mended = TIME_LIMIT if time_limit is None else time_limit, None

    def write(path: Path) -> list[str]:
        if kinds.named_format(path) == kinds.IFC:
            with closing(Source(mended or source)) as content, packed(path, ".ifc") as file:
                file.writelines(content.blocks())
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
    results = [UnitResult(f.unit, f.outcome, job, f.details) for f in findings]
    return Result(results, (), job, source, write)
