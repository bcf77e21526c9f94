"""The outer envelope of a building's elements, as a city model has it."""

from __future__ import annotations

import numpy as np
import shapely

from citymend.bim.survey import Survey
from citymend.model import labels
from citymend.model.arrays import Bools
from citymend.model.shape import Polygon
from citymend.pipeline.partition.components import components

_OUTDOORS = 0.4  # a space with more of its boundary in the open is a terrace or the like
_LEVEL = 0.985  # the cosine of 10 degrees
_ON_GROUND = 0.5  # metres: how far above the lowest floor's top an underside is still ground


def enclosed(found: Survey) -> Bools:
    """The cells of the building: all that open air does not reach, less its outdoor spaces."""
    empty = found.counts == 0
    outside = found.open_air(empty)
    for body, cells in zip(found.bodies, found.claims, strict=True):
        if body.label == "space" and len(cells):
            sides = found.members(cells)[found.pairs]
            rim = sides[:, 0] != sides[:, 1]
            open_ = outside[found.pairs[rim]].any(axis=1)
            if found.areas[rim][open_].sum() > _OUTDOORS * found.areas[rim].sum():
                empty[cells[found.counts[cells] == 1]] = True
    kept = ~found.open_air(empty)
    if not any(body.label != "space" for body in found.bodies if body.label):
        kept = ~outside  # a model of spaces alone
    for cells in components(kept, found.pairs):
        kept[cells] = found.width(cells) > 0.01
    return kept


def facets(found: Survey, kept: Bools) -> list[Polygon]:
    """The boundary of the kept cells as polygons, labelled after the elements behind them."""
    partition = found.partition
    sides = np.append(kept, False)[partition.face_cells]
    outer = sides[:, 0] != sides[:, 1]
    behind = found.owners()[np.where(sides[:, 0], *partition.face_cells.T)]
    rooms = [
        b.items
        for b, c in zip(found.bodies, found.claims, strict=True)
        if b.label == "space" and kept[c].any()
    ]
    lowest = [item[..., 2].min() for items in rooms for item in items]
    ground = min(lowest, default=partition.face_centres[outer, 2].min()) + _ON_GROUND

    polygons: list[Polygon] = []
    for plane in np.unique(partition.face_planes[outer]).tolist():
        support = partition.supports[plane]
        faces, shapes = partition.flat_faces(plane)
        groups: dict[tuple[bool, str, int], list[shapely.Polygon]] = {}
        for face, shape in zip(faces[outer[faces]], shapes[outer[faces]], strict=True):
            turned, owner = bool(sides[face, 1]), int(behind[face])
            body = found.bodies[owner] if owner >= 0 else None
            rise = support.equation[2] * (-1 if turned else 1)
            low = partition.face_centres[face, 2] < ground
            name = _surface(body.label if body else None, rise, low)
            groups.setdefault((turned, name, owner if name in labels.OPENINGS else -1), []).append(
                shape
            )
        for (turned, name, _), held in groups.items():
            whole = shapely.union_all(shapely.convex_hull(held), grid_size=1e-7).simplify(1e-5)
            for part in shapely.get_parts(whole):
                if part.area > 1e-6:
                    rings = shapely.get_rings(shapely.orient_polygons(part, exterior_cw=turned))
                    lifted = tuple(support.lift(np.array(ring.coords)[:-1]) for ring in rings)
                    polygons.append(Polygon(lifted, name, source=len(polygons)))
    return polygons


def _surface(label: str | None, rise: float, low: bool) -> str:
    """The CityGML surface for a face of an element, whose normal has `rise` as its z."""
    if label in ("door", "window"):
        return labels.DOOR if label == "door" else labels.WINDOW
    if rise < -0.17:
        return labels.GROUND if low and rise < -_LEVEL else labels.OUTER_CEILING
    if label == "space":
        return labels.CLOSURE
    if rise > 0.17:
        return labels.OUTER_FLOOR if low and label != "roof" else labels.ROOF
    return labels.WALL
