"""Reads a model, a project or a report into a City. It runs in a worker process."""

import os
import pickle
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from citymend.batch.project import SUFFIX, Project, load_project, new_project
from citymend.batch.stored import from_plain
from citymend.formats.document import Document
from citymend.formats.opening import ReadOptions, open_document
from citymend.model.errors import CitymendError
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.validate.unit import validate_unit
from citymend_studio.state.city import STATUSES, City, Model, Row
from citymend_studio.state.mesh import Mesh, bounds_of
from citymend_studio.state.tasks import mesh_of
from citymend_studio.state.words import counted

_HEAD = 4096  # bytes that tell a project or a report from a model


@dataclass(frozen=True, slots=True, eq=False)
class Opened:
    """What a file gave. `project_path` is set if it was a project, `reported` if a report."""

    city: City
    project: Project
    notes: tuple[str, ...] = ()
    project_path: Path | None = None
    reported: bool = False


def open_path(path: Path) -> Opened:
    """Open any file that the studio takes. Raises CitymendError."""
    head = _head(path)
    if path.suffix.lower() == SUFFIX or b'"citymend-project"' in head:
        return replace(open_project(load_project(path)), project_path=path)
    if head.startswith(b"{") and b'"units"' in head and b'"CityJSON' not in head:
        return _open_report(path)
    city, notes = _read(path, ReadOptions())
    return Opened(city, new_project(path), notes)


def open_project(project: Project) -> Opened:
    """Open a project's source, and name the edits that no longer fit it."""
    if not project.source.exists():
        raise CitymendError(f"the project's source, {project.source}, is not there")
    city, notes = _read(project.source, project.reading)
    stale = [
        key[0]
        for key in project.units
        if key not in city.index or project.is_stale(city.rows[city.index[key]].unpack().unit)
    ]
    if stale:
        names = ", ".join(stale[:5]) + ", …" * (len(stale) > 5)
        which = counted(len(stale), "edited building has", "edited buildings have")
        notes = (f"{which} changed in the source, so those edits are not applied: {names}.", *notes)
    return Opened(city, project, notes)


def find_model(project: Project, name: str | None) -> Model:
    """The highest LoD of the unit with an id. With none, the first broken unit, or the first."""
    with open_document(project.source, project.reading) as document:
        if name is None:
            broken = (
                u for u in document.units() if validate_unit(u, project.options.tolerances).errors
            )
            found = next(broken, None) or next(document.units(), None)
        else:
            named = [unit for unit in document.units() if name in (unit.id, unit.parent)]
            found = max(
                named, key=lambda u: (u.id == name, u.lod, len(u.shape.polygons)), default=None
            )
        if found is None:
            raise CitymendError(
                f"{project.source}: it has no building{f' {name}' if name else ''} with geometry"
            )
        return _model(document, found)


def _open_report(path: Path) -> Opened:
    try:
        report = orjson.loads(path.read_bytes().removeprefix(b"\xef\xbb\xbf"))
        records = {(unit["id"], unit["lod"]): _reported(unit) for unit in report["units"]}
        options = from_plain(Options, report.get("options", {}))
        reading = from_plain(ReadOptions, report.get("reading", {}))
        source = Path(os.path.normpath(path.parent / report["input"]))
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise CitymendError(f"{path}: not a whole citymend report of one input file") from error
    if not source.is_file():
        raise CitymendError(f"{path}: the file that it reports on, {source}, is not there")
    city, notes = _read(source, reading)
    for row in city.rows:
        if outcome := records.get(row.key):
            row.settle(outcome)
    return Opened(
        city, replace(new_project(source, options), reading=reading), notes, reported=True
    )


def _reported(record: dict[str, Any]) -> Outcome | None:
    """A repair's verdict. The errors are left to be found again, with their marks."""
    if record.get("status") not in STATUSES:
        return None
    return Outcome(record["status"], method=record.get("method"), reason=record.get("reason"))


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(_HEAD).removeprefix(b"\xef\xbb\xbf").lstrip()
    except OSError:
        return b""  # the reader says what is wrong


def _read(path: Path, reading: ReadOptions) -> tuple[City, tuple[str, ...]]:
    meshes: list[list[Any]] = []
    rows, first = [], None
    with open_document(path, reading) as document:
        for unit in document.units():
            first = first or unit.frame
            model = _model(document, unit)
            mesh = model.mesh
            rows.append(Row(unit.key, pickle.dumps(model), mesh.count))
            placed = (first.to_local(unit.frame.to_file(p)) for p in (mesh.corners, mesh.edges))
            meshes.append([points.astype(np.float32) for points in placed])
        notes = tuple(document.notes)
    if not rows:
        raise CitymendError(f"{path}: it has no buildings with geometry of LoD 1 or higher")
    highest = {row.key[0]: i for i, row in sorted(enumerate(rows), key=lambda e: e[1].key[1])}
    drawn = sorted(highest.values())
    corners, edges = zip(*(meshes[i] for i in drawn), strict=True)
    numbers = np.arange(len(drawn))
    whole = Mesh(
        len(drawn),
        np.concatenate(corners),
        numbers.repeat([len(each) for each in corners]),
        np.concatenate(edges),
        numbers.repeat([len(each) for each in edges]),
    )
    stands_for = np.searchsorted(drawn, [highest[row.key[0]] for row in rows])
    boxes = np.array([bounds_of(edges[:, 0]) for _, edges in meshes])
    return City(path, rows, whole, np.array(drawn), stands_for, boxes), notes


def _model(document: Document, unit: Unit) -> Model:
    found = document.images(unit).items()
    images = {polygon: next(iter(themes.items())) for polygon, themes in found if themes}
    return Model(unit, mesh_of(unit.shape.polygons), images)
