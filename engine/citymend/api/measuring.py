"""The public function `measure`."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from citymend.api.city import City
from citymend.api.functions import job_for, jobs_for, repair_job
from citymend.api.mesh import unit_of
from citymend.api.pool import workers_for
from citymend.formats.coordinates import CoordinateSystem
from citymend.model.options import Method, Options
from citymend.runs.dispatch import process_units
from citymend.runs.measuring import Measuring
from citymend.runs.plan import plan_reading
from citymend.runs.workers import TIME_LIMIT

if TYPE_CHECKING:
    from citymend.api.functions import Input
    from citymend.api.mesh import MeshLike

_log = logging.getLogger("citymend")


def measure(
    source: Input | Sequence[str | PathLike[str]],
    options: Options | None = None,
    *,
    surfaces: bool = False,
    method: Method | None = None,
    edits: str | PathLike[str] | None = None,
    as_declared: bool = False,
    jobs: int | None = None,
    time_limit: float | None = None,
) -> list[dict[str, Any]]:
    """Repair in memory, and give a row for each unit, as `pandas.DataFrame` takes them.

    The rows are those of `citymend measure`, in metres. What had to be assumed is logged as a
    warning. The other arguments are those of `repair`.

    Args:
        source: as for `repair`; or a folder or a list of files, whose walls then meet.
        surfaces: give a row for each surface instead.

    Raises:
        CitymendError: a source cannot be read, or an option is wrong.
    """
    job = replace(repair_job(options, method, edits, as_declared), measures=True)
    if isinstance(source, City):
        job, source = job_for(source, job), source.path
    listed = [source] if isinstance(source, str | PathLike) else source
    plan = None
    if isinstance(listed, list | tuple) and all(isinstance(s, str | PathLike) for s in listed):
        plan = plan_reading([Path(cast(str, each)) for each in listed])
    jobs = jobs_for(jobs, [transfer.source for transfer in plan.transfers] if plan else [])
    with (
        workers_for(jobs, TIME_LIMIT if time_limit is None else time_limit) as workers,
        closing(Measuring(job, _log.warning, surfaces=surfaces)) as measuring,
    ):
        if plan is None:
            for unit, outcome in process_units([unit_of(cast("MeshLike", source))], job, workers):
                measuring.add(unit, outcome, CoordinateSystem())
        else:
            measuring.add_files(plan, workers)
        units = measuring.units(workers)
        return [row for u in units for row in (u.surface_rows() if surfaces else [u.row()])]
