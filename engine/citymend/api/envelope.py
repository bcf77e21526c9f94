"""The public function `write_envelope`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from citymend.api.pool import workers_for
from citymend.api.result import UnitResult
from citymend.formats.export import check_exportable
from citymend.formats.kinds import is_ifc
from citymend.model.errors import CitymendError
from citymend.model.options import Options
from citymend.runs.ifc import IFC_TIME_LIMIT, run_ifc
from citymend.runs.job import Job
from citymend.runs.project import Project, load_project


def write_envelope(
    source: str | PathLike[str] | Iterable[str | PathLike[str]],
    path: str | PathLike[str],
    options: Options | None = None,
    *,
    crs: str | None = None,
    edits: str | PathLike[str] | None = None,
    time_limit: float = IFC_TIME_LIMIT,
) -> list[UnitResult]:
    """Write the outer envelope of each building of an IFC model, and return a result for each.

    A building that is in `review` or has `failed` is not written.

    Args:
        source: an IFC file, or the files of one project.
        path: a city model or a mesh. The extension sets the format.
        options: `gap`, `to_lods` and `ground_height` apply.
        crs: the projected system to place it in, such as `EPSG:25832`.
        edits: a project file. Its options apply unless others are given.

    Raises:
        CitymendError: a file cannot be read or written, or an option is wrong.
    """
    sources = [Path(each) for each in ([source] if isinstance(source, str | PathLike) else source)]
    if not sources or not all(map(is_ifc, sources)):
        raise CitymendError(f"{path}: an envelope is made from IFC files only.")
    check_exportable(Path(path))
    project = load_project(Path(edits)) if edits else Project(sources[0], "")
    reading = replace(project.reading, crs=crs or project.reading.crs)
    job = Job(
        "repair", project=replace(project, options=options or project.options, reading=reading)
    )
    with workers_for(1, time_limit) as workers:
        found = run_ifc(sources[0], Path(path), job, workers, sources[1:])
    return [UnitResult(each.unit, each.outcome, job, each.details) for each in found]
