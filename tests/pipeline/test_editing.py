"""Edits to a unit's polygons, and the solid that a project stores."""

from dataclasses import replace

import numpy as np
import pytest

from citymend.model.edits import DrawnFace, Edits, PlaneCut, Relabel, VertexMove
from citymend.model.frame import Frame
from citymend.model.options import Options
from citymend.model.storing import stored_solid
from citymend.pipeline.repair import repair_unit
from tests.buildings import box, house, polygon, prism, unit_of
from tests.pipeline.checks import new_faces, repaired, solid_unit

each_method = pytest.mark.parametrize("method", ["auto", "local", "shrinkwrap", "kinetic"])
HOUSE = 240.0
U_SHAPE = [(0, 0), (9, 0), (9, 6), (6, 6), (6, 2), (3, 2), (3, 6), (0, 6)]


def roof():
    return [each for each in house() if each.label == "RoofSurface"]


def moved(polygons, start, end):
    rings = (
        np.where((p.rings[0] == start).all(axis=1)[:, None], end, p.rings[0]) for p in polygons
    )
    return [replace(p, rings=(ring,)) for p, ring in zip(polygons, rings, strict=True)]


def textured(polygons):
    return [
        replace(p, id=f"p{i}", uvs={"": (p.rings[0][:, :2] / 10 + p.rings[0][:, 2:] / 20,)})
        for i, p in enumerate(polygons)
    ]


@each_method
def test_walls_drop_from_a_roof_to_the_ground(method):
    outcome = repaired(roof(), HOUSE, Edits(ground=0.0), method=method)
    labels = sorted(each.label for each in new_faces(outcome))
    assert labels == ["GroundSurface", *["WallSurface"] * 4]
    assert outcome.change.area_added == pytest.approx(60 + 60 + 48)
    assert outcome.guessed_share > 0.6
    assert not outcome.notes


@each_method
def test_stepped_roofs_round_a_courtyard_get_their_walls(method):
    court = [(2, 2), (2, 4), (4, 4), (4, 2)]
    high = polygon([(0, 0, 5), (6, 0, 5), (6, 6, 5), (0, 6, 5)], [(*p, 5) for p in court])
    low = polygon([(6, 0, 3), (9, 0, 3), (9, 4, 3), (6, 4, 3)])
    repaired([high, low], 32 * 5 + 12 * 3, Edits(ground=0.0), method=method)


@pytest.mark.parametrize(("ground", "volume"), [(-2.0, HOUSE + 120), (1.0, HOUSE - 60)])
def test_the_ground_of_a_valid_unit_goes_down_or_up(ground, volume):
    outcome = repaired(solid_unit(textured(house())), volume, Edits(ground=ground))
    assert len(outcome.shape.polygons) == 7
    assert all(p.id and p.uvs for p in outcome.shape.polygons if p.label == "WallSurface")


def test_the_ground_is_a_height_of_the_file():
    feet = Frame(np.array([500.0, 900.0, 100.0]), np.eye(3) * 0.5)
    repaired(replace(unit_of(roof()), frame=feet), HOUSE + 60, Edits(ground=98.0))


@each_method
def test_a_spike_is_moved_back_with_all_its_polygons(method):
    spiked = moved(textured(house()), (0, 0, 3), (-4, -3, 20))
    edits = Edits(moved=(VertexMove((-4, -3, 20), (0, 0, 3)),))
    outcome = repaired(solid_unit(spiked), HOUSE, edits, method=method)
    assert outcome.change.max_shift == pytest.approx(np.linalg.norm([4, 3, 17]))
    for after in outcome.shape.polygons:
        assert after.id == spiked[after.source].id
        assert np.array_equal(after.uvs[""][0], spiked[after.source].uvs[""][0])


@each_method
@pytest.mark.parametrize("turn", [1, -1])
def test_a_drawn_face_decides_a_missing_corner_and_keeps_its_label(method, turn):
    floor, top, *walls = prism([(0, 0), (6, 0), (6, 6), (0, 6)])
    open_walls = [w for w in walls if not (w.rings[0][:, :2] == (6, 6)).all(axis=1).any()]
    chamfer = DrawnFace(((6, 0, 0), (0, 6, 0), (0, 6, 3), (6, 0, 3))[::turn], "ClosureSurface")
    outcome = repaired([floor, top, *open_walls], 54, Edits(drawn=(chamfer,)), method=method)
    assert [each.label for each in new_faces(outcome)] == ["ClosureSurface"]


@each_method
def test_ignored_faces_are_not_counted_as_lost(method):
    annex = box((6.1, 0, 0), (12, 10, 3))
    edits = Edits(ignored=tuple(tuple(p.rings[0].mean(axis=0)) for p in annex))
    given = [*house(), *annex]
    outcome = repaired(given, HOUSE, edits, method=method)
    assert outcome.change.faces_dropped == 6
    assert sorted(p.source for p in outcome.shape.polygons) == list(range(7))


@each_method
@pytest.mark.parametrize(("keep", "volume"), [((0, 0, 0), 90), ((0, 6, 0), 36)])
def test_a_cut_keeps_one_side(method, keep, volume):
    edits = Edits(cuts=(PlaneCut(((0, 4, 0), (1, 4, 0), (0, 4, 1)), keep),))
    outcome = repaired(solid_unit(textured(prism(U_SHAPE))), volume, edits, method=method)
    assert not outcome.shape.surfaces
    for piece in (p for p in outcome.shape.polygons if p.source is not None):
        ring = piece.rings[0]
        assert np.allclose(piece.uvs[""][0], ring[:, :2] / 10 + ring[:, 2:] / 20, atol=1e-3)


@pytest.mark.parametrize(("keep", "volume"), [((0, 0, 0), 54), ((0, 6, 0), 72)])
def test_a_cut_in_the_plane_of_a_face_leaves_no_sheet(keep, volume):
    edits = Edits(cuts=(PlaneCut(((0, 2, 0), (1, 2, 0), (0, 2, 1)), keep),))
    assert not repaired(solid_unit(prism(U_SHAPE)), volume, edits).shape.surfaces


@pytest.mark.parametrize("short", [1, 4])
def test_short_walls_are_extended_to_the_roof(short):
    floor, top, *walls = prism([(0, 0), (6, 0), (6, 4), (0, 4)])
    walls[:short] = [replace(w, rings=(w.rings[0] * (1, 1, 0.5),)) for w in walls[:short]]
    edits = Edits(extended=tuple(tuple(w.rings[0].mean(axis=0)) for w in walls[:short]))
    outcome = repaired([floor, top, *walls], 72, edits)
    assert not new_faces(outcome)
    assert not outcome.notes


@pytest.mark.parametrize(
    ("edits", "note"),
    [
        (Edits(moved=(VertexMove((1, 1, 1), (2, 2, 2)),)), "No vertex is at (1, 1, 1)"),
        (Edits(drawn=(DrawnFace(((0, 0, 0), (1, 0, 0), (2, 0, 0))),)), "it has no area"),
        (Edits(drawn=(DrawnFace(()),)), "it has no area"),
        (Edits(ground=9.0), "not above it"),
        (Edits(extended=((3, 0, 1),)), "not extended"),
        (Edits(closed=((3, 0, 1),)), "there is none"),
        (Edits(cuts=(PlaneCut(((0, 0, 9), (1, 0, 9), (0, 1, 9)), (0, 0, 0)),)), "not pass through"),
        (Edits(cuts=(PlaneCut(((0, 0, 1),) * 3, (0, 0, 0)),)), "no plane"),
    ],
)
def test_an_edit_that_cannot_be_followed_is_said_and_changes_nothing(edits, note):
    outcome = repair_unit(solid_unit(house()), edits=edits)
    assert outcome.status == "valid"
    assert note in outcome.notes[0]


def test_an_edit_that_changes_nothing_does_not_accept_a_doubtful_result():
    outcome = repair_unit(unit_of(roof()), edits=Edits(ground=9.0))
    assert outcome.status in ("review", "failed")
    assert outcome.notes


def test_a_drawn_face_that_is_not_on_the_solid_is_said():
    inside = DrawnFace(((1, 1, 1), (2, 1, 1), (2, 2, 1)))
    outcome = repaired(solid_unit(house()), HOUSE, Edits(drawn=(inside,)))
    assert outcome.notes == ("Drawn face 1 is not on the surface of the result.",)


def accepted(unit, edits):
    return Edits(solid=stored_solid(unit, repair_unit(unit, edits=edits)), decision="accept")


def test_a_stored_solid_is_written_and_finds_its_polygons_in_any_order():
    given = textured(roof())
    edits = accepted(unit_of(given), Edits(ground=-1.0))  # with no ground, no repair would give it
    edits = replace(edits, labels=(Relabel((3, 5, -1), "ClosureSurface"),))
    outcome = repaired(given[::-1], HOUSE + 60, edits, method="kinetic")
    assert "ClosureSurface" in [each.label for each in outcome.shape.polygons]
    for kept in (each for each in outcome.shape.polygons if each.source is not None):
        before = given[::-1][kept.source]
        assert kept.id == before.id
        assert np.array_equal(kept.rings[0], before.rings[0])
        assert np.array_equal(kept.uvs[""][0], before.uvs[""][0])


def test_a_stored_solid_that_is_not_valid_or_of_another_input_is_not_written():
    edits = accepted(unit_of(house()[1:]), Edits())
    opened = replace(edits.solid, solids=((edits.solid.solids[0][0][1:],),))
    for unit, own, reason in (
        (unit_of(house()[1:]), replace(edits, solid=opened), "error 302"),
        (unit_of(house(width=7.0)[1:]), edits, "other polygons"),
    ):
        outcome = repair_unit(unit, Options(), own)
        assert outcome.status == "review"
        assert reason in outcome.reason


@each_method
def test_a_unit_whose_faces_are_all_ignored_fails(method):
    edits = Edits(ignored=tuple(tuple(p.rings[0].mean(axis=0)) for p in roof()))
    outcome = repair_unit(unit_of(roof()), Options(method=method), edits)
    assert outcome.status == "failed"
    assert "no area" in outcome.reason
