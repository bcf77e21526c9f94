"""Small buildings for tests."""

from dataclasses import replace

import numpy as np

from citymend.model import labels
from citymend.model.shape import Polygon, Shape
from citymend.model.unit import Unit


def polygon(*rings, label=None):
    return Polygon(tuple(np.array(ring, float) for ring in rings), label)


def prism(outline, bottom=0.0, top=3.0, holes=()):
    """Ground, roof and walls over an anticlockwise outline with clockwise holes."""
    plans = [outline, *holes]
    ground = [[(x, y, bottom) for x, y in plan[::-1]] for plan in plans]
    roof = [[(x, y, top) for x, y in plan] for plan in plans]
    walls = [
        polygon([(*a, bottom), (*b, bottom), (*b, top), (*a, top)], label=labels.WALL)
        for plan in plans
        for a, b in zip(plan, [*plan[1:], plan[0]], strict=True)
    ]
    return [polygon(*ground, label=labels.GROUND), polygon(*roof, label=labels.ROOF), *walls]


def box(low=(0, 0, 0), high=(4, 3, 2)):
    """Ground, roof, then the south, east, north and west walls."""
    (x0, y0, z0), (x1, y1, z1) = low, high
    return prism([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], z0, z1)


def house(width=6.0, depth=10.0, eaves=3.0, ridge=5.0):
    """A gabled house: ground, two roofs, two side walls, two gables."""
    section = [(0, 0), (width, 0), (width, eaves), (width / 2, ridge), (0, eaves)]
    front = [(x, 0, z) for x, z in section]
    back = [(x, depth, z) for x, z in section]

    def side(i, label):
        return polygon([front[i], back[i], back[(i + 1) % 5], front[(i + 1) % 5]], label=label)

    return [
        side(0, labels.GROUND),
        side(2, labels.ROOF),
        side(3, labels.ROOF),
        side(1, labels.WALL),
        side(4, labels.WALL),
        polygon(front, label=labels.WALL),
        polygon(back[::-1], label=labels.WALL),
    ]


def unit_of(polygons, name="B1", **fields):
    """A unit whose file gave it as these loose polygons."""
    surfaces = tuple(replace(p, source=i, id=p.id or f"p{i}") for i, p in enumerate(polygons))
    return Unit(name, "2", Shape(surfaces=surfaces), declared="MultiSurface", **fields)
