import numpy as np
import pytest
import shapely

from citymend.geometry.triangulation import triangulate
from tests.buildings import house, polygon


def lifted(*rings):
    return polygon(*[[(x, y, 0) for x, y in ring] for ring in rings])


def areas(vertices, triangles):
    a, b, c = vertices[triangles].transpose(1, 0, 2)
    return np.cross(b - a, c - a) / 2


def test_triangles_are_wound_as_their_polygons():
    vertices, triangles, owners = triangulate(house())
    volume = (areas(vertices, triangles) * vertices[triangles[:, 0]]).sum() / 3
    assert volume == pytest.approx(240)
    assert np.bincount(owners).tolist() == [2, 2, 2, 2, 2, 3, 3]


def test_ragged_polygons_with_touching_holes_are_covered_exactly():
    random = np.random.default_rng(6)
    for _ in range(30):
        cells = [shapely.box(x, y, x + 1, y + 1) for x, y in random.integers(0, 9, (70, 2))]
        for part in shapely.get_parts(shapely.orient_polygons(shapely.union_all(cells))):
            rings = [ring.coords[:-1] for ring in shapely.get_rings(part)]
            vertices, triangles, _ = triangulate([lifted(*rings)])
            sizes = areas(vertices, triangles)[:, 2]
            assert sizes.min() > 0.4
            assert sizes.sum() == pytest.approx(part.area)


def test_spiky_stars_get_their_constrained_delaunay_triangles():
    random = np.random.default_rng(7)
    for _ in range(30):
        angles = np.sort(random.random(60)) * 2 * np.pi
        ring = np.c_[np.cos(angles), np.sin(angles)] * random.uniform(0.05, 9, (60, 1))
        vertices, triangles, _ = triangulate([lifted(ring)])
        expected = shapely.constrained_delaunay_triangles(shapely.Polygon(ring))
        assert np.sort(areas(vertices, triangles)[:, 2]) == pytest.approx(
            np.sort(shapely.area(shapely.get_parts(expected)))
        )


def test_random_rings_give_indices_in_range():
    random = np.random.default_rng(8)
    polygons = [
        polygon(*[random.integers(0, (5, 5, 1 + i % 2), (random.integers(0, 14), 3)) for _ in "ab"])
        for i in range(3000)
    ]
    vertices, triangles, owners = triangulate(polygons)
    assert triangles.min() >= 0
    assert triangles.max() < len(vertices)
    assert (np.diff(owners) >= 0).all()
    assert triangulate([])[1].shape == (0, 3)
