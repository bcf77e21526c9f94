"""What shrink-wrapping does beyond the paper: caps, extrusions, sheets and the graph cut."""

import numpy as np
import pytest

from citymend.model import labels
from tests.buildings import box, house, polygon, prism
from tests.pipeline import shapes
from tests.pipeline.checks import new_faces, repaired


def wrapped(polygons, expected, **more):
    return repaired(polygons, expected, method="shrinkwrap", **more)


def test_missing_party_walls_become_two_walls():
    outcome = wrapped(shapes.terraced_house(), 420)
    assert [face.label for face in new_faces(outcome)] == [labels.WALL] * 2


def test_missing_walls_off_the_hull_stand_upright():
    ground, roof, *walls = prism(shapes.U_PLAN)
    outcome = wrapped([ground, roof, walls[0], walls[1], walls[7]], 126)
    for face in new_faces(outcome):
        assert np.ptp(face.rings[0][:, :2], axis=0).min() < 1e-6
    assert len(new_faces(outcome)) == 5


@pytest.mark.parametrize(
    ("shape", "area"), [(shapes.box_with_overhang, 18), (shapes.box_with_fin, 6)]
)
def test_overhangs_stay_beside_the_solid(shape, area):
    outcome = wrapped(shape(), 24)
    assert {sheet.label for sheet in outcome.shape.surfaces} == {labels.ROOF}
    assert outcome.change.area_added == pytest.approx(0, abs=1e-6)
    assert outcome.change.area_dropped <= area


def test_a_neighbours_wall_stays_standing_above_the_roof():
    ground, roof, south, _, north, _ = box()
    tall = polygon([(4, 0, 0), (4, 3, 0), (4, 3, 5), (4, 0, 5)], label=labels.WALL)
    (sheet,) = wrapped([ground, roof, south, north, tall], 24).shape.surfaces
    assert sheet.rings[0][:, 2].min() == 2


def test_bodies_that_share_an_edge_get_no_wedge():
    assert len(wrapped(shapes.boxes_on_an_edge(), 16).shape.solids) == 1


def test_bodies_that_share_a_vertex_are_parted():
    assert len(wrapped(shapes.boxes_on_a_vertex(), 16).shape.solids) == 2


def test_a_passage_stays_open():
    section = [(0, 0), (4, 0), (4, 2), (5, 2), (5, 0), (9, 0), (9, 6), (0, 6)]
    faces = [
        polygon(face.rings[0][::-1, [0, 2, 1]]) for face in prism(section, 0, 12)
    ]  # the prism, laid on its side
    wrapped(faces[:-1], 52 * 12)


def test_a_dormer_is_closed_along_its_slope():
    front = polygon([(0, 0, 0), (2, 0, 0), (2, 0, 1), (0, 0, 1)], label=labels.WALL)
    roof = polygon([(0, 0, 1), (2, 0, 1), (2, 1.5, 1), (0, 1.5, 1)], label=labels.ROOF)
    cheeks = [
        polygon([(2, 0, 0), (2, 1.5, 1), (2, 0, 1)]),
        polygon([(0, 0, 0), (0, 0, 1), (0, 1.5, 1)]),
    ]
    assert [f.label for f in new_faces(wrapped([front, roof, *cheeks], 1.5))] == [labels.CLOSURE]


def test_parts_inside_a_floorless_house_do_not_dent_its_missing_gable():
    *faces, _ = house(8, 12, 5, 8)[1:]
    stairwell = box((2, 8, 4), (5, 10.5, 5.5))[1:]
    assert len(new_faces(wrapped([*faces, *stairwell], 624))) == 2


def test_a_floor_keeps_its_building_without_a_roof():
    ground, _, _, _, *walls = house()
    wrapped([ground, *walls], 240)


def test_nothing_is_added_under_a_floor():
    ground, roof, _, *walls = box()
    deep = polygon([(0, 0, -0.5), (4, 0, -0.5), (4, 0, 2), (0, 0, 2)], label=labels.WALL)
    wrapped([ground, roof, deep, *walls], 24)
