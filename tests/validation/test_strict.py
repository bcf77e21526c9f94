import shutil

import numpy as np
import pytest

from citymend.model.frame import Frame
from citymend.model.tolerances import Tolerances
from citymend.validation.limits import PROFILES
from citymend.validation.strict import strict_errors, strict_polygon_errors
from citymend.validation.unit import validate_unit
from tests.benchmarks import strict_against_val3dity
from tests.buildings import box, house, polygon, prism, unit_of
from tests.shared import shared
from tests.validation.examples import (
    EXAMPLES,
    ROOF,
    SKYLIGHT,
    SLIT,
    VOID,
    flipped,
    pyramid,
    shifted,
    solids_of,
)


def strict_faults(unit, tolerances=PROFILES["val3dity"]):
    """The strict faults of a unit that is valid."""
    assert validate_unit(unit).valid
    return [(f.code, f.polygons) for f in strict_errors(unit.shape, unit.frame, tolerances)]


def notched(length):
    return unit_of(prism([(0, 0), (4, 0), (4, length), (4, 3), (0, 3)]))


def test_valid_solids_are_certified():
    for unit in (unit_of(house()), notched(0.002), solids_of([box(), VOID])):
        assert strict_faults(unit) == []


def test_close_vertices_name_every_polygon_at_either():
    assert strict_faults(notched(0.0015)) == [(102, (0, 2, 3, 4)), (102, (1, 2, 3, 4))]


def test_vertices_that_only_snapping_joins_are_refused():
    polygons = box()
    polygons[1].rings[0][0] += (0.0004, 0, 0)
    assert (102, (1, 2, 5)) in strict_faults(unit_of(polygons))


def test_a_polygon_at_the_limit_of_flatness_is_refused():
    assert strict_faults(unit_of(shifted(box(), (4, 0, 2), (4, 0, 2.039)))) == []
    assert strict_faults(unit_of(shifted(box(), (4, 0, 2), (4, 0, 2.0399)))) == [(203, (1,))]


def test_a_gap_that_rounding_could_close_is_refused():
    def dented(height):
        return unit_of([box()[0], *box()[2:], *pyramid(ROOF, (1, 2, height))[1:]])

    assert strict_faults(dented(1e-5)) == []
    assert strict_faults(dented(1e-7)) == [(306, (0, side)) for side in (5, 6, 7, 8)]


@pytest.mark.parametrize("start", range(4))
def test_a_twisted_rectangle_must_clear_a_dent_under_both_diagonals(start):
    top = [(0, 0, 2.005), (4, 0, 1.995), (4, 3, 2.005), (0, 3, 1.995)]
    base = [(x, y, 0) for x, y, _ in top]
    walls = [polygon([base[i - 1], base[i], top[i], top[i - 1]]) for i in range(4)]

    def faults(height):
        shell = [
            polygon(np.roll(top, start, 0)),
            *walls,
            *flipped(pyramid(base, (2, 1.5, height))[1:]),
        ]
        return {f.code for f in strict_errors(unit_of(shell).shape, Frame(), Tolerances())}

    assert faults(1.99) == set()
    assert faults(2.0) == {306}


def test_a_fold_counts_from_whichever_triangle_comes_first():
    section = [(0, 0.003), (0.012, 0), (0.024, 0), (0.036, 0.003)]  # slopes of 14 degrees
    trough = polygon([(x, 0, z) for x, z in section] + [(x, 1, z) for x, z in section[::-1]])
    assert validate_unit(unit_of([trough]), as_declared=True).valid
    assert [f.code for f in strict_polygon_errors([trough], Frame(), Tolerances())] == [204]


def test_solids_may_meet_only_in_what_both_have():
    assert strict_faults(solids_of([box()], [box((4, 3, 0), (6, 5, 2))])) == []
    for other in (box((4, 1, 0), (6, 2, 1)), box((1, 1, 0.5), (2, 2, 1))):
        assert {code for code, _ in strict_faults(solids_of([box()], [other]))} == {501}


@pytest.mark.parametrize(("polygons", "code"), [(SKYLIGHT, 201), (SLIT, 306)])
def test_what_only_the_citydoctor_profile_bans_is_refused_under_it(polygons, code):
    assert strict_faults(unit_of(polygons)) == []
    assert {code for code, _ in strict_faults(unit_of(polygons), PROFILES["citydoctor"])} == {code}


@pytest.mark.parametrize("code", [code for code in EXAMPLES if code < 503])
def test_no_invalid_example_is_certified(code):
    assert strict_errors(EXAMPLES[code].shape, Frame(), Tolerances())


@pytest.mark.skipif(not shutil.which("val3dity"), reason="val3dity is not on PATH")
def test_val3dity_accepts_what_is_certified():
    shared("judge")
    assert not strict_against_val3dity.main(25)
