"""The kinetic method on city units."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from citymend.geometry.intersection import crossing_pairs
from citymend.geometry.measures import cone_volumes, normals_and_areas
from citymend.model.edits import Edits, Override
from citymend.model.frame import Frame
from citymend.model.options import Options
from citymend.pipeline.methods import Input, kinetic
from citymend.pipeline.repair import repair_unit
from tests.buildings import box, house, polygon, prism, unit_of


def first(polygons, edits=None, **options):
    surface = next(kinetic(Input(unit_of(polygons), Options(**options), edits or Edits())))[0]
    assert not len(crossing_pairs(surface.vertices, surface.triangles))
    return surface


def volume(surface):
    return cone_volumes(surface.vertices, surface.triangles).sum()


def corners(points):
    return set(map(tuple, points.tolist()))


def test_a_whole_building_comes_back_with_its_own_vertices():
    surface = first(house())
    assert volume(surface) == pytest.approx(240)
    assert corners(surface.vertices) == corners(np.vstack([p.rings[0] for p in house()]))


@pytest.mark.parametrize("missing", range(7))
def test_any_one_missing_face_is_rebuilt(missing):
    polygons = house()
    del polygons[missing]
    assert volume(first(polygons)) == pytest.approx(240)


def test_a_terraced_house_without_party_walls_is_closed():
    assert volume(first(house()[:5])) == pytest.approx(240)


def test_flipped_and_doubled_faces_do_not_matter():
    polygons = [p.flipped() if i % 2 == 0 else p for i, p in enumerate(house())]
    assert volume(first(polygons + polygons[:2])) == pytest.approx(240)


def test_faces_that_miss_each_other_grow_together():
    def shrunk(p):
        return replace(p, rings=(0.9 * p.rings[0] + 0.1 * p.rings[0].mean(axis=0),))

    assert volume(first([shrunk(p) for p in house()])) == pytest.approx(240, rel=1e-3)


def test_noisy_faces_get_one_plane_each():
    rng = np.random.default_rng(0)
    noisy = [
        replace(p, rings=(p.rings[0] + rng.normal(0, 0.01, (len(p.rings[0]), 3)),)) for p in house()
    ]
    surface = first(noisy)
    assert volume(surface) == pytest.approx(240, rel=0.01)
    assert len(surface.triangles) <= 24


def test_overlapping_bodies_become_their_union():
    surface = first(box() + box((2, 1, 0), (6, 5, 3)))
    assert volume(surface) == pytest.approx(24 + 48 - 8)


def test_a_courtyard_stays_open_without_a_floor():
    yard = [(4, 4), (4, 6), (6, 6), (6, 4)]
    polygons = prism([(0, 0), (10, 0), (10, 10), (0, 10)], top=12, holes=[yard])[1:]
    assert volume(first(polygons)) == pytest.approx(96 * 12)


def test_an_overhang_is_kept_as_a_sheet():
    polygons = box()
    polygons[1] = polygon([(-1, 0, 2), (4, 0, 2), (4, 3, 2), (-1, 3, 2)])
    surface = first(polygons)
    normals, areas = normals_and_areas(surface.vertices, surface.sheets)
    assert volume(surface) == pytest.approx(24)
    assert areas.sum() == pytest.approx(3, abs=1e-3)
    assert np.abs(normals[:, 2]) == pytest.approx(1)
    assert set(surface.sheet_sources) == {1}


def test_a_seam_between_coplanar_polygons_stays_an_edge():
    surface = first(prism([(0, 0), (1, 0), (4, 0), (4, 3), (0, 3)]))
    xs = surface.vertices[surface.triangles][..., 0]
    south = (surface.vertices[surface.triangles][..., 1] == 0).all(axis=1)
    assert ((xs[south] <= 1).all(axis=1) | (xs[south] >= 1).all(axis=1)).all()


def annexed():
    return box() + box((4, 0, 0), (6, 3, 1))


def test_an_override_fixes_its_cell():
    carve, keep = Override("carve", (5, 1, 0.5)), Override("preserve", (5, 1, 1.5))
    assert volume(first(annexed())) == pytest.approx(30)
    assert volume(first(annexed(), Edits((carve,)))) == pytest.approx(24)
    assert volume(first(annexed(), Edits((keep,)))) == pytest.approx(36)
    assert volume(
        first(annexed(), Edits((carve, replace(carve, action="preserve"))))
    ) == pytest.approx(30)


def test_an_override_in_the_open_is_explained():
    surface = first(box(), Edits((Override("preserve", (4.5, 1, 1)),)))
    assert volume(surface) == pytest.approx(24)
    assert "was not followed" in surface.notes[0]


def test_overrides_are_in_the_coordinates_of_the_file():
    unit = unit_of(annexed(), frame=Frame(np.array([1000.0, 2000, 0])))
    surface = next(kinetic(Input(unit, Options(), Edits((Override("carve", (1005, 2001, 0.5)),)))))[
        0
    ]
    assert volume(surface) == pytest.approx(24)


def test_more_smoothness_removes_thin_parts():
    polygons = box((0, 0, 0), (8, 8, 8)) + box((1, 1, 8), (1.2, 1.2, 11))
    assert volume(first(polygons)) == pytest.approx(512.12)
    assert volume(first(polygons, smoothness=2.0)) == pytest.approx(512)


def test_a_lone_wall_gives_nothing():
    assert repair_unit(unit_of(box()[2:3]), Options(method="kinetic")).status == "failed"


def test_a_doubled_face_does_not_hide_the_hole_beside_it():
    polygons = house()[1:5]
    assert volume(first(polygons + polygons)) == pytest.approx(240)


def test_the_record_shows_the_growth_and_the_votes():
    edits = Edits((Override("carve", (5, 1, 0.5)),))
    cut = pickle.loads(pickle.dumps(next(kinetic(Input(unit_of(annexed()), Options(), edits)))[1]))
    cells = cut.partition.cells

    def area(time):
        rings = [ring for _, ring in cells.polygons_at(time)]
        return sum(np.linalg.norm(np.cross(r, np.roll(r, -1, 0)).sum(0)) / 2 for r in rings)

    grown = cells.areas[cells.face_cells[:, 1] >= 0].sum()
    assert area(0) < area(0.3) < area(cells.duration) == pytest.approx(grown)
    assert cells.volumes[cut.inside].sum() == pytest.approx(24)
    assert cut.forced.sum() == 1
    assert cut.confidence[cells.locate(np.array([1.0, 1, 1]))] > 0.9
