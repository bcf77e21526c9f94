"""The order of the methods, the certificate and a person's edits."""

from dataclasses import replace
from itertools import count

import pytest

from citymend.geometry.triangulation import triangulate
from citymend.geometry.welding import weld
from citymend.model import labels
from citymend.model.edits import Edits, Relabel
from citymend.model.surface import Surface
from citymend.pipeline.repair import certified, repair_unit
from citymend.pipeline.replay import alternatives
from tests.buildings import box, house, polygon, prism, unit_of
from tests.pipeline import shapes
from tests.pipeline.checks import new_faces, repaired, solid_unit
from tests.validation.examples import EXAMPLES


def surface_of(polygons):
    points, triangles, owners = triangulate(polygons)
    return Surface(points, weld(points, 0.0)[triangles], owners * 0 - 1)


def test_a_valid_unit_is_not_touched():
    outcome = repair_unit(unit_of(box()))
    assert (outcome.status, outcome.shape) == ("valid", None)


def test_local_repair_comes_first_and_shrink_wrapping_next():
    assert repaired(box()[1:], 24).method == "local"
    ground, roof, *walls = prism(shapes.U_PLAN)
    assert repaired([ground, roof, walls[0], walls[3]], 126).method == "shrinkwrap"


def test_methods_are_announced_and_can_be_skipped():
    names = []
    outcome = repair_unit(unit_of(box()[1:]), skip=frozenset({"local"}), on_attempt=names.append)
    assert (names, outcome.method) == (["shrinkwrap"], "shrinkwrap")
    assert [error.code for error in outcome.errors] == [302]


def test_every_method_offers_its_result():
    outcomes = alternatives(unit_of(shapes.terraced_house()))
    assert [outcome.method for outcome in outcomes] == ["local", "shrinkwrap", "kinetic"]
    assert [outcome.change.volume for outcome in outcomes] == pytest.approx([420] * 3)


@pytest.mark.parametrize(
    ("given", "result", "doubt"),
    [
        (shapes.box_with_overhang(), box(), "outer surface would be lost"),
        (box((0, 0, 0), (4, 3, 2))[:2], box((0, 0, 0), (4.5, 3, 2)), "no input above or below"),
        (shapes.u_shape(), box((0, 0, 0), (9, 6, 3)), "no input above or below"),
    ],
    ids=["overhang cut off", "too large", "convex hull"],
)
def test_a_valid_but_unfaithful_solid_is_for_review(given, result, doubt):
    unit = unit_of(given)
    outcome = certified(unit, surface_of(result), "test")
    assert outcome.status == "review"
    assert doubt in outcome.reason
    assert outcome.places
    assert (
        certified(unit, surface_of(result), "test", edits=Edits(decision="accept")).status
        == "repaired"
    )


@pytest.mark.parametrize(
    ("polygons", "cause"),
    [(box()[2:3], "flat"), ([polygon([(0, 0, 0), (1, 0, 0), (2, 0, 0)])], "no area")],
)
def test_what_encloses_nothing_fails_with_the_cause(polygons, cause):
    outcome = repair_unit(unit_of(polygons))
    assert (outcome.status, outcome.shape) == ("failed", None)
    assert cause in outcome.reason


def test_half_a_building_is_not_passed_off_as_the_whole():
    _, _, roof, *walls = house()
    canopy = polygon([(6, 0, 2), (7, 0, 2), (7, 2, 2), (6, 2, 2)], label=labels.ROOF)
    outcome = repair_unit(unit_of([roof, *walls, canopy]))
    assert (outcome.status, outcome.change.volume) == ("review", pytest.approx(240))


def test_an_unreadable_unit_is_skipped():
    assert repair_unit(replace(unit_of([]), problem="a coordinate is NaN")).status == "skipped"


def test_a_loose_surface_beside_a_broken_solid_stays_whole():
    unit = solid_unit(box()[1:])
    awning = replace(polygon([(3, 1, 1), (6, 1, 1), (6, 2, 1), (3, 2, 1)]), source=5)
    unit = replace(unit, shape=replace(unit.shape, surfaces=(awning,)))
    assert repaired(unit, 24).shape.surfaces == (awning,)


def test_edits_ignore_a_face_close_a_hole_and_relabel():
    edits = Edits(
        ignored=((5, 1, 1), (5, 1, 1)),
        closed=((2, 0, 0),),
        labels=(Relabel((2, 1, 2), labels.OUTER_FLOOR),),
    )
    outcome = repaired(shapes.box_with_fin()[1:-1], 24, edits)
    assert not outcome.shape.surfaces
    assert [face.label for face in new_faces(outcome)] == [labels.GROUND]
    assert outcome.shape.boundary[0].label == labels.OUTER_FLOOR


def test_a_unit_can_be_left_as_it_is():
    assert repair_unit(unit_of(box()[1:]), edits=Edits(decision="leave")).status == "skipped"


@pytest.mark.parametrize("code", [203, *(code for code in EXAMPLES if 300 < code < 600)])
def test_the_example_of_each_error_is_repaired_and_the_report_says_how(code):
    numbers, unit = count(), EXAMPLES[code]
    unit = replace(unit, shape=unit.shape.mapped(lambda p: replace(p, source=next(numbers))))
    outcome = repair_unit(unit)
    assert (outcome.status, outcome.method) == ("repaired", "local")
    assert outcome.change.actions
