"""Each row of Tables 1 and 2 of the repair framework."""

from dataclasses import replace

import numpy as np
import pytest

from citymend.model.shape import Shape
from citymend.model.unit import Unit
from tests.buildings import box, house, polygon
from tests.pipeline import shapes
from tests.pipeline.checks import new_faces, repaired, solid_unit


def mended(given, expected=24, **more):
    return repaired(given, expected, method="local", **more)


def with_roof(*rings, **fields):
    ground, roof, *walls = box()
    return [ground, replace(roof, rings=tuple(np.array(r, float) for r in rings), **fields), *walls]


A, B, C, D = (0, 0, 2), (4, 0, 2), (4, 3, 2), (0, 3, 2)


@pytest.mark.parametrize(
    "polygons",
    [
        pytest.param(with_roof([A, B, B, C, (4, 3.0004, 2), D]), id="duplicate points"),
        pytest.param(with_roof([A, B, C, D], unclosed=(0,)), id="open ring"),
        pytest.param(with_roof([A, B, (6, 0, 2), B, C, D]), id="dangling edge"),
        pytest.param([*box(), polygon([A, B, (2, 0, 2)]), polygon([A, B])], id="degenerate"),
        pytest.param([*box(), box()[1]], id="doubled polygon"),
    ],
)
def test_faults_of_rings_vanish_without_a_trace(polygons):
    outcome = mended(polygons)
    assert [len(p.rings[0]) for p in outcome.shape.polygons] == [4] * 6
    assert not new_faces(outcome)


@pytest.mark.parametrize(
    "rings",
    [
        pytest.param([[A, C, B, D]], id="self-crossing ring"),
        pytest.param([[A, B, C, D], [A, (1, 2, 2), (2, 1, 2)]], id="hole touches the ring"),
        pytest.param([[A, B, C, D], [(1, 0, 2), (1, 3, 2), (2, 1, 2)]], id="hole cuts in two"),
        pytest.param([[A, B, C, D], [(3, 1, 2), (3, 2, 2), (5, 1, 2)]], id="hole crosses the ring"),
        pytest.param([[A, B, C, D], *[[(1, 1, 2), (1, 2, 2), (2, 1, 2)]] * 2], id="hole twice"),
    ],
)
def test_bad_rings_and_holes(rings):
    mended(with_roof(*rings))


def test_a_bent_polygon_is_split_and_no_vertex_moves():
    def lifted(face):
        return replace(
            face,
            rings=(np.where((face.rings[0] == C).all(1)[:, None], (4, 3, 2.1), face.rings[0]),),
        )

    outcome = mended([lifted(face) for face in box()], 24.3, rel=0.005)
    assert len(outcome.shape.polygons) == 7
    assert outcome.change.max_shift == 0


def test_orientation_is_restored():
    faces = house()
    outcome = mended([faces[0], *(face.flipped() for face in faces[1:])], 240)
    assert "turned 6 polygons" in outcome.change.actions


def test_flat_holes_are_filled():
    assert len(new_faces(mended(shapes.box_with_holes()))) == 2


def test_a_hole_that_is_not_flat_is_filled_by_least_area():
    ground, _, *walls = box()
    wavy = [
        replace(
            w,
            rings=(
                w.rings[0]
                + np.outer(
                    w.rings[0][:, 2] * (w.rings[0][:, 0] / 4 == w.rings[0][:, 1] / 3), (0, 0, 0.5)
                ),
            ),
        )
        for w in walls
    ]
    assert len(new_faces(mended([ground, *wavy], 30, rel=0.1))) == 2


def test_crossing_solids_merge_and_inner_faces_are_counted():
    outcome = mended(box() + box((3, 1, 0.5), (6, 2, 1.5)), 26)
    assert outcome.change.faces_dropped == 1
    assert outcome.change.area_dropped == pytest.approx(6)


def test_solids_that_share_a_face_merge():
    parts = solid_unit(box()).shape.solids + solid_unit(box((4, 0, 0), (6, 3, 2))).shape.solids
    numbers = iter(range(12))
    shape = Shape(parts).mapped(lambda p: replace(p, source=next(numbers)))
    broken = Shape((((*shape.solids[0][0], *shape.solids[1][0]),),))
    assert len(mended(Unit("B", "2", broken), 36).shape.boundary) == 10


def test_a_complex_edge_is_cut_and_offset():
    outcome = mended(shapes.boxes_on_an_edge(), 16)
    assert any("touched itself" in action for action in outcome.change.actions)


def test_an_edge_pinched_between_a_floor_and_a_roof_is_opened():
    slabs = box((0, 0, -1), (4, 4, 0)) + box((0, 0, 2), (4, 4, 3))
    mended(shapes.boxes_on_an_edge() + slabs, 48)


def test_a_singular_vertex_and_isolated_parts_give_solids_by_size():
    outcome = mended(shapes.boxes_on_a_vertex() + box((9, 9, 0), (12, 12, 3)), 43)
    assert len(outcome.shape.solids) == 3
    assert outcome.shape.solids[0][0][0].rings[0].min() == 0
    assert outcome.shape.solids[0][0][0].rings[0].max() == 12


def test_dangling_faces_stay_outside_and_are_dropped_inside():
    inner = polygon([(0, 1, 0.5), (2, 1, 0.5), (2, 2, 0.5), (0, 2, 0.5)])
    outcome = mended([*shapes.box_with_overhang(), inner])
    assert (len(outcome.shape.surfaces), outcome.change.faces_dropped) == (1, 1)


def void(low, high):
    return [face.flipped() for face in box(low, high)]


@pytest.mark.parametrize(
    ("voids", "expected", "shells"),
    [
        pytest.param([box((1, 1, 0.5), (2, 2, 1.5))], 23, 2, id="turned outward"),
        pytest.param([void((1, 1, 0.5), (2, 2, 1.5))] * 2, 23, 2, id="given twice"),
        pytest.param([void((0, 1, 0.5), (1, 2, 1.5))], 23, 2, id="touches the shell"),
        pytest.param([void((-1, 1, 0.5), (1, 2, 1.5))], 23, 1, id="crosses the shell"),
        pytest.param(
            [void((1, 1, 0.5), (2, 2, 1.5)), void((1.5, 1.2, 0.7), (3, 1.7, 1.2))],
            22.75,
            2,
            id="cross each other",
        ),
    ],
)
def test_voids(voids, expected, shells):
    (solid,) = mended(solid_unit(box(), *voids), expected, rel=0.003).shape.solids
    assert len(solid) == shells
