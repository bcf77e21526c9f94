"""Geometrical constraint II."""

import numpy as np
import pytest

from citymend.geometry.intersection import crossing_pairs
from citymend.geometry.measures import normals_and_areas, sides
from citymend.geometry.planes import fit_plane
from citymend.geometry.triangulation import pack
from citymend.model.frame import Frame
from citymend.pipeline.prepare.decompose import Decomposition, decompose
from citymend.pipeline.prepare.slivers import remove_slivers
from tests.buildings import box, polygon, prism

GRID, WELD = Frame(step=np.full(3, 0.001)), 0.003


def before_and_after(polygons):
    pieces = decompose(pack(polygons), GRID, WELD)
    return pieces, remove_slivers(pieces, polygons, WELD)


def hole_deviation(pieces):
    edges, uses = np.unique(np.sort(sides(pieces.triangles)), axis=0, return_counts=True)
    return fit_plane(pieces.vertices[np.unique(edges[uses == 1])])[2]


def areas(pieces, count):
    sizes = normals_and_areas(pieces.vertices, pieces.triangles)[1]
    return np.bincount(pieces.polygons[:, 0], sizes, count)


@pytest.mark.parametrize(
    "outline",
    [
        pytest.param([(2, -0.03, 2)], id="wide angle"),
        pytest.param([(4, -0.03, 2)], id="needle"),
        pytest.param([(0, -0.03, 2), (4, -0.03, 2)], id="strip"),
    ],
)
def test_a_sliver_no_longer_bends_the_boundary_of_a_flat_hole(outline):
    ground, roof, _, *walls = box()
    sliver = polygon([(4, 0, 2), (0, 0, 2), *outline])
    before, after = before_and_after([ground, roof, *walls, sliver])
    assert hole_deviation(before) > 0.01
    assert hole_deviation(after) < 1e-9
    assert areas(after, 6) == pytest.approx([12, 12, 6, 8, 6, 0])
    assert after.actions()[0].startswith(f"collapsed {len(outline)} edge")


@pytest.mark.parametrize(
    "polygons",
    [
        pytest.param(prism([(0, 0), (4, 0), (4, 0.01), (8, 0.01), (8, 3), (0, 3)]), id="step"),
        pytest.param(box(high=(4, 0.02, 2))[1:], id="thin open wall"),
        pytest.param(
            [*box()[:2], *box()[3:], polygon([(4, 0, 2), (0, 0, 2), (2, 0, 1.98)])],
            id="sliver in the plane of its hole",
        ),
        pytest.param(
            [*box()[:2], *box()[3:], polygon([(4, 0, 2), (0, 0, 2), (2, -0.06, 2)])],
            id="too wide",
        ),
    ],
)
def test_right_polygons_are_left_alone(polygons):
    before, after = before_and_after(polygons)
    assert after is before


@pytest.mark.parametrize(("fin", "flips"), [([], 1), ([(0, 1, 4)], 0)])
def test_the_longest_edge_is_flipped_unless_it_is_non_manifold(fin, flips):
    vertices = np.array([(0, 0, 0), (4, 0, 0), (2, 0.01, 0), (2, -3, 0), (2, 0, 3)], float)
    triangles = np.array([(0, 1, 2), (1, 0, 3), *fin])
    owners = np.array([(0, -1), (0, -1), (1, -1)])[: len(triangles)]
    polygons = [polygon(vertices[[0, 3, 1, 2]]), polygon(vertices[[0, 1, 4]])]
    pieces = Decomposition(vertices, triangles, owners, np.empty((0, 2), int))
    after = remove_slivers(pieces, polygons, WELD)
    assert after.flipped == flips
    normals, sizes = normals_and_areas(after.vertices, after.triangles[:2])
    assert normals[:, 2] == pytest.approx(1)
    assert sizes == pytest.approx([3.01, 3.01] if flips else [0.02, 6])


@pytest.mark.parametrize("seed", range(3))
def test_a_soup_keeps_its_corners_and_areas_and_nothing_crosses(seed):
    corners = GRID.snap(np.random.default_rng(seed).uniform(0, 5, (25, 3, 3)))
    before, after = before_and_after([polygon(triangle) for triangle in corners])
    assert not len(crossing_pairs(np.rint(after.vertices * 1e6), after.triangles))
    assert areas(after, 25) == pytest.approx(areas(before, 25), abs=0.01)
    assert set(map(tuple, corners.reshape(-1, 3))) <= set(map(tuple, after.vertices))
