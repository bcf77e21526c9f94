"""`validate`, `repair` and `write`: the command line's jobs."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from citymend.api.city import City, read
from citymend.api.mesh import unit_of
from citymend.api.pool import workers_for
from citymend.api.result import Result, UnitResult
from citymend.batch.dispatch import process
from citymend.batch.job import Job
from citymend.batch.plan import Plan, Transfer, check_outputs
from citymend.batch.project import load_project
from citymend.batch.run import size_of
from citymend.batch.selection import Selection
from citymend.batch.workers import TIME_LIMIT
from citymend.formats.document import CityObject
from citymend.formats.opening import open_document
from citymend.model.options import DEFAULTS, Method, Options
from citymend.model.tolerances import Tolerances

if TYPE_CHECKING:
    from typing import TypeAlias

    from citymend.api.mesh import MeshLike

    Source: TypeAlias = "City | str | PathLike[str] | MeshLike"

_SMALL = 1_000_000  # bytes of a file that one warm worker does sooner than several new ones


def validate(
    source: Source,
    tolerances: Tolerances | None = None,
    *,
    as_declared: bool = False,
    jobs: int | None = None,
    time_limit: float = TIME_LIMIT,
) -> Result:
    """Check a city, a file or one mesh against ISO 19107.

    Args:
        source: a `City` or a path; or a `Mesh`, `(vertices, faces)` or a PyVista mesh, in metres
            and with z up.
        as_declared: check each geometry as what the file says it is, and all other objects too.
        jobs: worker processes; by default one a core.
        time_limit: seconds for one unit.

    Raises:
        CitymendError: the source cannot be read.
    """
    options = Options(tolerances=tolerances or Tolerances())
    job = Job("validate", options, as_declared=as_declared)
    return _carry_out(job, _opened(source), jobs, time_limit)


def repair(
    source: Source,
    options: Options | None = None,
    *,
    method: Method | None = None,
    edits: str | PathLike[str] | None = None,
    jobs: int | None = None,
    time_limit: float = TIME_LIMIT,
) -> Result:
    """Repair a city, a file or one mesh. Nothing is written, and the source is not changed.

    Args:
        source: as for `validate`.
        method: short for that field of `options`.
        edits: a project file. Its options apply unless others are given.
        jobs: worker processes; by default one a core.
        time_limit: seconds for one try at one unit.

    Raises:
        CitymendError: the source cannot be read, or an option is wrong.
    """
    project = load_project(Path(edits)) if edits else None
    options = options or (project.options if project else DEFAULTS)
    options = replace(options, method=method or options.method)
    if project and isinstance(source, str | PathLike):
        source = City(open_document(Path(source).absolute(), project.reading))
    job = Job("repair", options, project=project and replace(project, options=options))
    return _carry_out(job, _opened(source), jobs, time_limit)


def write(result: Result, path: str | PathLike[str], *, overwrite: bool = False) -> list[str]:
    """Write the input with its repairs, whole or not at all. The extension sets the format.

    Args:
        overwrite: whether `path` may be the input itself.

    Returns:
        Sentences on what the output does not carry.

    Raises:
        CitymendError: the file cannot be written.
    """
    target = Path(path)
    changes = {
        unit._unit.key: shape
        for unit in result
        if unit.status == "repaired" and (shape := unit._outcome.shape)
    }
    if result._city:
        check_outputs(Plan((Transfer(result._city.path, target),)), overwrite)
        return result._city._document.write(target, changes)

    from citymend.formats.export import export

    units = [unit._unit for unit in result]
    units = [replace(unit, shape=changes.get(unit.key, unit.shape), parent=None) for unit in units]
    return export(target, [CityObject(unit.id, units=[unit]) for unit in units])


def _opened(source: Source) -> City | MeshLike:
    return read(source) if isinstance(source, str | PathLike) else source


def _carry_out(job: Job, source: City | MeshLike, jobs: int | None, time_limit: float) -> Result:
    city, document = source if isinstance(source, City) else None, None
    if isinstance(source, City):
        document, reading = source._document, source._document.options
        job = replace(
            job, reading=reading, project=job.project and replace(job.project, reading=reading)
        )
        if job.as_declared:
            document = open_document(source.path, job.read_options)
        units = document.units()
    else:
        units = iter([unit_of(source)])
    if jobs is None and (city is None or size_of(city.path) < _SMALL):
        jobs = 1
    selection = Selection(job)
    with workers_for(jobs, time_limit) as workers:
        results = [
            UnitResult(unit, selection.annotate(unit, outcome), job)
            for unit, outcome in process(selection.units(units), job, workers)
        ]
    notes = [*document.notes, *selection.remarks()] if document else []
    return Result(results, notes, job, city)
