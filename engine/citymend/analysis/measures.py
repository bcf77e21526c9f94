"""Measure one unit: its volume, areas and heights. Run it in a worker."""

from dataclasses import replace

import numpy as np

from citymend.analysis.footprints import FACING_DOWN, solid_footprint
from citymend.analysis.polygon_sums import polygon_sums
from citymend.geometry.boxes import box_of
from citymend.geometry.triangulation import triangulate
from citymend.model import labels
from citymend.model.measures import Measures
from citymend.model.merged_shape import MergedShape
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.validation.coordinates import is_in_range

_ONE_LEVEL = 0.01  # metres; floors that differ by less cannot lie above each other


def measure_unit(unit: Unit, outcome: Outcome, closed: bool = True) -> Measures:
    """The measures of a unit as its outcome leaves it. Sheets beside a solid do not count.

    Args:
        closed: whether it is taken as a solid. If not, it has areas and heights only.
    """
    shape = outcome.shape or unit.shape
    polygons = shape.boundary or shape.polygons
    points, triangles, owners = triangulate(polygons)
    if not len(triangles) or not is_in_range(points):
        return Measures(unit.frame, np.empty((0, 3, 3)), owners[:0])
    corners, box = points.take(triangles, axis=0), np.array(box_of(points))
    if outcome.status not in ("valid", "repaired"):
        return Measures(unit.frame, corners, owners, box, oriented=outcome.shape is not None)

    names = [polygon.label for polygon in polygons]
    if None in names:
        from citymend.pipeline.extract.semantics import labels_of  # few files need the pipeline

        merged = shape.members if isinstance(shape, MergedShape) else ()
        others = tuple(part for part in unit.siblings if part.id not in merged)
        whole = replace(unit, shape=shape, siblings=others)
        names = labels_of(whole, closed=closed)[: len(polygons)]
    areas, normals, lows, highs, volume = polygon_sums(corners, owners, len(polygons))
    new = tuple([polygon.source is None for polygon in polygons])
    eaves, shadow, floors = np.inf, 0.0, []
    rises = normals[:, 2].tolist()
    rows = zip(names, areas.tolist(), rises, lows.tolist(), highs.tolist(), strict=True)
    for name, area, rise, low, high in rows:
        if name == labels.ROOF:
            eaves = min(eaves, low)
        if rise < FACING_DOWN:
            shadow -= area * rise
            floors += [low, high]
    base, top = box[:, 2].tolist()
    totals = {"height": top - base}
    if eaves < np.inf:
        totals["eaves_height"] = eaves - base
    totals["guessed_share"] = float(areas @ new / areas.sum()) if any(new) else 0.0
    if closed:
        if len(floors) > 2 and max(floors) - min(floors) > _ONE_LEVEL:
            shadow = solid_footprint(polygons, normals).area
        least, most = outcome.volume_range or (volume, volume)
        totals |= {"volume": volume, "footprint_area": shadow}
        totals |= {"volume_min": min(least, volume), "volume_max": max(most, volume)}
    ids = tuple([polygon.id for polygon in polygons])
    return Measures(
        unit.frame, corners, owners, box, closed, totals, tuple(names), ids, new, areas, normals
    )
