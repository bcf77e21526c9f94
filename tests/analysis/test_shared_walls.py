import numpy as np
import pytest
import shapely

from citymend.analysis.shared_walls import shared_areas, shared_patches
from citymend.geometry.triangulation import triangulate
from tests.buildings import box


def corners(low=(0, 0, 0), high=(4, 3, 2)):
    points, triangles, _ = triangulate(box(low, high))
    return points[triangles]


@pytest.mark.parametrize(("gap", "area"), [(0, 2), (0.02, 2), (-0.02, 2), (0.2, 0)])
def test_a_wall_is_shared_as_far_as_the_neighbour_reaches(gap, area):
    annex = corners((4 + gap, 1, 0), (6, 5, 1))
    assert shared_areas(corners(), [(annex, True)]).sum() == pytest.approx(area)


@pytest.mark.parametrize("is_valid", [True, False])
def test_a_twin_in_the_same_place_shares_nothing(is_valid):
    assert shared_areas(corners(), [(corners(), is_valid)]).sum() == 0


def test_a_broken_neighbour_may_face_either_way():
    annex = corners((4, 0, 0), (6, 3, 1))[:, ::-1]
    assert shared_areas(corners(), [(annex, True)]).sum() == 0
    assert shared_areas(corners(), [(annex, False)]).sum() == pytest.approx(3)


def test_overlapping_neighbours_count_once_and_are_drawn_where_they_are():
    rng = np.random.default_rng(1)
    for _ in range(30):
        spans = np.sort(rng.uniform(-1, 4, (5, 2, 2)), axis=1)
        others = [(corners((4, *low), (6, *high)), True) for low, high in spans]
        union = shapely.union_all([shapely.box(*low, *high) for low, high in spans])
        wanted = union & shapely.box(0, 0, 3, 2)
        assert shared_areas(corners(), others).sum() == pytest.approx(wanted.area, abs=1e-6)
        drawn = shapely.polygons(shared_patches(corners(), others)[0][:, :, 1:])
        assert (shapely.union_all(drawn, grid_size=1e-9) ^ wanted).area < 1e-6
