"""The results of `validate` and `repair`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from citymend.api.mesh import Mesh, concatenate_meshes, mesh_of
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.map_frames import SystemOf, no_system
from citymend.reports.writer import ReportWriter
from citymend.runs.job import Job
from citymend.runs.plan import Plan, Transfer, check_own_file
from citymend.runs.reporting import record_of, report_header

_JUST_UNDER = 1 - 1e-5  # vertices exactly a snap apart are two for the validator


class UnitResult:
    """The result for one unit.

    Attributes:
        status: `valid` or `invalid` from `validate`; from `repair`, `valid`, `repaired`,
            `review`, `failed` or `skipped`.
        errors: the input's, each with `code`, `message` and `location`; `warnings` likewise.
        method: the one that found the solid, or None.
        labeller: what called each cell inside or outside: `carving` or `graph-cut`. It is None
            where there were no cells, as in a local repair.
        reason: why a unit is in `review`, `failed` or `skipped`.
        volume_range: cubic metres of the least and the greatest plausible reading, for a solid
            that is `repaired` or in `review`; otherwise None.
        guessed_share: the share of that solid's surface that is new, from 0 to 1; otherwise None.
    """

    def __init__(
        self, unit: Unit, outcome: Outcome, job: Job, details: dict[str, Any] | None = None
    ) -> None:
        self._unit, self._outcome, self._job, self._details = unit, outcome, job, details or {}
        self.id, self.lod = unit.key
        self.status: str = (
            "invalid" if job.action == "validate" and outcome.errors else outcome.status
        )
        self.errors, self.warnings = outcome.errors, outcome.warnings
        self.method, self.labeller, self.reason = outcome.method, outcome.labeller, outcome.reason
        self.volume_range, self.guessed_share = outcome.volume_range, outcome.guessed_share

    @property
    def valid(self) -> bool:
        """Whether the unit is valid now: as a solid, unless it was taken as declared."""
        return self.status in ("valid", "repaired")

    def mesh(self, sheets: bool = False) -> Mesh:
        """The solid that was found, for `review` too; where there is none, the input.

        Args:
            sheets: also give the surfaces beside the solid, such as roof overhangs.
        """
        shape = self._outcome.shape or self._unit.shape
        polygons = shape.polygons if sheets else shape.boundary or shape.polygons
        # Vertices that the validator took for one become one, so that a valid solid is closed.
        snap = self._job.options.tolerances.snap * _JUST_UNDER if self.status == "valid" else 0.0
        return mesh_of(self._unit, polygons, snap)

    def record(self) -> dict[str, Any]:
        """Its record as in the JSON report, with the volume and what was done."""
        return record_of(self._unit, self._outcome, self._job, self._details)

    def __repr__(self) -> str:
        return f"<UnitResult {self.id} (LoD {self.lod}): {self.status}>"


class Result:
    """A `UnitResult` for each unit, in the file's order. Index it by position or by id.

    Attributes:
        notes: sentences on what had to be assumed, and on edits that were not applied.
    """

    def __init__(
        self,
        units: Sequence[UnitResult],
        notes: Sequence[str],
        job: Job,
        source: Path | None,
        write: Callable[[Path, str | None], list[str]],
        system_of: SystemOf = no_system,
    ) -> None:
        self._units, self._job = tuple(units), job
        self._source, self._write, self._system_of = source, write, system_of
        self._output_notes: list[str] = []  # of the latest write
        self.notes = tuple(notes)

    @property
    def valid(self) -> bool:
        """Whether every unit is valid now."""
        return all(unit.valid for unit in self)

    @property
    def counts(self) -> Counter[str]:
        """The number of units of each status."""
        return Counter(unit.status for unit in self)

    def mesh(self, sheets: bool = False) -> Mesh:
        """The meshes of all units, as one."""
        return concatenate_meshes([unit.mesh(sheets) for unit in self])

    def save_report(self, path: str | PathLike[str]) -> None:
        """Write the command line's report: `.json`, `.csv`, `.html` or `.gpkg`."""
        target = Path(path)
        plan = Plan((Transfer(self._source),) if self._source else ())
        check_own_file(target, "report", plan)
        with ReportWriter(target, report_header(plan, self._job, target)) as report:
            for unit in self:
                report.write(unit.record(), unit._unit, self._system_of)
            for sentence in (*self.notes, *self._output_notes):
                report.note(sentence)

    def __len__(self) -> int:
        return len(self._units)

    def __iter__(self) -> Iterator[UnitResult]:
        return iter(self._units)

    def __getitem__(self, key: int | str) -> UnitResult:
        """An id gives that object's highest LoD."""
        return self._by_id[key] if isinstance(key, str) else self._units[key]

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self.counts.most_common())
        return f"<Result: {counts or 'no units'}>"

    @cached_property
    def _by_id(self) -> dict[str, UnitResult]:
        return {unit.id: unit for unit in sorted(self, key=lambda unit: unit.lod)}
