"""Choosing the most likely building, saying how sure that is, and holding the rest."""

from dataclasses import replace

import numpy as np
import pytest

from citymend.model import labels
from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.unit import with_siblings
from citymend.pipeline.repair import repair_unit
from citymend.pipeline.replay import replay_unit
from tests.buildings import box, house, polygon, prism, unit_of
from tests.pipeline import shapes
from tests.pipeline.checks import new_faces, repaired, solid_unit

METHODS = ("auto", "local", "shrinkwrap", "kinetic")


def moved(face, move):
    return replace(face, rings=tuple(move(ring) for ring in face.rings))


def test_flat_caps_need_no_second_method():
    asked = []
    outcome = repair_unit(unit_of(house()[:-1]), on_attempt=asked.append)
    assert asked == ["local"]
    assert outcome.volume_range == pytest.approx((240, 240))
    assert outcome.guessed_share == pytest.approx(24 / (60 + 60 + 48 + 20 * 13**0.5), abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_an_inner_floor_that_shows_through_a_missing_wall_is_buried(method):
    ground, *rest, _ = house()
    storey = replace(moved(ground, lambda ring: np.add(ring, (0, 0, 1.5))), label=None)
    assert not repaired([ground, *rest, storey], 240, method=method).shape.surfaces


def test_an_annex_with_a_roof_and_a_floor_is_filled_although_a_wall_runs_behind_it():
    ground, roof, *_ = box((4, 0, 0), (7, 3, 2))
    assert not repaired([*box((0, 0, 0), (4, 3, 6)), ground, roof], 90).shape.surfaces


@pytest.mark.parametrize("turned", range(16))
def test_neither_labels_nor_orientation_decide(turned):
    faces = [
        p.flipped() if turned >> i & 1 else p for i, p in enumerate(house(eaves=6, ridge=7)[1:5])
    ]
    names = [None, labels.GROUND, labels.ROOF, labels.GROUND] if turned % 2 else [None] * 4
    repaired([replace(p, label=name) for p, name in zip(faces, names, strict=True)], 390)


def test_the_small_roof_of_a_tall_part_is_not_left_hanging():
    a, b, c = (0, 0), (0.4, 0), (0, 0.5)
    _, roof, south, *_ = prism([a, b, c], top=40)
    halves = [polygon([(*b, 0), (*c, 0), (*b, 40)]), polygon([(*c, 0), (*a, 0), (*a, 40)])]
    assert not repaired([roof, south, *halves], 4).shape.surfaces


def test_walls_that_pass_the_floor_get_no_cellar():
    ground, roof, *walls = box((0, 0, 0), (8, 6, 5))
    sunk = [
        moved(wall, lambda ring: ring - np.outer(ring[:, 2] == 0, (0, 0, 0.5))) for wall in walls
    ]
    repaired([ground, roof, *sunk], 240)


def test_a_missing_floor_lies_where_most_walls_end():
    _, roof, deep, *walls = prism(shapes.U_PLAN, top=6)
    grown = moved(deep, lambda ring: ring.mean(axis=0) + 1.1 * (ring - ring.mean(axis=0)))
    repaired([roof, grown, *walls[1:]], 252)


def test_a_stray_corner_is_put_back_and_its_polygon_kept():
    *others, wall = box()
    bent = moved(wall, lambda ring: ring + np.outer(np.arange(4) == 2, (0.4, 0.1, -0.2)))
    outcome = repaired([*others, bent], 24)
    assert [face.id for face in outcome.shape.polygons] == [f"p{i}" for i in range(6)]
    assert outcome.change.max_shift == pytest.approx(0.21**0.5, abs=1e-5)


def test_cracks_widen_the_range():
    rng = np.random.default_rng(0)
    cracked = [moved(face, lambda ring: ring + rng.uniform(-0.02, 0.02, 3)) for face in box()]
    low, high = repaired(cracked, 24, rel=0.03).volume_range
    assert low < 24 < high < 1.1 * low


@pytest.mark.parametrize("method", METHODS)
def test_a_declared_void_survives(method):
    void = [face.flipped() for face in box((2, 2, 1), (4, 4, 2))]
    outcome = repaired(solid_unit(box((0, 0, 0), (6, 6, 3))[1:], void), 104, method=method)
    assert [len(solid) for solid in outcome.shape.solids] == [2]


def test_a_missing_face_lies_where_the_next_part_begins():
    corners = [(0, 0), (8, 0), (8, 8), (0, 8)]
    slopes = [
        polygon([(*a, 3), (*b, 3), (4, 4, 7)])
        for a, b in zip(corners, corners[1:] + corners[:1], strict=True)
    ]
    ground, _, *walls = prism(corners)
    tower = unit_of(box((2, 2, 5), (6, 6, 10))[1:], "tower", parent="hall")
    repaired(tower, 80)
    _, tower = with_siblings([unit_of([ground, *slopes, *walls], "hall"), tower])
    assert len(new_faces(repaired(tower, 80 - 32 / 3))) == 4


def test_a_part_that_is_drawn_into_another_keeps_its_shape():
    wing = unit_of(box((3, 1, 0), (8, 2, 1))[1:], "wing", parent="hall")
    repaired(with_siblings([unit_of(box(), "hall"), wing])[1], 5)


def test_two_readings_are_held_and_the_place_between_them_is_marked():
    unit = unit_of(shapes.two_readings())
    replay = replay_unit(unit)
    outcome, volumes = replay.outcome, [reading.change.volume for reading in replay.readings]
    assert outcome.status == "review"
    assert "more than one reading" in outcome.reason
    assert outcome.volume_range == pytest.approx((min(volumes), max(volumes)))
    assert outcome.places
    assert repair_unit(unit, Options(doubt=1.0)).status == "repaired"
    assert repair_unit(unit, edits=Edits(decision="accept")).status == "repaired"


def hipped_roof():
    a, b, c, d, e, f = (0, 0, 6), (9, 0, 6), (9, 6, 6), (0, 6, 6), (3, 3, 8), (6, 3, 8)
    return [polygon(ring) for ring in ([a, b, f, e], [b, c, f], [c, d, e, f], [d, a, e])]


@pytest.mark.parametrize("polygons", [house()[1:3], hipped_roof()], ids=["gabled", "hipped"])
def test_a_roof_alone_is_held(polygons):
    outcome = repair_unit(unit_of(polygons))
    assert outcome.status == "review"
    assert "walls and its floor are missing" in outcome.reason


def test_a_guessed_wall_on_a_guessed_roof_is_held():
    ground, _, *walls = box((0, 0, 0), (9, 6, 6))
    outcome = repair_unit(unit_of([ground, *walls, hipped_roof()[3]]))
    assert outcome.status == "review"
    assert outcome.places


def test_half_a_gable_is_not_left_standing_beside_half_a_house():
    _, roof, _, wall, _, gable, _ = house(8, 10, 4.5, 7.5)
    assert repair_unit(unit_of([roof, wall, gable])).status == "review"


def test_a_roof_with_its_floor_or_its_walls_has_one_reading():
    repaired(house()[:3], 240)
    repaired(house()[1:], 240)


def test_a_bare_mesh_that_caps_close_need_not_be_a_building():
    repaired(unit_of(hipped_roof(), bare=True), 42)
