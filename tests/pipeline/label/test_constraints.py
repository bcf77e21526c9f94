"""The 2018 algorithm alone. Each constraint's case goes wrong when it is switched off."""

import pytest

from citymend.model.options import Options
from citymend.pipeline.replay import replay_unit
from tests.buildings import unit_of
from tests.pipeline import shapes
from tests.pipeline.checks import volume


def by_the_paper(polygons, *disabled):
    replay = replay_unit(unit_of(polygons), Options(preset="paper", disabled=frozenset(disabled)))
    return replay.carving, replay.shown


def decisions(carving):
    return {(carving.step(i).action, carving.step(i).reason) for i in range(len(carving))}


@pytest.mark.parametrize(
    ("shape", "expected"), [(shapes.box_with_holes, 24), (shapes.u_shape, 126), (shapes.tube, 216)]
)
def test_the_papers_examples_get_their_volume(shape, expected):
    outcome = by_the_paper(shape())[1]
    assert outcome.status == "repaired"
    assert volume(outcome.shape.boundary) == pytest.approx(expected)


def test_topological_1_leaves_no_anchor_dangling():
    carving, outcome = by_the_paper(shapes.box_with_fin())
    assert ("preserved", "t1") in decisions(carving)
    assert not outcome.shape.surfaces
    assert by_the_paper(shapes.box_with_fin(), "t1")[1].shape.surfaces


def test_topological_2_leaves_no_complex_edge():
    carving, outcome = by_the_paper(shapes.boxes_on_an_edge())
    assert ("preserved", "t2") in decisions(carving)
    assert len(outcome.shape.solids) == 1
    assert "touches itself" in by_the_paper(shapes.boxes_on_an_edge(), "t2")[1].reason


def test_topological_3_leaves_no_singular_vertex():
    assert len(by_the_paper(shapes.boxes_on_a_vertex())[1].shape.solids) == 1
    assert "touches itself" in by_the_paper(shapes.boxes_on_a_vertex(), "t3")[1].reason


def test_a_carving_path_opens_the_courtyard():
    carving = by_the_paper(shapes.tube())[0]
    steps = [carving.step(i) for i in range(len(carving))]
    assert any(s.action == "carved" and len(s.cells) > 1 for s in steps)


def test_a_failed_post_assertion_postpones():
    assert ("postponed", "post-assertion") in decisions(by_the_paper(shapes.boxes_on_a_vertex())[0])


def test_geometrical_1_closes_flat_holes():
    carving, outcome = by_the_paper(shapes.box_with_holes())
    assert ("preserved", "g1") in decisions(carving)
    assert outcome.change.volume == pytest.approx(24)
    assert by_the_paper(shapes.box_with_holes(), "g1")[1].change.volume < 23


def test_geometrical_2_collapses_ill_shaped_triangles():
    def thinnest(*disabled):
        return by_the_paper(shapes.box_with_a_needle(), *disabled)[0].partition.cells.volumes.min()

    assert thinnest() > 1
    assert thinnest("g2") < 0.01


def test_geometrical_3_keeps_what_lies_behind_an_anchor():
    carving, outcome = by_the_paper(shapes.box_with_a_porch())
    assert ("preserved", "g3") in decisions(carving)
    assert outcome.change.volume == pytest.approx(30)
    assert by_the_paper(shapes.box_with_a_porch(), "g3")[1].change.volume < 29
