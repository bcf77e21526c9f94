"""An open file: its units, what is known of each, and one mesh of them all."""

from __future__ import annotations

import pickle
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from citymend.studio_api.data import Floats, Frame, Ints, Outcome, Point, Unit, with_siblings
from citymend.studio_api.files import Key
from citymend_studio.state.display_mesh import DisplayMesh
from citymend_studio.state.lessons import Lesson
from citymend_studio.state.textures import Pixels

STATUSES = ("failed", "review", "invalid", "repaired", "valid", "skipped", "checking")
STATUS_NAMES = {
    "failed": "Failed",
    "review": "Review",
    "invalid": "Broken",
    "repaired": "Repaired",
    "valid": "Valid",
    "skipped": "Left as is",
    "checking": "Unchecked",
}
Attributes = dict[str, tuple[tuple[str, str], ...]]
NEEDS_A_PERSON = ("failed", "review")
BORDERLINE = 803  # the warning for two vertices exactly a snap apart
ENVELOPE_ROW = 1  # of an IFC model; row 0 is the building as the sum of its elements
PARTS_OVERLAP = 601  # between parts; each of them may be valid by itself


@dataclass(frozen=True, eq=False)
class UnitModel:
    """A unit with its display mesh and textures.

    Attributes:
        images: the image file of each polygon that has one on disk.
        pixels: those images, once they are read.
    """

    unit: Unit
    mesh: DisplayMesh
    images: dict[int, Path]
    pixels: Pixels = field(default_factory=dict)

    def to_local(self, places: Sequence[Point]) -> Floats:
        """(n, 3) places of the file's coordinates in the unit's frame."""
        return self.unit.frame.to_local(np.array(places, float).reshape(-1, 3))


@dataclass(slots=True, eq=False)
class UnitRow:
    """One unit of the list.

    Attributes:
        packed: its pickled UnitModel. Unpacking a whole city at once would stall the window.
        name: its id, with what else it takes to tell it from the others.
        status: one of STATUSES.
        outcome: the last one, without its shape.
        repair: the whole outcome of the automatic repair, pickled, so that saving need not redo it.
        outdated: whether the unit's edits have changed since that outcome.
        stale: the fingerprint of the edits, if they were made on another geometry.
        queued: whether the unit has needed a person. It stays in the queue afterwards.
        has_run: whether `outcome` is that of a repair, and not only of a check.
        lesson: what is taught on it, and `lesson_unsaved` whether a teacher has changed that.
        parts: the `packed` of all parts of its building at its LoD, if there are several.
    """

    key: Key
    packed: bytes
    name: str
    status: str = "checking"
    outcome: Outcome | None = None
    repair: bytes | None = None
    outdated: bool = False
    stale: str | None = None
    queued: bool = False
    has_run: bool = False
    lesson: Lesson | None = None
    lesson_unsaved: bool = False
    parts: tuple[bytes, ...] = ()
    _codes: tuple[Outcome | None, list[int]] = field(default_factory=lambda: (None, []))

    @property
    def codes(self) -> list[int]:
        """Its error codes. They are cached, as the list asks for them on every change."""
        if self._codes[0] is not self.outcome:
            errors = self.outcome.errors if self.outcome else ()
            self._codes = (self.outcome, sorted({fault.code for fault in errors}))
        return self._codes[1]

    @property
    def is_borderline(self) -> bool:
        """Whether it has vertices that other validators may merge, which a repair mends."""
        return any(f.code == BORDERLINE for f in (self.outcome.warnings if self.outcome else ()))

    @property
    def listed(self) -> object:
        """What the lists show of it. They are slow to refresh, so they wait for this to change."""
        outcome = self.outcome
        return self.status, outcome and (
            outcome.reason,
            outcome.volume_range if self.queued else None,
            len(outcome.errors),
        )

    def unpack(self, siblings: bool = True) -> UnitModel:
        """Its model. Only a repair needs the unit's `siblings`."""
        model: UnitModel = pickle.loads(self.packed)
        if not (siblings and self.parts):
            return model
        return replace(model, unit=_units_of(self.parts)[self.key])

    def take_verdict(self, status: str, verdict: Outcome) -> None:
        """Record the validator's verdict. A repair that is known already stays."""
        if self.outcome is None:
            self.status, self.outcome = status, replace(verdict, reason=None)
            self.has_run = False
        else:
            self.outcome = replace(self.outcome, errors=verdict.errors, warnings=verdict.warnings)

    def take_repair(self, outcome: Outcome) -> None:
        """Record a repair's outcome. Overlaps with other units are kept, as it knows of none."""
        overlaps = (
            [f for f in self.outcome.errors if f.code == PARTS_OVERLAP] if self.outcome else []
        )
        self.outcome = replace(outcome, shape=None, errors=(*outcome.errors, *overlaps))
        self.status, self.outdated, self.has_run = outcome.status, False, True
        self.queued |= outcome.status in NEEDS_A_PERSON


@lru_cache(maxsize=1)
def _units_of(parts: tuple[bytes, ...]) -> dict[Key, Unit]:
    """A building's parts with their siblings. The cache lets its rows share their shapes."""
    return {unit.key: unit for unit in with_siblings([pickle.loads(part).unit for part in parts])}


@dataclass(eq=False)
class CityModel:
    """The units of one file.

    Attributes:
        mesh: in metres, with one polygon for each unit that is drawn: the highest LoD of each id.
        drawn: (mesh.count,) the row of each of those polygons.
        polygon_of_row: (rows,) the polygon of `mesh` that shows each row.
        boxes: (rows, 2, 3) the box of each row, in the mesh's coordinates.
        stamp: the file's size and time of change when it was read.
        is_ifc: whether the rows are an IFC file's elements, which cannot be edited one by one.
        frame: that of `mesh`.
        is_lesson: whether the file is a lesson file, which no repair can be written into.
        attributes: the names and values of each city object's, once they are read.
        installations: None until a view has needed them.
    """

    path: Path
    rows: list[UnitRow]
    mesh: DisplayMesh
    drawn: Ints
    polygon_of_row: Ints
    boxes: Floats
    stamp: tuple[int, int] | None
    is_ifc: bool = False
    frame: Frame = field(default_factory=Frame)
    is_lesson: bool = False
    attributes: Attributes | None = None
    installations: Sequence[UnitModel] | None = None
    index: dict[Key, int] = field(init=False)

    def __post_init__(self) -> None:
        self.index = {row.key: i for i, row in enumerate(self.rows)}

    def counts(self) -> Counter[str]:
        return Counter(row.status for row in self.rows)

    def error_counts(self) -> Counter[int]:
        """How many units have each error."""
        return Counter(code for row in self.rows for code in row.codes)
