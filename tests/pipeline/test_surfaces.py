"""Repair between surfaces, for units that stay a MultiSurface or CompositeSurface."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from citymend.formats.opening import open_document
from citymend.geometry.measures import normals_and_areas
from citymend.geometry.triangulation import triangulate
from citymend.model.frame import Frame
from citymend.model.shape import Shape
from citymend.pipeline.surfaces import repair_surfaces
from citymend.validation.unit import validate_unit
from tests.buildings import box, house, polygon, unit_of
from tests.pipeline.checks import volume
from tests.shared import shared

GRID = Frame(step=np.full(3, 0.001))


def level(x0, y0, x1, y1, z=0):
    return polygon([(x0, y0, z), (x1, y0, z), (x1, y1, z), (x0, y1, z)])


def upright(x, y0, y1, z0, z1):
    return polygon([(x, y0, z0), (x, y1, z0), (x, y1, z1), (x, y0, z1)])


def area(polygons):
    return normals_and_areas(*triangulate(polygons)[:2])[1].sum()


def repaired(polygons, expected_area, code):
    """The result's polygons, and the sources of those that are the input's own objects."""
    unit = unit_of(polygons, frame=GRID)
    outcome = repair_surfaces(unit)
    assert (outcome.status, outcome.method) == ("repaired", "local"), outcome.reason
    assert code in {fault.code for fault in outcome.errors}
    assert not outcome.shape.solids
    assert repair_surfaces(replace(unit, shape=outcome.shape)).status == "valid"
    assert area(outcome.shape.surfaces) == pytest.approx(expected_area, rel=0.005)
    faces = outcome.shape.surfaces
    return faces, [face.source for face in faces if face in unit.shape.surfaces]


def is_solid(polygons):
    return not validate_unit(unit_of(polygons)).errors


@pytest.mark.parametrize(
    "polygons",
    [
        pytest.param(box()[1:], id="open"),
        pytest.param([level(0, 0, 1, 1), level(2, 0, 3, 1)], id="apart"),
        pytest.param([level(0, 0, 1, 1), level(1, 1, 2, 2)], id="sharing a vertex"),
    ],
)
def test_valid_surfaces_are_not_touched(polygons):
    outcome = repair_surfaces(unit_of(polygons))
    assert (outcome.status, outcome.shape, outcome.errors) == ("valid", None, ())


def test_a_composite_surface_in_pieces_keeps_its_polygons():
    unit = replace(unit_of([level(0, 0, 1, 1), level(2, 0, 3, 1)]), declared="CompositeSurface")
    outcome = repair_surfaces(unit)
    assert (outcome.status, outcome.errors[0].code) == ("repaired", 305)
    assert outcome.shape.surfaces == unit.shape.surfaces


def test_a_t_junction_is_closed():
    faces, same = repaired([level(0, 0, 2, 2), level(2, 0, 3, 1), level(2, 1, 3, 2)], 6, 306)
    assert (len(faces[0].rings[0]), same) == (5, [1, 2])


def test_doubled_and_degenerate_faces_go_and_the_hole_stays():
    line = polygon([(9, 0, 0), (10, 0, 0), (11, 0, 0)])
    faces, same = repaired([*box()[1:], box()[1], line], 40, 303)
    assert (len(faces), same) == (5, [0, 1, 2, 3, 4])


def test_a_bow_tie_becomes_two_triangles():
    faces, _ = repaired([polygon([(0, 0, 0), (2, 2, 0), (2, 0, 0), (0, 2, 0)])], 2, 104)
    assert [len(face.rings[0]) for face in faces] == [3, 3]


def test_a_polygon_whose_rings_touch_is_split():
    face = polygon(level(0, 0, 4, 4).rings[0], [(0, 0, 0), (1, 2, 0), (2, 1, 0)])
    assert {len(piece.rings) for piece in repaired([face], 14.5, 201)[0]} == {1}


def test_of_two_crossing_faces_the_smaller_is_cut_and_keeps_its_attributes():
    wall = upright(2, 1, 3, -1, 2)
    wall = replace(wall, label="WallSurface", uvs={"photo": (wall.rings[0][:, 1:] / 4,)})
    (_, *pieces), same = repaired([level(0, 0, 4, 4), wall], 22, 306)
    assert same == [0]
    assert [(p.label, p.id) for p in pieces] == [("WallSurface", "p1"), ("WallSurface", None)]
    for piece in pieces:
        assert piece.uvs["photo"][0] == pytest.approx(piece.rings[0][:, 1:] / 4, abs=0.002)


@pytest.mark.parametrize(
    ("other", "size"),
    [
        pytest.param(upright(2, 3, 5, -1, 1), 4, id="slit"),
        pytest.param(upright(2, 1, 3, 0, 2), 4, id="edge on a face"),
        pytest.param(polygon([(2, 2, 0), (3, 2, 2), (1, 2, 2)]), 2, id="corner on a face"),
        pytest.param(
            polygon([(1, 1, 0), (3, 1, 0.1), (3, 3, 0.1), (1, 3, 0)]), 3.9, id="flat angle"
        ),
    ],
)
def test_free_touching_is_opened(other, size):
    faces, same = repaired([level(0, 0, 4, 4), other], 16 + size, 306)
    assert (len(faces), same) == (2, [0])


def test_a_closed_shell_stays_closed_and_its_overhang_is_cut_off():
    ground, _, *walls = box()
    faces, same = repaired([ground, *walls, level(-1, -1, 5, 4, z=2)], 70, 306)
    assert same == [0, 1, 2, 3, 4]
    assert is_solid([face for face in faces if len(face.rings) == 1])


def test_closed_shells_that_share_an_edge_are_parted():
    faces, _ = repaired(box((0, 0, 0), (2, 2, 2)) + box((2, 2, 0), (4, 4, 2)), 48, 303)
    assert is_solid(faces[:6])
    assert is_solid(faces[6:])


def test_a_closed_part_faces_outward_and_an_open_one_as_most_of_its_area():
    inward = [face.flipped() for face in box()]
    assert volume(repaired([box()[0], *inward[1:]], 52, 307)[0]) == pytest.approx(24)
    assert repaired([*inward[1:5], box()[5]], 40, 307)[1] == [0, 1, 2, 3]


@pytest.mark.parametrize("seed", [3, 7, 11, 23])
def test_uneven_faces_that_nearly_meet_keep_their_area(seed):
    noise = np.random.default_rng(seed).normal
    faces = [polygon(GRID.snap(f.rings[0] + noise(0, 0.008, f.rings[0].shape))) for f in house()]
    repaired(faces, area(faces), 306)


def test_a_twisted_ring_with_no_clear_reading_is_held():
    ring = [(0, 0, 0), (4, 4, 1), (4, 0, 0), (0, 4, 0), (2, 5, 3)]
    outcome = repair_surfaces(unit_of([polygon(ring), level(6, 0, 7, 1)]))
    assert outcome.status == "review"
    assert "of the input's area" in outcome.reason


def test_a_moebius_strip_is_cut():
    def rung(k):
        turn = 2 * np.pi * k / 9
        out, up = np.array([np.cos(turn), np.sin(turn), 0]), np.array([0, 0, 1])
        across = np.cos(turn / 2) * up + np.sin(turn / 2) * out
        return GRID.snap(np.array([5 * out - across, 5 * out + across]))

    quads = [(*rung(k), *rung(k + 1)[::-1]) for k in range(9)]
    strip = [polygon(corners) for a, b, c, d in quads for corners in ((a, b, c), (a, c, d))]
    assert len(repaired(strip, area(strip), 300)[0]) == 18


@pytest.mark.parametrize(
    "polygons", [[], [polygon([(0, 0, 0), (1, 0, 0), (2, 0, 0)])], [level(0, 0, 1, np.nan)]]
)
def test_a_unit_without_area_fails_with_a_reason(polygons):
    outcome = repair_surfaces(unit_of(polygons))
    assert (outcome.status, outcome.shape) == ("failed", None)
    assert outcome.reason


@pytest.mark.parametrize("name", ["rotterdam.city.json", "zurich.city.json", "lyon-factory.gml"])
def test_real_surfaces_become_valid_and_keep_their_area(name):
    with open_document(shared(f"data/cities/{name}")) as document:
        units = list(islice(document.units(), 30))
    for unit in units:
        outcome = repair_surfaces(unit)
        assert outcome.status in {"valid", "repaired"}, outcome.reason
        if outcome.shape:
            after = replace(unit, shape=Shape(surfaces=outcome.shape.surfaces))
            assert not validate_unit(after, as_declared=True).errors
            assert repair_surfaces(after).status == "valid"
            assert outcome.change.area_added < 0.001 * area(unit.shape.polygons)
