"""The public functions `validate`, `repair` and `write`."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from contextlib import closing
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, cast

from citymend.api.city import City
from citymend.api.mesh import unit_of
from citymend.api.pool import workers_for
from citymend.api.result import Result, UnitResult
from citymend.formats.document import CityObject, Document
from citymend.formats.kinds import IFC, is_ifc, named_format
from citymend.formats.opening import open_document
from citymend.formats.output import packed
from citymend.formats.source import Source
from citymend.model.errors import CitymendError
from citymend.model.options import DEFAULTS, Method, Options
from citymend.model.tolerances import Tolerances
from citymend.reports.map_frames import no_system
from citymend.runs.dispatch import process_units
from citymend.runs.ifc import IFC_TIME_LIMIT, check_ifc_job, run_ifc
from citymend.runs.job import Job
from citymend.runs.merged_parts import reported_by_building
from citymend.runs.plan import Plan, Transfer, check_outputs
from citymend.runs.project import load_project
from citymend.runs.selection import UnitSelector
from citymend.runs.sources import file_size
from citymend.runs.workers import TIME_LIMIT

if TYPE_CHECKING:
    from typing import TypeAlias

    from citymend.api.mesh import MeshLike

    Input: TypeAlias = "City | str | PathLike[str] | MeshLike"

_SMALL_FILE = 1_000_000  # bytes that one warm worker does sooner than several new ones


def validate(
    source: Input,
    tolerances: Tolerances | None = None,
    *,
    as_declared: bool = False,
    jobs: int | None = None,
    time_limit: float | None = None,
) -> Result:
    """Check a city, a file or one mesh against ISO 19107.

    Args:
        source: a `City` or a path; or a `Mesh`, `(vertices, faces)` or a PyVista mesh, in metres
            and with z up.
        as_declared: check each geometry as what the file says it is, and all other objects too.
        jobs: worker processes; by default one a core.
        time_limit: seconds for one unit; by default 60, and 600 for IFC.

    Raises:
        CitymendError: the source cannot be read.
    """
    options = Options(tolerances=tolerances or Tolerances())
    job = Job("validate", options, as_declared=as_declared)
    return _run_job(job, source, jobs, time_limit)


def repair(
    source: Input,
    options: Options | None = None,
    *,
    method: Method | None = None,
    edits: str | PathLike[str] | None = None,
    as_declared: bool = False,
    jobs: int | None = None,
    time_limit: float | None = None,
) -> Result:
    """Repair a city, a file or one mesh. Nothing is written, and the source is not changed.

    Args:
        source: as for `validate`.
        method: short for that field of `options`.
        edits: a project file. Its options apply unless others are given.
        as_declared: repair a MultiSurface or CompositeSurface as surfaces, and do not close it.
        jobs: worker processes; by default one a core.
        time_limit: seconds for one attempt at one unit; by default 60, and 600 for IFC.

    Raises:
        CitymendError: the source cannot be read, or an option is wrong.
    """
    return _run_job(repair_job(options, method, edits, as_declared), source, jobs, time_limit)


def repair_job(
    options: Options | None,
    method: Method | None,
    edits: str | PathLike[str] | None,
    as_declared: bool,
) -> Job:
    """The job for these arguments of `repair`."""
    project = load_project(Path(edits)) if edits else None
    options = options or (project.options if project else DEFAULTS)
    options = replace(options, method=method or options.method)
    project = project and replace(project, options=options)
    return Job("repair", options, project=project, as_declared=as_declared)


def job_for(city: City, job: Job) -> Job:
    """The job, reading as the city was read."""
    reading = city._document.options
    project = job.project and replace(job.project, reading=reading)
    return replace(job, reading=reading, project=project)


def jobs_for(jobs: int | None, paths: list[Path]) -> int | None:
    """The number of workers: the one that was asked for, or else one for little work."""
    return 1 if jobs is None and sum(map(file_size, paths)) < _SMALL_FILE else jobs


def write(
    result: Result, path: str | PathLike[str], *, overwrite: bool = False, to_crs: str | None = None
) -> list[str]:
    """Write the input with its repairs, whole or not at all. The extension sets the format.

    Args:
        overwrite: whether `path` may be the input itself.
        to_crs: export in this reference system, such as `EPSG:25833`.

    Returns:
        Sentences on what the output does not carry.

    Raises:
        CitymendError: the file cannot be written.
    """
    if result._source:
        check_outputs(Plan((Transfer(result._source, Path(path)),)), overwrite)
    result._output_notes = result._write(Path(path), to_crs)
    return result._output_notes


def _run_job(job: Job, source: Input, jobs: int | None, time_limit: float | None) -> Result:
    path = source.path if isinstance(source, City) else None
    if isinstance(source, City):
        job = job_for(source, job)
    elif isinstance(source, str | PathLike):
        path = Path(source).absolute()
    if path and is_ifc(path):
        return _ifc_result(path, job, IFC_TIME_LIMIT if time_limit is None else time_limit)

    document = None
    if isinstance(source, City) and not job.read_options.all_objects:
        document = source._share_document()
    elif path:
        document = open_document(path, replace(job.read_options, textures=True))
    units = document.units() if document else [unit_of(cast("MeshLike", source))]
    jobs = jobs_for(jobs, [path] if path else [])
    selection = UnitSelector(job)
    with workers_for(jobs, TIME_LIMIT if time_limit is None else time_limit) as workers:
        done = process_units(selection.units(units), job, workers)
        results = [
            UnitResult(unit, selection.annotate(unit, outcome), job, details)
            for building in reported_by_building(done, document)
            for unit, outcome, details in building
        ]
    if not results and job.selects_units:
        raise CitymendError(f"{path}: no unit matches the ids, lod and bbox that were given.")
    if not results and document:
        document.explain_no_units(refuse=True)
    notes = [*document.notes, *selection.notes()] if document else []
    write = partial(_write, results, document, job)
    return Result(results, notes, job, path, write, document.system_of if document else no_system)


def _ifc_result(source: Path, job: Job, time_limit: float) -> Result:
    """The elements' results. A repaired file waits in a temporary folder until it is written."""
    check_ifc_job(source, job)
    repaired = None

    def write(path: Path, to_crs: str | None) -> list[str]:
        if named_format(path) == IFC and not to_crs:
            with closing(Source(repaired or source)) as content, packed(path, ".ifc") as file:
                file.writelines(content.blocks())
            return []
        with workers_for(1, time_limit) as workers:
            placed = replace(job, reading=replace(job.reading, to_crs=to_crs))
            envelope = run_ifc(source, path, placed, workers)
        held = [
            f"{e.unit.id} is left out. {e.outcome.reason}" for e in envelope if e.outcome.reason
        ]
        return [*held, *dict.fromkeys(note for each in envelope for note in each.outcome.notes)]

    if job.action == "repair":
        repaired = Path(tempfile.mkdtemp(prefix="citymend-"), "repaired.ifc")
        weakref.finalize(write, shutil.rmtree, repaired.parent, ignore_errors=True)
    with workers_for(1, time_limit) as workers:
        elements = run_ifc(source, repaired, job, workers)
    results = [UnitResult(each.unit, each.outcome, job, each.details) for each in elements]
    return Result(results, (), job, source, write)


def _write(
    results: list[UnitResult], document: Document | None, job: Job, path: Path, to_crs: str | None
) -> list[str]:
    changes = {
        result._unit.key: shape
        for result in results
        if result.status == "repaired" and (shape := result._outcome.shape)
    }
    if document:
        return document.write(path, changes, snap=job.options.tolerances.snap, to_crs=to_crs)

    from citymend.formats.export import export

    unit = results[0]._unit
    unit = replace(unit, shape=changes.get(unit.key, unit.shape), parent=None)
    return export(path, [CityObject(unit.id, units=[unit])], to_crs=to_crs)
