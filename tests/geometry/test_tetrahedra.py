"""The tetrahedra do not depend on the order in which TetGen happens to list them."""

from types import SimpleNamespace

import numpy as np
import tetgen
from scipy.spatial import Delaunay

from citymend.geometry.tetrahedra import MICROMETRES, tetrahedralize

POINTS = np.random.default_rng(0).integers(0, 10**7, (12, 3)).astype(float)
GIVEN = 9  # the others stand for points that TetGen added


def volumes(points, cells):
    return np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])


def listed_at_random(seed, monkeypatch):
    random = np.random.default_rng(seed)
    nodes = np.vstack([POINTS[:GIVEN], random.permutation(POINTS[GIVEN:])])
    cells = random.permuted(random.permutation(Delaunay(nodes).simplices), axis=1)
    mirrored = volumes(nodes, cells) < 0
    cells[mirrored] = cells[mirrored][:, [1, 0, 2, 3]]
    mesher = SimpleNamespace(tetrahedralize=lambda switches: (nodes, cells))
    monkeypatch.setattr(tetgen, "TetGen", lambda *_: mesher)
    return tetrahedralize(POINTS[:GIVEN] / MICROMETRES, np.empty((0, 3), np.int64))


def test_every_listing_gives_the_same_positive_tetrahedra(monkeypatch):
    vertices, cells = listed_at_random(0, monkeypatch)
    assert (volumes(vertices, cells) > 0).all()
    for seed in range(1, 6):
        other_vertices, other_cells = listed_at_random(seed, monkeypatch)
        assert np.array_equal(other_vertices, vertices)
        assert np.array_equal(other_cells, cells)
