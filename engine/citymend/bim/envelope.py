"""The outer envelope of a building's elements, as a city model has it."""

import numpy as np
import shapely

from citymend.bim.occupancy import Occupancy
from citymend.model import labels
from citymend.model.arrays import Bools
from citymend.model.shape import Polygon

_OUTDOORS = 0.4  # a space with more of its boundary in the open is a terrace or the like
_LEVEL = 0.985  # the cosine of 10 degrees, within which an underside is level
_UPRIGHT = 0.17  # the sine of 10 degrees, within which a face is a wall
_MIN_THICKNESS = 0.01  # metres; a separate piece that is thinner is a sliver between planes
_GRID = 1e-7  # metres, on which the faces of one plane are united
_STRAIGHT = 1e-5  # metres off a line within which a vertex of that union is dropped
_MIN_AREA = 1e-6  # square metres; less is left over from that union
_ON_GROUND = 0.5  # metres: how far above the lowest floor's top an underside is still ground


def building_cells(occupancy: Occupancy) -> Bools:
    """The cells of the building: all that open air does not reach, less its outdoor spaces."""
    empty = occupancy.counts == 0
    outside = occupancy.open_air(empty)
    for body, cells in zip(occupancy.bodies, occupancy.claims, strict=True):
        if body.label == "space" and len(cells):
            boundary = occupancy.boundary(cells)
            areas, exposed = occupancy.areas[boundary], outside[occupancy.pairs[boundary]].any(1)
            if areas[exposed].sum() > _OUTDOORS * areas.sum():
                empty[cells[occupancy.counts[cells] == 1]] = True
    kept = ~occupancy.open_air(empty)
    if not any(body.label != "space" for body in occupancy.bodies if body.label):
        kept = ~outside  # a model of spaces alone
    for cells in occupancy.pieces(kept):
        kept[cells] = occupancy.width(cells) > _MIN_THICKNESS
    return kept


def envelope_polygons(occupancy: Occupancy, kept: Bools) -> list[Polygon]:
    """The boundary of the kept cells as polygons, labelled after the elements behind them."""
    partition = occupancy.partition
    sides = partition.sides(kept)
    outer = sides[:, 0] != sides[:, 1]
    behind = occupancy.owners()[np.where(sides[:, 0], *partition.face_cells.T)]
    rooms = [
        b.items
        for b, c in zip(occupancy.bodies, occupancy.claims, strict=True)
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
            body = occupancy.bodies[owner] if owner >= 0 else None
            rise = support.equation[2] * (-1 if turned else 1)
            low = partition.face_centres[face, 2] < ground
            name = _surface_label(body.label if body else None, rise, low)
            key = turned, name, owner if name in labels.OPENINGS else -1
            groups.setdefault(key, []).append(shape)
        for (turned, name, _), held in groups.items():
            whole = shapely.union_all(shapely.convex_hull(held), grid_size=_GRID)
            for part in shapely.get_parts(whole.simplify(_STRAIGHT)):
                if part.area > _MIN_AREA:
                    rings = shapely.get_rings(shapely.orient_polygons(part, exterior_cw=turned))
                    lifted = tuple(support.lift(np.array(ring.coords)[:-1]) for ring in rings)
                    polygons.append(Polygon(lifted, name, source=len(polygons)))
    return polygons


def _surface_label(label: str | None, rise: float, low: bool) -> str:
    """The CityGML surface for a face of an element, whose normal has `rise` as its z."""
    if label in ("door", "window"):
        return labels.DOOR if label == "door" else labels.WINDOW
    if rise < -_UPRIGHT:
        return labels.GROUND if low and rise < -_LEVEL else labels.OUTER_CEILING
    if label == "space":
        return labels.CLOSURE
    if rise > _UPRIGHT:
        return labels.OUTER_FLOOR if low and label != "roof" else labels.ROOF
    return labels.WALL
