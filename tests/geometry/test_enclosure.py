import numpy as np

from citymend.geometry.enclosure import depths
from citymend.geometry.triangulation import triangulate
from tests.buildings import house


def test_rays_through_edges_and_corners_count_once():
    vertices, triangles, _ = triangulate(house())
    x, y, z = np.mgrid[-3:10:1.5, -5:15:2.5, -1.25:7].reshape(3, -1)
    margins = np.array([x, 6 - x, y, 10 - y, z, 5 - abs(x - 3) * 2 / 3 - z]).min(axis=0)
    found = depths(vertices, triangles, np.c_[x, y, z], 0.01)
    assert np.array_equal(np.rint(found * 100), np.sign(margins))
