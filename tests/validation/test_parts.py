from dataclasses import replace

import numpy as np
import pytest

from citymend.model.frame import Frame
from citymend.model.tolerances import Tolerances
from citymend.validation.parts import overlapping_parts
from tests.buildings import box, prism, unit_of
from tests.validation.examples import PARTS, flipped

MAIN = unit_of(box(), "main")


def wing(x, **fields):
    return unit_of(box((x, 1, 0), (x + 2, 2, 1)), "wing", **fields)


def test_both_parts_are_told_of_an_overlap():
    found = overlapping_parts(PARTS)
    [house], [garage] = found["house", "2"], found["garage", "2"]
    assert (house.code, garage.code, house.location) == (601, 601, garage.location)
    assert "garage" in house.message
    assert 3 in house.polygons
    assert 5 in garage.polygons


@pytest.mark.parametrize(("x", "overlaps"), [(5, 0), (4, 0), (3.9995, 0), (3.998, 1), (1, 1)])
def test_an_overlap_must_be_thicker_than_the_snapping_tolerance(x, overlaps):
    assert len(overlapping_parts([MAIN, wing(x)])) == 2 * overlaps


def test_without_snapping_a_thin_overlap_counts():
    [fault] = overlapping_parts([MAIN, wing(3.9995)], Tolerances(snap=0))[MAIN.key]
    assert fault.deviation == pytest.approx(0.0005)


def test_a_part_that_fills_a_courtyard_does_not_overlap():
    block = prism([(-2, -2), (6, -2), (6, 5), (-2, 5)], holes=[[(0, 0), (0, 3), (4, 3), (4, 0)]])
    assert overlapping_parts([MAIN, unit_of(block, "block")]) == {}


def test_a_copy_overlaps_even_if_it_is_inside_out():
    assert overlapping_parts([MAIN, unit_of(box(), "copy")])
    assert overlapping_parts([MAIN, unit_of(flipped(box()), "copy")])


def test_parts_are_compared_in_one_frame():
    assert not overlapping_parts([MAIN, wing(1, frame=Frame(np.array([3.0, 0, 0])))])
    assert overlapping_parts([MAIN, wing(9, frame=Frame(np.array([-6.0, 0, 0])))])


def test_other_levels_and_open_shells_are_left_out():
    assert not overlapping_parts([MAIN, replace(wing(1), lod="1")])
    assert not overlapping_parts([MAIN, unit_of(box((1, 1, 0), (3, 2, 1))[1:], "open")])


def test_an_overlap_is_marked_by_the_patch_that_lies_in_the_other_part():
    [fault] = overlapping_parts([MAIN, wing(3.5)])[MAIN.key]
    assert np.ptp(fault.path, axis=0) == pytest.approx((0, 1, 1), abs=1e-4)
