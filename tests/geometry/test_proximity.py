import numpy as np
import pytest

from citymend.geometry.broad_phase import possible_pairs
from citymend.geometry.intersection import crossing_pairs
from citymend.geometry.proximity import near_pairs
from citymend.geometry.triangulation import triangulate
from tests.buildings import prism


@pytest.mark.parametrize(("grid", "count"), [((4, 4, 1), 14), ((4, 4, 3), 25), ((30, 30, 30), 200)])
def test_near_pairs_are_the_exact_crossings_after_a_turn(grid, count):
    random = np.random.default_rng(9)
    vertices = np.unique(random.integers(0, grid, (count, 3)), axis=0).astype(float)
    triangles = np.array([random.choice(len(vertices), 3, replace=False) for _ in range(150)])
    a, b, c = vertices[triangles].transpose(1, 0, 2)
    triangles = triangles[np.cross(b - a, c - a).any(axis=1)]
    turned = vertices @ np.linalg.qr(random.normal(size=(3, 3)))[0]
    groups = np.arange(len(triangles))
    pairs = possible_pairs(turned, triangles, groups, 1e-8)
    found, _ = near_pairs(turned, triangles, 0 * groups, pairs, 1e-8)
    assert sorted(found.tolist()) == crossing_pairs(vertices, triangles).tolist()


def test_a_fan_of_long_triangles_gives_few_candidates():
    teeth = [(i // 2, (i + 1) // 2 % 2) for i in range(1999, -1, -1)]
    outline = np.array([(0, -9), (1000, -9), *teeth]) @ [(0.8, 0.6), (-0.6, 0.8)]
    vertices, triangles, owners = triangulate(prism(outline.tolist()))
    assert len(possible_pairs(vertices, triangles, owners, 1e-8)) < 60 * len(triangles)
