"""A report's record of one unit. Scripts depend on these keys."""

from collections.abc import Sequence
from typing import Any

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
    if outcome.reason:
        record["reason"] = outcome.reason
    if outcome.places:
        record["places"] = [list(place) for place in outcome.places]
    if outcome.notes:
        record["notes"] = list(outcome.notes)
    return record
