import numpy as np
import pytest

from citymend.geometry.intersection import crossing_pairs
from citymend.geometry.measures import normals_and_areas
from citymend.geometry.triangulation import pack
from citymend.model.frame import Frame
from citymend.pipeline.prepare.boundary_loops import boundary_edges
from citymend.pipeline.prepare.caps import caps_of, flat_loops
from citymend.pipeline.prepare.decompose import decompose
from citymend.pipeline.prepare.weld_tolerance import fitting_tolerance
from tests.buildings import box, polygon, prism
from tests.pipeline import shapes

GRID = Frame(step=np.full(3, 0.001))
CIRCLE = [(30 * np.cos(a), 30 * np.sin(a)) for a in np.linspace(0, 2 * np.pi, 150, False)]


def pieces_of(polygons):
    pieces = decompose(pack(polygons), GRID, 0.003)
    assert not len(crossing_pairs(np.rint(pieces.vertices * 1e6), pieces.triangles))
    return pieces


def area(pieces):
    return normals_and_areas(pieces.vertices, pieces.triangles)[1].sum()


def level(*plan, z=0.0):
    return polygon([(x, y, z) for x, y in plan])


def test_a_t_junction_a_millimetre_off_is_closed():
    ground, _, *walls = box()
    halves = [
        level((0, 0), (2, 0.001), (2, 3), (0, 3), z=2),
        level((2, 0.001), (4, 0), (4, 3), (2, 3), z=2),
    ]
    assert not len(boundary_edges(pieces_of([ground, *halves, *walls]).triangles))


def test_nearly_coplanar_polygons_are_overlaid_once():
    pieces = pieces_of(
        [level((0, 0), (2, 0), (2, 2), (0, 2)), level((1, 1), (1, 3), (3, 3), (3, 1), z=0.001)]
    )
    assert area(pieces) == pytest.approx(7, rel=1e-3)
    assert (pieces.polygons[:, 1] >= 0).any()
    assert not len(pieces.crossed)


def test_crossing_polygons_are_cut_along_one_segment():
    upright = polygon([(1, -1, -1), (1, 3, -1), (1, 3, 1), (1, -1, 1)])
    pieces = pieces_of([level((0, 0), (2, 0), (2, 2), (0, 2)), upright])
    assert (len(pieces.vertices), len(pieces.crossed)) == (10, 1)
    assert area(pieces) == pytest.approx(12)


def test_a_bow_tie_gives_two_triangles_and_a_line_gives_none():
    pieces = pieces_of([level((0, 0), (2, 2), (2, 0), (0, 2)), level((5, 0), (6, 0), (7, 0))])
    assert area(pieces) == pytest.approx(2)


@pytest.mark.parametrize("seed", range(5))
def test_a_soup_of_triangles_keeps_its_area_on_the_grid(seed):
    corners = GRID.snap(np.random.default_rng(seed).uniform(0, 5, (25, 3, 3)))
    pieces = pieces_of([polygon(triangle) for triangle in corners])
    before = normals_and_areas(corners.reshape(-1, 3), np.arange(75).reshape(-1, 3))[1].sum()
    assert area(pieces) == pytest.approx(before, rel=0.01)
    assert np.allclose(GRID.snap(pieces.vertices), pieces.vertices, atol=1e-9)


@pytest.mark.parametrize(
    ("polygons", "rings"),
    [
        pytest.param(shapes.tube(), [2], id="a courtyard is a hole in the cap"),
        pytest.param(shapes.block_with_a_bent_hole(), [1, 1], id="a corner gets two"),
        pytest.param(prism(CIRCLE)[1:-1], [1, 1], id="so does the corner of a round floor"),
        pytest.param(box()[2:4], [], id="a folded sheet gets none"),
    ],
)
def test_flat_holes_get_caps(polygons, rings):
    pieces = pieces_of(polygons)
    loops = flat_loops(pieces, boundary_edges(pieces.triangles), 0.01)
    assert [len(cap.rings) for cap in caps_of(pieces.vertices, loops)] == rings


def test_the_tolerance_widens_for_noise_alone():
    points = np.vstack([face.rings[0] for face in shapes.tube()])
    assert fitting_tolerance(points, 0.003) == 0.003
    noise = np.random.default_rng(0).uniform(-0.004, 0.004, points.shape)
    assert 0.006 <= fitting_tolerance(points + noise, 0.003) <= 0.024
