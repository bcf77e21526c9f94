"""Write the outer envelope of an IFC model as a city model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from citymend.bim.envelope import building_cells, envelope_polygons
from citymend.bim.labelling import resolve_clashes
from citymend.bim.result import ElementResult
from citymend.bim.task import IfcTask
from citymend.bim.validation import validate_model
from citymend.formats.document import CityObject
from citymend.formats.export import export
from citymend.formats.ifc.georeference import georeference
from citymend.formats.ifc.library import open_file, schema_errors
from citymend.formats.ifc.reading import read_model
from citymend.model.arrays import Floats
from citymend.model.edits import Edits
from citymend.model.errors import CitymendError
from citymend.model.frame import Frame
from citymend.model.shape import Shape
from citymend.model.surface import Surface
from citymend.model.unit import Unit
from citymend.pipeline.extract.merge_cells import merged_boundary
from citymend.pipeline.partition.kinetic.disassembly import ring_edges
from citymend.pipeline.repair import certified

LOD = "3"  # as it has doors and windows
_WELDS = (0.003, 0.006, 0.015)  # metres within which corners merge, until the solid is valid


def write_envelope(task: IfcTask, target: Path) -> list[ElementResult]:
    """Repair the elements in memory, and write the boundary between them and the open air."""
    source, file = task.source, open_file(task.source)
    model = read_model(source, file)
    with schema_errors(source, "its place on the map"):
        place = georeference(file)
    occupancy = resolve_clashes(validate_model(model, task).occupancy, task)
    task.on_stage("envelope")
    kept = building_cells(occupancy)
    if not kept.any():
        raise CitymendError(f"{source}: its elements enclose no volume, so it has no envelope")

    corner = place.matrix[:3] @ np.append(model.frame.origin, 1)
    origin = np.floor(corner / place.metres)
    frame = Frame(origin, np.eye(3) * place.metres)

    def mapped(points: Floats) -> Floats:
        return frame.snap(points @ place.matrix[:3, :3].T + corner - origin * place.metres)

    polygons = envelope_polygons(occupancy, kept)
    moved = tuple(replace(p, rings=tuple(map(mapped, p.rings))) for p in polygons)
    unit = Unit(model.id, LOD, Shape(surfaces=moved), frame, declared="MultiSurface")
    for weld in _WELDS:
        vertices, triangles = merged_boundary(occupancy.partition, kept, weld, ring_edges(polygons))
        surface = Surface(mapped(vertices), triangles, np.full(len(triangles), -1))
        # The unit is this very surface, so only validity is in question. The usual measure of
        # fidelity would count the soil between foundation walls as lost.
        outcome = certified(unit, surface, "kinetic", task.options, Edits(decision="accept"))
        if outcome.status == "repaired" and outcome.shape:
            break
    else:
        raise CitymendError(f"{source}: no envelope was written. {outcome.reason}")

    name = f"IFC_{model.id.replace('$', '-')}"  # a GlobalId is not always an XML name
    attributes = {"IfcGlobalId": model.id} | ({"name": model.name} if model.name else {})
    units = [Unit(name, LOD, outcome.shape, frame)]
    lost = export(target, [CityObject(name, units=units, attributes=attributes)], place.crs)
    placed = place.source and f"It was placed by {place.source}."
    notes = (placed or "The file does not say where on the map it lies.", *lost)
    outcome = replace(outcome, notes=notes, labeller="graph-cut")
    return [ElementResult(replace(unit, id=name), outcome, model.name)]
