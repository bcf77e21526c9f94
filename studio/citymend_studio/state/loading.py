"""Reads a model, a project, a report or a lesson into a CityModel. It runs in a worker process."""

import pickle
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from citymend.studio_api.compute import is_broken
from citymend.studio_api.data import CitymendError, Edits, Options, Shape, Unit
from citymend.studio_api.files import (
    IFC,
    SUFFIX,
    Document,
    EditedDocument,
    Project,
    ReadOptions,
    is_report,
    load_project,
    new_project,
    open_document,
    read_report,
    to_json,
)
from citymend.studio_api.files import is_ifc as is_ifc_file
from citymend.studio_api.runs import announce, file_on_disk, units_with_siblings
from citymend_studio.state.city import ENVELOPE_ROW, Attributes, CityModel, UnitModel, UnitRow
from citymend_studio.state.display_mesh import bounds_of, grouped_mesh
from citymend_studio.state.lesson_file import LessonDocument, is_lesson
from citymend_studio.state.names import counted
from citymend_studio.state.textures import keep_image
from citymend_studio.state.worker_tasks import display_mesh_of, replay_data

_HEAD = 4096  # bytes that tell a project or a report from a model
_ANEW = "Such solids are worked out anew, and may differ from what you saw: look at them again."
_AS_DECLARED = (
    "The report was made with --as-declared, so its verdicts are not used: the studio checks and "
    "repairs every building as a solid."
)


@dataclass(frozen=True, slots=True, eq=False)
class OpenedFile:
    """The contents of a file. `project_path` is set if it was a project, `reported` if a report."""

    city: CityModel
    project: Project
    notes: tuple[str, ...] = ()
    project_path: Path | None = None
    reported: bool = False


def open_path(path: Path) -> OpenedFile:
    """Open any file that the studio takes. Raises CitymendError."""
    head = _head(path)
    if path.suffix.lower() == SUFFIX or b'"citymend-project"' in head:
        return replace(open_project(load_project(path)), project_path=path)
    if is_lesson(path, head):
        return _open_lesson(path)
    if is_report(head):
        return _open_report(path)
    city, notes = _read(path, ReadOptions())
    return OpenedFile(city, new_project(path), notes)


def open_project(project: Project) -> OpenedFile:
    """Open a project's source, and name the edits that no longer fit it."""
    if not file_on_disk(project.source).exists():
        raise CitymendError(f"the project's source, {project.source}, is not there")
    city, notes = _read(project.source, project.reading)
    stale = []
    for key, own in project.units.items():
        row = city.rows[city.index[key]] if key in city.index else None
        if row is None or project.is_stale(row.unpack(siblings=False).unit):
            stale.append(key[0])
            if row:
                row.stale = own.fingerprint
    if stale:
        names = ", ".join(stale[:5]) + ", …" * (len(stale) > 5)
        which = counted(len(stale), "edited building has", "edited buildings have")
        notes = (f"{which} changed in the source, so those edits are not applied: {names}.", *notes)
    shaped = (own.edits for own in project.units.values() if not own.edits.solid)
    if count := sum(edits.reshapes or edits.decision == "accept" for edits in shaped):
        which = counted(count, "accepted or shaped building", "accepted or shaped buildings")
        notes = (f"The project stores no solid for {which}. {_ANEW}", *notes)
    return OpenedFile(city, project, notes)


def find_model(project: Project, name: str | None) -> UnitModel:
    """The highest LoD of the unit with an id. With none, the first broken unit, or the first."""
    with _open_model(project.source, project.reading) as document:

        def units() -> Iterator[Unit]:
            own = document.units()
            return own if document.format == IFC else units_with_siblings(own)

        if name is None:
            broken = (u for u in units() if is_broken(u, project.options))
            found = next(broken, None) or next(units(), None)
        else:
            named = [unit for unit in units() if name in (unit.id, unit.parent)]
            found = max(
                named, key=lambda u: (u.id == name, u.lod, len(u.shape.polygons)), default=None
            )
        if found is None:
            raise CitymendError(
                f"{project.source}: it has no building{f' {name}' if name else ''} with geometry"
            )
        return _model(document, found)


def rehearse_repair(path: Path) -> None:
    """Repair a sample, so that the compiled code is loaded before a person waits for it."""
    unit = find_model(Project(path, ""), None).unit
    replay_data(unit, Options(), Edits(), skip=frozenset(), on_attempt=announce)


def stamp_of(path: Path) -> tuple[int, int] | None:
    try:
        status = file_on_disk(path).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def attribute_texts(project: Project) -> Attributes:
    """The attributes of each city object of a source, as text. Nested ones get dotted names."""

    def flat(name: str, value: object) -> Iterator[tuple[str, str]]:
        if isinstance(value, dict) and value:
            for key, inner in value.items():
                yield from flat(f"{name}.{key}" if name else str(key), inner)
        elif name:
            yield name, value if isinstance(value, str) else to_json(value)

    with _open_model(project.source, replace(project.reading, textures=False)) as document:
        objects = document.objects() if isinstance(document, EditedDocument) else ()
        return {item.id: tuple(flat("", item.attributes)) for item in objects}


def _open_model(path: Path, reading: ReadOptions) -> Document:
    return LessonDocument(path) if is_lesson(path, _head(path)) else open_document(path, reading)


def _open_lesson(path: Path) -> OpenedFile:
    document, (city, notes) = LessonDocument(path), _read(path, ReadOptions())
    project = new_project(path, document.lesson.options)
    return OpenedFile(city, project.with_edits(next(document.units()), document.edits), notes)


def _open_report(path: Path) -> OpenedFile:
    report = read_report(path)
    city, notes = _read(report.source, report.reading)
    for row in city.rows:
        if not report.as_declared and (outcome := report.outcomes.get(row.key)):
            row.take_repair(outcome)
    if report.as_declared:
        notes = (_AS_DECLARED, *notes)
    project = new_project(report.source, report.options, report.reading)
    return OpenedFile(city, project, notes, reported=True)


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(_HEAD).removeprefix(b"\xef\xbb\xbf").lstrip()
    except OSError:
        return b""  # the reader says what is wrong


def _read(path: Path, reading: ReadOptions) -> tuple[CityModel, tuple[str, ...]]:
    stamp = stamp_of(path)
    is_ifc = is_ifc_file(path)
    with _open_model(path, replace(reading, all_objects=is_ifc)) as document:
        models = _elements(document) if is_ifc else (_model(document, u) for u in document.units())
        rows, meshes, buildings, first = [], [], [], None
        for model in models:
            unit, mesh = model.unit, model.mesh
            first = first or (unit.frame if mesh.count else None)
            name = f"{unit.kind.removeprefix('Ifc')} {unit.id}" if is_ifc else unit.id
            rows.append(UnitRow(unit.key, pickle.dumps(model), name))
            buildings.append(unit.parent or unit.id)
            in_file = (unit.frame.to_file(points) for points in (mesh.corners, mesh.edges))
            meshes.append([(first or unit.frame).to_local(points) for points in in_file])
        notes = tuple(document.notes)
    if not rows:
        raise CitymendError(f"{path}: it has no buildings with geometry of LoD 1 or higher")
    if not is_ifc:
        _link_parts(rows, buildings)
    lods = Counter(row.key[0] for row in rows)
    for row in rows:
        row.name += f" (LoD {row.key[1]})" * (lods[row.key[0]] > 1)
    boxes = np.array([bounds_of(edges[:, 0]) for _, edges in meshes])
    empty = np.array([not len(edges) for _, edges in meshes])
    boxes[empty] = boxes[empty.argmin()]  # a unit with no geometry must not stretch the city
    if is_ifc:
        rows[ENVELOPE_ROW].name = "Envelope"
        for whole_row in (0, ENVELOPE_ROW):  # the elements stand for these
            meshes[whole_row] = [points[:0] for points in meshes[whole_row]]
    highest = {row.key[0]: i for i, row in sorted(enumerate(rows), key=lambda e: e[1].key[1])}
    drawn = sorted(highest.values())
    polygon_of_row = np.searchsorted(drawn, [highest[row.key[0]] for row in rows])
    whole = grouped_mesh([meshes[i] for i in drawn], np.float32)  # half the size
    city = CityModel(path, rows, whole, np.array(drawn), polygon_of_row, boxes, stamp, is_ifc)
    city.frame = first or city.frame
    if isinstance(document, LessonDocument):
        city.is_lesson, city.installations, rows[0].lesson = True, (), document.lesson
    return city, notes


def _link_parts(rows: list[UnitRow], buildings: list[str]) -> None:
    """Give the rows of one building at one LoD the same `parts`, given each row's building."""
    for _, group in groupby(zip(buildings, rows, strict=True), lambda pair: pair[0]):
        by_lod: dict[str, list[UnitRow]] = {}
        for _, row in group:
            by_lod.setdefault(row.key[1], []).append(row)
        for own in by_lod.values():
            parts = tuple(row.packed for row in own) if len(own) > 1 else ()
            for row in own:
                row.parts = parts


def _model(document: Document, unit: Unit) -> UnitModel:
    polygons = unit.shape.polygons
    images = {
        i: themes[theme]
        for i, themes in document.images(unit).items()
        if (theme := next(iter(polygons[i].uvs), "")) in themes
    }
    kept = {path: keep_image(path) for path in set(images.values())}
    return UnitModel(unit, display_mesh_of(polygons), {i: kept[path] for i, path in images.items()})


def _elements(document: Any) -> list[UnitModel]:
    """An IFC file's building as one unit, then what its envelope is made of, then each element."""
    units = [unit for unit in document.units() if unit.problem or unit.shape.boundary[0].label]
    envelope = document.model.unit()
    shape = Shape(tuple(solid for unit in units for solid in unit.shape.as_solids()))
    whole = replace(envelope, id=document.path.stem, lod="4", kind="IfcBuilding", shape=shape)
    units = [replace(whole, declared="MultiSolid"), envelope, *units]
    return [
        UnitModel(unit, display_mesh_of(unit.shape.polygons).without_flat_edges(), {})
        for unit in units
    ]
