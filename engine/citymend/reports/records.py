"""The records of a report, and their counts. Scripts depend on these keys."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from citymend.model.fault import Fault
from citymend.model.outcome import Outcome
from citymend.model.shape import Polygon
from citymend.model.unit import Unit
from citymend.validation.verdict import Verdict

Record = dict[str, Any]


def unit_record(unit: Unit, result: Outcome | Verdict) -> Record:
    """The record of a unit's validation or repair. `valid` and `errors` are the input's."""
    polygons = unit.shape.polygons if result.errors or result.warnings else ()
    record: Record = {
        "id": unit.id,
        "lod": unit.lod,
        "type": unit.kind,
        "parent": unit.parent,
        "valid": not result.errors,
        "errors": [_fault(fault, polygons) for fault in result.errors],
        "warnings": [_fault(fault, polygons) for fault in result.warnings],
    }
    if isinstance(result, Outcome):
        record |= _repair(result)
    return record


def status_of(record: Record) -> str:
    """A repair's status; for a validation, `valid` or `invalid`."""
    return record.get("status") or ("invalid" if record["errors"] else "valid")


def _fault(fault: Fault, polygons: Sequence[Polygon]) -> Record:
    ids = [polygons[i].id if i < len(polygons) else None for i in fault.polygons]
    return {
        "code": fault.code,
        "name": fault.name,
        "message": fault.message,
        "location": list(fault.location),
        "polygons": [name or f"#{i}" for name, i in zip(ids, fault.polygons, strict=True)],
        "polygon_indices": list(fault.polygons),
        "deviation": fault.deviation,
        "measure": fault.measure,
        "path": [list(point) for point in fault.path],
    }


def _repair(outcome: Outcome) -> Record:
    record: Record = {
        "status": outcome.status,
        "method": outcome.method,
        "labeller": outcome.labeller,
    }
    if change := outcome.change:
        record |= {
            "actions": list(change.actions),
            "area_added": round(float(change.area_added), 6),
            "area_dropped": round(float(change.area_dropped), 6),
            "faces_dropped": int(change.faces_dropped),
            "max_shift": round(float(change.max_shift), 6),
            "volume": round(float(change.volume), 6),
        }
    if outcome.volume_range:
        record["volume_range"] = [round(float(volume), 6) for volume in outcome.volume_range]
    if outcome.guessed_share is not None:
        record["guessed_share"] = round(float(outcome.guessed_share), 6)
    if outcome.reason:
        record["reason"] = outcome.reason
    if outcome.places:
        record["places"] = [list(place) for place in outcome.places]
    if outcome.notes:
        record["notes"] = list(outcome.notes)
    return record


@dataclass(slots=True)
class ReportCounts:
    """How many units have each status, each error code and each warning code."""

    statuses: Counter[str] = field(default_factory=Counter)
    errors: Counter[int] = field(default_factory=Counter)
    warnings: Counter[int] = field(default_factory=Counter)

    def add(self, record: Record) -> None:
        """Count one unit."""
        self.statuses[status_of(record)] += 1
        for counts, key in ((self.errors, "errors"), (self.warnings, "warnings")):
            if faults := record.get(key):
                counts.update({fault["code"] for fault in faults})

    def merge(self, later: Self) -> None:
        """Count the units that another has counted."""
        self.statuses.update(later.statuses)
        self.errors.update(later.errors)
        self.warnings.update(later.warnings)

    def as_record(self) -> Record:
        """The counts as they stand in a report."""
        return {"units": self.statuses.total()} | {
            key: {str(name): count for name, count in sorted(getattr(self, key).items())}
            for key in ("statuses", "errors", "warnings")
        }
