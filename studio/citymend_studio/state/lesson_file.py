"""The lesson file: a building, how it is repaired, and a lesson. docs/lessons.md has the format."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from citymend.studio_api.data import (
    CitymendError,
    Edits,
    Frame,
    Options,
    Point,
    Polygon,
    Shape,
    Unit,
)
from citymend.studio_api.files import Document, atomic, from_plain, read_versioned, to_plain
from citymend.studio_api.runs import check_options
from citymend_studio.state.lessons import Lesson, Stop

LESSON_SUFFIX = ".citylesson"
_FORMAT, _VERSION = "citymend-lesson", 1
_FARTHEST = 1e9  # metres; no coordinate or distance of a real lesson comes near


@dataclass(frozen=True)
class _Polygon:
    rings: tuple[tuple[Point, ...], ...]
    label: str | None = None
    id: str | None = None
    unclosed: tuple[int, ...] = ()


@dataclass(frozen=True)
class _Building:
    """A unit with the very numbers that it was read as, so that its steps stay the same."""

    id: str
    lod: str
    solids: tuple[tuple[tuple[_Polygon, ...], ...], ...] = ()
    surfaces: tuple[_Polygon, ...] = ()
    origin: Point = (0.0, 0.0, 0.0)
    axes: tuple[Point, Point, Point] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    step: Point = (0.001, 0.001, 0.001)
    declared: str = "Solid"
    kind: str = "Building"
    bare: bool = False


@dataclass(frozen=True)
class _Content:
    lesson: Lesson
    building: _Building
    other_parts: tuple[_Building, ...] = ()
    edits: Edits = field(default_factory=Edits)


class LessonDocument(Document):
    """A lesson file, read as a model of one unit. Raises CitymendError for a bad one."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        content, self._unit = read_versioned(path, "lesson", _VERSION, _parse)
        self.lesson: Lesson = content.lesson
        self.edits: Edits = content.edits

    def units(self) -> Iterator[Unit]:
        yield self._unit


def is_lesson(path: Path, head: bytes) -> bool:
    """Whether a file is a lesson, by its name or by how it starts."""
    starts_so = b"".join(head.split()).startswith(f'{{"format":"{_FORMAT}"'.encode())
    return starts_so or path.suffix.lower() == LESSON_SUFFIX


def save_lesson(path: Path, lesson: Lesson, unit: Unit, edits: Edits) -> None:
    """Write the file whole or not at all. Raises CitymendError."""
    rings = [ring for polygon in unit.shape.polygons for ring in polygon.rings]
    if unit.problem or not all((np.abs(ring) < _FARTHEST).all() for ring in rings):
        raise CitymendError(f"{path}: the geometry of {unit.id} could not be read whole")
    content = _Content(lesson, _stored(unit), tuple(map(_stored, unit.siblings)), edits)
    with atomic(path) as file:
        file.write(orjson.dumps({"format": _FORMAT, "version": _VERSION} | to_plain(content)))


def _parse(plain: dict[str, Any]) -> tuple[_Content, Unit]:
    if missing := {"lesson", "building"} - plain.keys():
        raise ValueError(f"it has no {min(missing)}")
    content = from_plain(_Content, plain)
    _check(content.lesson)
    return content, _unit(content.building, tuple(map(_unit, content.other_parts)))


def _check(lesson: Lesson) -> None:
    runs: list[Options | None] = [stop.second_run for stop in lesson.stops]
    for options in filter(None, (lesson.options, lesson.wrong_options, *runs)):
        check_options(options)
    for number, stop in enumerate((Stop("", eye=lesson.eye), *lesson.stops)):
        eye = stop.eye
        figures = np.abs([eye.azimuth, eye.distance, *(eye.focus or ()), *(stop.place or ())])
        if figures.max() > _FARTHEST or abs(eye.elevation) > 90 or eye.distance <= 0:
            raise ValueError(f"the camera of stop {number} is out of range")
        flat = stop.section and not 0.99 < np.linalg.norm(stop.section.normal) < 1.01
        if stop.mode == "city" or not 0 <= stop.explode <= 10 or flat:
            raise ValueError(f"the view of stop {number} cannot be shown")


def _stored(unit: Unit) -> _Building:
    def stored(polygon: Polygon) -> _Polygon:
        rings = tuple(ring.tolist() for ring in polygon.rings)
        return _Polygon(rings, polygon.label, polygon.id, polygon.unclosed)

    shape, frame = unit.shape, unit.frame
    solids = tuple(tuple(tuple(map(stored, shell)) for shell in solid) for solid in shape.solids)
    surfaces = tuple(map(stored, shape.surfaces))
    placing = {name: getattr(frame, name).tolist() for name in ("origin", "axes", "step")}
    kinds = {"declared": unit.declared, "kind": unit.kind, "bare": unit.bare}
    return _Building(unit.id, unit.lod, solids, surfaces, **placing, **kinds)  # type: ignore[arg-type]


def _unit(stored: _Building, siblings: tuple[Unit, ...] = ()) -> Unit:
    numbers = count()

    def polygon(own: _Polygon) -> Polygon:
        rings = tuple(np.array(ring, float).reshape(-1, 3) for ring in own.rings)
        if not rings or not all((np.abs(ring) < _FARTHEST).all() for ring in rings):
            raise ValueError("a polygon has no ring, or a coordinate that is out of range")
        return Polygon(rings, own.label, own.id, next(numbers), unclosed=own.unclosed)

    frame = Frame(*map(np.array, (stored.origin, stored.axes, stored.step)))
    if np.linalg.matrix_rank(frame.axes) < 3 or frame.step.min() <= 0:
        raise ValueError("the building's axes or its step are not usable")
    solids = tuple(tuple(tuple(map(polygon, shell)) for shell in solid) for solid in stored.solids)
    shape = Shape(solids, tuple(map(polygon, stored.surfaces)))
    if not shape.polygons:
        raise ValueError("the building has no polygons")
    own = (stored.id, stored.lod, shape, frame, stored.declared, stored.kind)
    return Unit(*own, bare=stored.bare, siblings=siblings)
