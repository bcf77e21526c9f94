"""A small building for each error and warning. The pictures in the docs are of these."""

from dataclasses import replace

import numpy as np

from citymend.model import labels
from citymend.model.shape import Shape
from citymend.model.unit import Unit
from tests.buildings import box, house, polygon, prism, unit_of
from tests.validation.edge_cases import moved


def flipped(polygons):
    return [p.flipped() for p in polygons]


def solids_of(*solids, declared="Solid"):
    """A unit from solids that are lists of shells."""
    shape = Shape(tuple(tuple(tuple(shell) for shell in solid) for solid in solids))
    return Unit("B1", "2", shape, declared=declared)


def composite(*shells):
    return solids_of(*[[shell] for shell in shells], declared="CompositeSolid")


def sheet(*rings, **fields):
    """One level polygon, declared as a MultiSurface."""
    return unit_of([replace(polygon(*[[(*xy, 0) for xy in ring] for ring in rings]), **fields)])


def shifted(polygons, vertex, to):
    return moved(polygons, lambda ring: np.where((ring == vertex).all(axis=1)[:, None], to, ring))


def pyramid(base, apex):
    sides = [polygon([a, b, apex]) for a, b in zip(base, [*base[1:], base[0]], strict=True)]
    return [polygon(base[::-1]), *sides]


def relabelled(index, label):
    polygons = house()
    polygons[index] = replace(polygons[index], label=label)
    return solids_of([polygons])


def moebius():
    turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    across = np.c_[
        np.cos(turns / 2) * np.cos(turns), np.cos(turns / 2) * np.sin(turns), np.sin(turns / 2)
    ]
    middle = 3 * np.c_[np.cos(turns), np.sin(turns), 0 * turns]
    left, right = (
        [*(middle + across), (middle - across)[0]],
        [*(middle - across), (middle + across)[0]],
    )
    rings = [[left[i], right[i], right[i + 1]] for i in range(12)]
    rings += [[left[i], right[i + 1], left[i + 1]] for i in range(12)]
    return replace(unit_of([polygon(ring) for ring in rings]), declared="CompositeSurface")


OUTER = [(0, 0), (6, 0), (6, 4), (0, 4)]
HOLE = [(1, 1), (1, 3), (3, 3), (3, 1)]
ROOF = [(0, 0, 2), (4, 0, 2), (4, 3, 2), (0, 3, 2)]
MIDDLE = [(0, 0, 1), (4, 0, 1), (4, 3, 1), (0, 3, 1)]
VOID = flipped(box((1, 1, 0.5), (3, 2, 1.5)))
STEP = [(0, 0, 0), (0.02, 0, 0), (0.023, 0, 0.008), (0.043, 0, 0.008)]
SLIT = prism([(0, 0), (4, 0), (4, 3), (2.005, 3), (2.005, 1), (2, 1), (2, 3), (0, 3)])
PANE = [ROOF[0], (1, 2, 2), (2, 1, 2)]  # an inner ring that touches the roof's corner
SKYLIGHT = [box()[0], *box()[2:], polygon(ROOF, PANE), polygon(PANE[::-1])]

# Each has just the error that it stands under, when it is checked as declared.
EXAMPLES = {
    101: sheet([(0, 0), (6, 4)]),
    102: sheet([(0, 0), (6, 0), (6, 0), (6, 4), (0, 4)]),
    103: sheet(OUTER, unclosed=(0,)),
    104: sheet([(0, 0), (6, 3), (6, 0), (0, 4)]),
    201: sheet(OUTER, [(4, 1), (4, 3), (7, 3), (7, 1)]),
    202: sheet(OUTER, HOLE, HOLE),
    203: solids_of([shifted(box(), (4, 0, 2), (4, 0, 2.8))]),
    204: unit_of([polygon([*STEP, *[(x, 0.03, z) for x, _, z in STEP[::-1]]])]),
    205: sheet(OUTER, [(3, 0), (2, 2), (3, 4), (4, 2)]),
    206: sheet(OUTER, [(7, 1), (7, 3), (9, 3), (9, 1)]),
    207: sheet(OUTER, [(1, 0.5), (1, 3.5), (5, 3.5), (5, 0.5)], [(2, 1.5), (3, 3), (4, 1.5)]),
    208: sheet(OUTER, HOLE[::-1]),
    300: moebius(),
    301: solids_of([np.delete(pyramid([(0, 0, 0), (4, 0, 0), (2, 3, 0)], (2, 1, 3)), 1)]),
    302: solids_of([house()[:5] + house()[6:]]),
    303: solids_of([box() + box((4, 3, 0), (7, 5, 2))]),
    305: solids_of([house() + box((8, 5, 0), (11, 9, 2))]),
    306: solids_of([[box()[0], *box()[2:], *pyramid(ROOF, (2, 1.5, -1.5))[1:]]]),
    307: solids_of([[p.flipped() if i == 1 else p for i, p in enumerate(house())]]),
    401: solids_of([box(), flipped(box((2, 1, 0.5), (5, 2, 1.5)))]),
    402: solids_of([box(), VOID, VOID]),
    403: solids_of([box(), flipped(box((5, 1, 0.5), (6, 2, 1.5)))]),
    404: solids_of([box(), flipped(pyramid(MIDDLE, (2, 1.5, 1.7)))]),
    405: solids_of([flipped(house())]),
    501: composite(box(), box((3, 1, 0.5), (6, 2.5, 1.5))),
    502: composite(box(), box()),
    503: composite(box(), box((5, 0, 0), (7, 3, 1.5))),
    801: relabelled(1, labels.GROUND),
    802: solids_of([[replace(p, label=labels.WALL) if i == 1 else p for i, p in enumerate(box())]]),
    803: solids_of([prism([(0, 0), (4, 0), (4, 0.001), (4, 3), (0, 3)])]),
}
ALSO = {202: {201}, 301: {302}, 402: {401}}
PARTS = [unit_of(house(), "house"), unit_of(box((5, 2, 0), (9, 7, 2.5)), "garage")]
