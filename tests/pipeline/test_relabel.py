"""`Options.labels`, faces against other parts, and vertices exactly 1 mm apart."""

from dataclasses import replace

import numpy as np
import pytest

from citymend.model import labels
from citymend.model.edits import Edits, Relabel
from citymend.model.options import Options
from citymend.model.unit import with_siblings
from citymend.pipeline.repair import repair_unit
from citymend.validation.unit import validate_unit
from tests.buildings import box, house, polygon, prism, unit_of
from tests.pipeline.checks import new_faces, repaired, solid_unit

FILL, CORRECT = Options(labels="fill"), Options(labels="correct")


def stripped(polygons):
    return [replace(each, label=None) for each in polygons]


def names(polygons):
    return [each.label for each in polygons]


def extruded(section):
    """Two gables, then a face for each side of a section in x and z."""
    return [polygon(face.rings[0][::-1, [0, 2, 1]]) for face in prism(section, 0, 5)]


def test_fill_labels_a_valid_unit_and_moves_nothing():
    unit = solid_unit(stripped(house()))
    assert repair_unit(unit).status == "valid"
    outcome = repair_unit(unit, FILL)
    assert (outcome.status, outcome.method) == ("repaired", "relabel")
    assert names(outcome.shape.polygons) == names(house())
    assert all(
        a.rings is b.rings for a, b in zip(outcome.shape.polygons, unit.shape.polygons, strict=True)
    )
    assert outcome.change.actions == ("labelled 7 polygons",)
    assert (outcome.volume_range, outcome.guessed_share) == ((240, 240), 0)


def test_a_unit_whose_labels_are_right_stays_valid():
    assert repair_unit(solid_unit(house()), CORRECT).status == "valid"


def test_fill_labels_a_repaired_unit():
    outcome = repaired(stripped(house()[1:]), 240, labels="fill")
    assert outcome.method == "local"
    assert sorted(names(outcome.shape.polygons)) == sorted(names(house()))


@pytest.mark.parametrize(
    ("section", "side", "label"),
    [
        ([(0, 0), (6, 0), (6, 2), (4, 2), (4, 4), (0, 4)], 2, labels.ROOF),
        ([(0, 0), (4, 0), (4, 3), (6, 3), (6, 5), (0, 5)], 2, labels.OUTER_CEILING),
        ([(0, 0), (4, 0), (4, 2), (6, 4), (6, 5), (0, 5)], 2, labels.OUTER_CEILING),
        ([(0, 0), (6, 0), (6, 2), (4, 2), (4, 4), (6, 4), (6, 6), (0, 6)], 2, labels.OUTER_FLOOR),
    ],
    ids=["lower roof", "overhang", "sloping overhang", "loggia"],
)
def test_the_surroundings_tell_roofs_from_floors_and_ground_from_ceilings(section, side, label):
    found = names(repair_unit(solid_unit(extruded(section)), FILL).shape.polygons)
    assert (found[2], found[2 + side]) == (labels.GROUND, label)


def test_the_triangles_of_one_face_get_one_label():
    faces = extruded([(0, 0), (4, 0), (4, 3), (6, 3), (6, 5), (0, 5)])
    ring = faces.pop(4).rings[0]
    faces += [polygon(ring[[0, 1, 2]]), polygon(ring[[0, 2, 3]])]
    found = names(repair_unit(solid_unit(faces), FILL).shape.polygons)
    assert found[-2:] == [labels.OUTER_CEILING] * 2


def test_correct_replaces_and_reports_what_fill_keeps():
    faces = house()
    faces[0], faces[3] = replace(faces[0], label=labels.ROOF), replace(faces[3], label=labels.ROOF)
    faces[4] = replace(faces[4], label=labels.CLOSURE)
    assert repair_unit(unit_of(faces), FILL).status == "valid"
    outcome = repair_unit(unit_of(faces), CORRECT)
    assert names(outcome.shape.polygons) == [*names(house())[:4], labels.CLOSURE, *names(faces)[5:]]
    assert outcome.change.actions == (
        "relabelled p0 from RoofSurface to GroundSurface",
        "relabelled p3 from RoofSurface to WallSurface",
    )


def test_a_persons_label_wins_and_a_unit_that_is_left_stays():
    unit, edits = solid_unit(stripped(box())), Edits(labels=(Relabel((2, 1, 2), labels.WALL),))
    found = names(repair_unit(unit, CORRECT, edits).shape.polygons)
    assert found == [labels.GROUND] + [labels.WALL] * 5
    assert repair_unit(unit, FILL, Edits(decision="leave")).status == "valid"


def test_a_sheet_beside_the_solid_is_labelled_whichever_way_it_faces():
    unit = solid_unit(box())
    awning = replace(polygon([(4, 0, 2), (4, 3, 2), (5, 3, 2), (5, 0, 2)]), source=6)
    unit = replace(unit, shape=replace(unit.shape, surfaces=(awning,)))
    assert names(repair_unit(unit, FILL).shape.surfaces) == [labels.ROOF]


@pytest.mark.parametrize("lower", [box(), box()[1:], box()[:1] + box()[2:]])
def test_a_new_floor_on_another_part_is_a_closure(lower):
    upper = unit_of(box((1, 1, 2), (3, 2, 4))[1:], "upper")
    upper, _ = with_siblings([upper, unit_of(lower, "lower")])
    assert names(new_faces(repaired(upper, 4))) == [labels.CLOSURE]


@pytest.mark.parametrize(("height", "label"), [(2, labels.CLOSURE), (4, labels.WALL)])
def test_a_new_wall_is_a_closure_only_if_another_part_hides_it(height, label):
    annex = unit_of(box((4, 0, 0), (6, 3, height))[:-1], "annex")
    annex, _ = with_siblings([annex, unit_of(box(), "main")])
    assert names(new_faces(repaired(annex, 6 * height))) == [label]


def test_correct_takes_the_ground_from_a_part_that_stands_on_another():
    parts = [unit_of(box((1, 1, 2), (3, 2, 4)), "upper"), unit_of(box(), "lower")]
    upper, lower = (repair_unit(part, CORRECT) for part in with_siblings(parts))
    assert (upper.shape.polygons[0].label, lower.status) == (labels.CLOSURE, "valid")


def notched():
    return solid_unit(prism([(0, 0), (4, 0), (4, 3), (2, 3), (2, 3.001), (0, 3.001)]))


@pytest.mark.parametrize("method", ["auto", "kinetic"])
def test_vertices_exactly_a_millimetre_apart_are_mended(method):
    unit = notched()
    assert {warning.code for warning in validate_unit(unit).warnings} == {803}
    outcome = repaired(unit, 36, method=method)
    assert (outcome.method, outcome.errors) == ("local", ())
    assert "exactly 1 mm apart" in outcome.change.actions[0]
    assert outcome.change.max_shift <= 0.0011
    assert not validate_unit(replace(unit, shape=outcome.shape)).warnings
    assert np.array_equal(outcome.shape.polygons[2].rings[0], unit.shape.polygons[2].rings[0])


def test_such_a_unit_is_held_if_it_cannot_be_mended_or_is_to_be_left():
    film = repair_unit(solid_unit(box(high=(4, 3, 0.001))))
    assert film.status in ("review", "failed")
    assert "exactly 1 mm apart" in film.reason
    assert repair_unit(notched(), edits=Edits(decision="leave")).status == "skipped"
