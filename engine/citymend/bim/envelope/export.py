"""Make the envelopes of an IFC project's buildings, and write them as a city model."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from citymend.bim.envelope.building import Envelope, envelope_of
from citymend.bim.envelope.houses import House, houses_of
from citymend.bim.envelope.project import IfcProject, read_project
from citymend.bim.envelope.surfaces import MapFrame
from citymend.bim.result import ElementResult
from citymend.bim.task import IfcTask
from citymend.formats.document import CityObject
from citymend.formats.export import export
from citymend.formats.ifc.georeference import Georeference
from citymend.geometry.measures import cone_volumes
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Point, as_point
from citymend.model.fault import Fault
from citymend.model.outcome import Change, Outcome
from citymend.model.shape import Shape
from citymend.model.unit import Unit
from citymend.pipeline.refusal import Refusal

DEFAULT_SITE, LEAK = 721, 722
_BELOW_GROUND = 1.0  # metres under the ground from which a storey is a cellar
_TYPES = ("MultiSurface", "Solid", "Solid", "Solid")  # of the geometry at each LoD


def write_envelopes(task: IfcTask, target: Path) -> list[ElementResult]:
    """Write the envelopes that are beyond doubt, and return a result for each building."""
    project = read_project(task)
    found = list(buildings_of(project, project.place, task))
    written = [item for result, item in found if result.outcome.status == "repaired"]
    place, lost = project.place, export(target, written, project.place.crs, task.reading.to_crs)
    placed = place.source and f"It was placed by {place.source}."
    notes = (placed or "The file does not say where on the map it lies.", *lost)
    return [
        replace(result, outcome=replace(result.outcome, notes=notes + result.outcome.notes))
        for result, _ in found
    ]


def preview_envelopes(task: IfcTask) -> list[ElementResult]:
    """A result for each building, in the project's own coordinates. Nothing is written."""
    found = buildings_of(read_project(task), Georeference(None, np.eye(4)), task)
    return [result for result, _ in found]


def buildings_of(
    project: IfcProject, place: Georeference, task: IfcTask
) -> Iterator[tuple[ElementResult, CityObject]]:
    """Each house that is a building, and the largest of an IfcBuilding that has no such house."""
    model, edits = project.model, project.edits
    closed = model.frame.to_local(np.array(edits.closed).reshape(-1, 3))
    counts: Counter[str | None] = Counter()
    spare: dict[str | None, House] = {}
    task.on_stage("envelope")
    for house in houses_of(project.barriers, project.options.gap, closed):
        if house.is_building:
            counts[house.building] += 1
            yield _building(house, counts[house.building], project, place, task)
            task.on_stage("envelope")
        else:
            rivals = (spare.get(house.building, house), house)
            spare[house.building] = max(rivals, key=lambda h: h.voxels.barriers.areas.sum())
    for building, house in spare.items():
        walled = any(element.role == "wall" for element in house.voxels.barriers.elements)
        if not counts[building] and ((building and walled) or not counts.total()):
            counts[building] += 1
            yield _building(house, 1, project, place, task)


def _building(
    house: House, number: int, project: IfcProject, place: Georeference, task: IfcTask
) -> tuple[ElementResult, CityObject]:
    model, options, edits = project.model, project.options, project.edits
    guid = house.building or model.id
    name = model.buildings.get(guid, model.name)
    key = f"IFC_{guid.replace('$', '-')}"  # a GlobalId is not always an XML name
    key += f"_{number}" if number > 1 else ""
    to_map = MapFrame(model.frame, place, house.voxels.barriers.corners.min(axis=(0, 1)))

    def at(points: Any) -> tuple[Point, ...]:
        return tuple(map(as_point, model.frame.to_file(np.reshape(points, (-1, 3))).round(3)))

    try:
        envelope = envelope_of(house, model, to_map, options, edits, task.seconds)
        outcome = _outcome(envelope)
    except Refusal as refusal:
        envelope = Envelope(leaks=house.leaks)
        outcome = Outcome("failed", reason=f"No valid envelope was found: {refusal}.")
    if edits.decision == "leave":
        outcome = replace(outcome, status="skipped", reason="It was left out, by decision.")
    elif edits.decision == "accept" and outcome.shape:
        pass
    elif leaks := envelope.leaks:
        where = ", ".join(f"{value:.2f}" for value in at(leaks[0].place)[0])
        reason = f"The outside leaks in at ({where}): {leaks[0].cause}."
        places = at([leak.place for leak in leaks])
        outcome = replace(outcome, status="review", reason=reason, places=places)
    elif doubt := envelope.doubt:
        outcome = replace(outcome, status="review", reason=doubt[0], places=at(doubt[1]))
    unsealed = (f"Nothing surrounds {spot}, so it was not closed." for spot in at(house.unsealed))
    warning = project.place.warning
    outcome = replace(
        outcome,
        errors=tuple(
            Fault(LEAK, f"{cause[0].upper()}{cause[1:]}.", at(spot)[0], path=at(path))
            for cause, spot, path in envelope.leaks
        ),
        warnings=(Fault(DEFAULT_SITE, warning, at(np.zeros(3))[0]),) if warning else (),
        notes=(*filter(None, [warning]), *project.notes, *envelope.notes, *unsealed),
    )

    units = [
        Unit(key, str(lod), envelope.shapes[lod], to_map.frame, _TYPES[lod])
        for lod in sorted(envelope.shapes.keys() & set(options.to_lods))
    ]
    attributes = {"IfcGlobalId": guid} | ({"name": name} if name else {})
    item = CityObject(key, units=units, attributes=attributes | _measures(envelope, outcome))
    shown = Shape(surfaces=tuple(outcome.shape.polygons) if outcome.shape else ())
    unit = Unit(key, str(max(options.to_lods)), shown, to_map.frame, "MultiSurface")
    return ElementResult(unit, outcome, name), item


def _outcome(envelope: Envelope) -> Outcome:
    shape = envelope.shapes[3]
    vertices, triangles, _ = triangulate(shape.polygons)
    volume = float(cone_volumes(vertices, triangles).sum())
    change = Change(("took the outer surface of its elements",), envelope.closure, 0, 0, 0, volume)
    return Outcome("repaired", method="kinetic", shape=shape, change=change, labeller="graph-cut")


def _measures(envelope: Envelope, outcome: Outcome) -> dict[str, Any]:
    """The attributes that are measured, under CityGML's names where it has them."""
    if outcome.change is None:
        return {}
    below = sum(
        bool(storey.height < envelope.ground - _BELOW_GROUND) for storey in envelope.storeys
    )
    counts = {"storeysAboveGround": len(envelope.storeys) - below, "storeysBelowGround": below}
    return (counts if envelope.storeys else {}) | {
        "measuredHeight": round(float(envelope.top - envelope.ground), 3),
        "volume": round(outcome.change.volume, 3),
    }
