import numpy as np

from citymend.geometry.containment import contains, signed_distances
from citymend.geometry.triangulation import triangulate
from tests.buildings import house


def test_rays_through_edges_and_corners_count_once():
    vertices, triangles, _ = triangulate(house())
    x, y, z = np.mgrid[-3:10:1.5, -5:15:2.5, -1.25:7].reshape(3, -1)
    margins = np.array([x, 6 - x, y, 10 - y, z, 5 - abs(x - 3) * 2 / 3 - z]).min(axis=0)
    found = signed_distances(vertices, triangles, np.c_[x, y, z], 0.01)
    assert np.array_equal(np.rint(found * 100), np.sign(margins))


def test_neither_orientation_nor_shared_indices_matter():
    vertices, triangles, _ = triangulate(house())
    triangles[::2] = triangles[::2, ::-1]
    points = np.array([(3, 5, 1), (3, 5, 5 - 1e-12), (3, 5, 5 + 1e-12), (3, 5, -1), (7, 5, 1)])
    assert contains(vertices, triangles, points).tolist() == [True, True, False, False, False]
    assert not contains(vertices, triangles[:0], points).any()
