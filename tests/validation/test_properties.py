from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from citymend.model.frame import Frame
from citymend.model.shape import Polygon, Shape
from citymend.model.tolerances import Tolerances
from citymend.validation.parts import overlapping_parts
from citymend.validation.strict import strict_errors
from citymend.validation.unit import validate_unit
from tests.buildings import box, house, polygon, prism, unit_of
from tests.validation.edge_cases import moved
from tests.validation.examples import EXAMPLES, flipped, solids_of


def building(random):
    if random.random() < 0.3:
        return house(*random.uniform((4, 4, 2, 5), (9, 15, 4, 8)))
    count = random.integers(5, 24)
    turns = (np.arange(count) + random.uniform(0, 0.6, count)) * 2 * np.pi / count
    outline = np.c_[np.cos(turns), np.sin(turns)] * random.uniform(6, 12, (count, 1))
    holes = [[(-1, -1), (-1, 1), (1, 1), (1, -1)]][: random.integers(2)]
    return prism(outline.round(3).tolist(), 0, random.uniform(3, 20), holes)


def with_ring(polygons, change):
    first = polygons[0]
    return [replace(first, rings=(change(first.rings[0]), *first.rings[1:])), *polygons[1:]]


def bent(polygons):
    corner = next(p for p in polygons if len(p.rings[0]) == 4).rings[0][0]
    return moved(polygons, lambda ring: ring + (ring == corner).all(1)[:, None] * (0.31, 0.47, 0.4))


def with_copy(polygons, offset):
    return polygons + moved(polygons, lambda ring: ring + offset)


def touching_copy(polygons):
    points = np.vstack([p.rings[0] for p in polygons])
    tip = points[(points @ (1, 0.1, 0.01)).argmax()]
    return polygons + flipped(moved(polygons, lambda ring: 2 * tip - ring))


DAMAGE = [
    (101, lambda ps: with_ring(ps, lambda ring: ring[:2])),
    (102, lambda ps: with_ring(ps, lambda ring: np.vstack([ring[:1], ring]))),
    (103, lambda ps: [replace(ps[0], unclosed=(0,)), *ps[1:]]),
    (104, lambda ps: with_ring(ps, lambda ring: np.vstack([ring[:2], ring]))),
    (202, lambda ps: [replace(ps[0], rings=(*ps[0].rings, ps[0].rings[0][::-1])), *ps[1:]]),
    (203, bent),
    (301, lambda ps: ps[:3]),
    (302, lambda ps: ps[1:]),
    (303, lambda ps: ps + ps[:1]),
    (303, touching_copy),
    (305, lambda ps: with_copy(ps, (50, 0, 0))),
    (306, lambda ps: with_copy(ps, (0.7, 0.9, 1.1))),
    (307, lambda ps: flipped(ps[:1]) + ps[1:]),
    (405, flipped),
]


def codes(unit, as_declared=False):
    return {fault.code for fault in validate_unit(unit, as_declared=as_declared).errors}


def moved_and_shuffled(unit, random):
    """The unit turned about the vertical, in map coordinates, with everything reordered."""
    turn = Rotation.from_euler("z", random.uniform(0, 360), degrees=True)
    place = random.uniform((1e5, 1e6, 0), (9e5, 9e6, 900))

    def shuffled(polygons):
        placed = moved(polygons, lambda r: np.roll(turn.apply(r) + place, random.integers(9), 0))
        return tuple(placed[i] for i in random.permutation(len(placed)))

    solids = tuple(tuple(map(shuffled, solid)) for solid in unit.shape.solids)
    return replace(unit, shape=Shape(solids, shuffled(unit.shape.surfaces)))


def test_a_valid_building_stays_valid_however_it_is_placed_and_ordered():
    random = np.random.default_rng(1)
    for _ in range(100):
        unit = moved_and_shuffled(unit_of(building(random)), random)
        assert not codes(unit)
        assert not strict_errors(unit.shape, unit.frame, Tolerances())


@pytest.mark.parametrize(("code", "damage"), DAMAGE)
def test_each_kind_of_damage_is_found_however_the_building_is_placed(code, damage):
    random = np.random.default_rng(code)
    for _ in range(15):
        polygons = building(random)
        unit = unit_of(damage([polygons[i] for i in random.permutation(len(polygons))]))
        assert code in codes(unit)
        assert codes(moved_and_shuffled(unit, random)) == codes(unit)
        assert strict_errors(unit.shape, unit.frame, Tolerances())


@pytest.mark.parametrize("code", EXAMPLES)
def test_the_examples_keep_their_codes_however_they_are_placed(code):
    random = np.random.default_rng(code)
    for _ in range(8):
        assert codes(moved_and_shuffled(EXAMPLES[code], random), True) == codes(
            EXAMPLES[code], True
        )


def test_random_polygons_get_faults_with_a_place():
    random = np.random.default_rng(2)

    def random_polygon(scale):
        sizes = random.choice([0, 1, 2, 3, 3, 3, 4, 4, 7], random.choice([0, 1, 1, 1, 2]))
        return Polygon(tuple(random.integers(0, 3, (size, 3)) * scale for size in sizes))

    for trial in range(300):
        scale = random.choice([1, 1, 1e-3, 1e-9, 1e10])
        polygons = [polygon(box()[0].rings[0]), *(random_polygon(scale) for _ in range(trial % 9))]
        unit = solids_of([box(), polygons]) if trial % 3 else unit_of(polygons + flipped(polygons))
        faults = validate_unit(unit).errors
        assert faults
        assert strict_errors(unit.shape, Frame(), Tolerances())
        assert np.isfinite([fault.location for fault in faults]).all()
        overlapping_parts([unit, unit_of(box(), "other")])
