"""Writing an IFC model's outer envelope as a city model. In a worker."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from citymend.bim.envelope import enclosed, facets
from citymend.bim.inspection import inspect
from citymend.bim.mending import mend
from citymend.bim.result import ElementResult
from citymend.formats.document import CityObject
from citymend.formats.export import export
from citymend.formats.ifc.georeference import georeference
from citymend.formats.ifc.library import File, following
from citymend.formats.ifc.reading import read_model
from citymend.model.arrays import Floats
from citymend.model.edits import Edits
from citymend.model.errors import CitymendError
from citymend.model.frame import Frame
from citymend.model.options import Options
from citymend.model.shape import Shape
from citymend.model.surface import Surface
from citymend.model.unit import Unit
from citymend.pipeline.extract.merge_cells import merged_boundary
from citymend.pipeline.partition.kinetic.disassembly import ring_edges
from citymend.pipeline.repair import certified
from citymend.runs.workers import announce

LOD = "3"  # as it has doors and windows
_REACHES = (0.003, 0.006, 0.015)  # metres within which its corners become one, try by try


def write_envelope(
    source: Path, target: Path, file: File, options: Options, seconds: float
) -> list[ElementResult]:
    """Mend the elements in memory, and write the boundary between them and the open air."""
    model = read_model(source, file)
    with following(source, "its place on the map"):
        place = georeference(file)
    found = inspect(model, options, seconds).survey
    found = mend(found, options, seconds, lambda: announce("mending"))
    announce("envelope")
    kept = enclosed(found)
    if not kept.any():
        raise CitymendError(f"{source}: its elements enclose no volume, so it has no envelope")

    corner = place.matrix[:3] @ np.append(model.frame.origin, 1)
    origin = np.floor(corner / place.metres)
    frame = Frame(origin, np.eye(3) * place.metres)

    def mapped(points: Floats) -> Floats:
        return frame.snap(points @ place.matrix[:3, :3].T + corner - origin * place.metres)

    polygons = facets(found, kept)
    moved = tuple(replace(p, rings=tuple(map(mapped, p.rings))) for p in polygons)
    unit = Unit(model.id, LOD, Shape(surfaces=moved), frame, declared="MultiSurface")
    for reach in _REACHES:
        vertices, triangles = merged_boundary(found.partition, kept, reach, ring_edges(polygons))
        surface = Surface(mapped(vertices), triangles, np.full(len(triangles), -1))
        # The unit is this very surface, so only validity is in question. The usual measure of
        # fidelity would count the soil between foundation walls as lost.
        outcome = certified(unit, surface, "kinetic", options, Edits(decision="accept"))
        if outcome.status == "repaired" and outcome.shape:
            break
    else:
        raise CitymendError(f"{source}: no envelope was written. {outcome.reason}")

    name = f"IFC_{model.id.replace('$', '-')}"  # a GlobalId is not always an XML name
    attributes = {"IfcGlobalId": model.id} | ({"name": model.name} if model.name else {})
    building = CityObject(
        name, units=[Unit(name, LOD, outcome.shape, frame)], attributes=attributes
    )
    placed = (
        f"It was placed by {place.source}."
        if place.source
        else "The file does not say where on the map it lies."
    )
    notes = (placed, *export(target, [building], place.crs))
    return [ElementResult(replace(unit, id=name), replace(outcome, notes=notes), model.name)]
