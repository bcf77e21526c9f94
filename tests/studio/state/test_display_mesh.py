import numpy as np
import pytest

from citymend_studio.state.display_mesh import convex_mesh, ray_hits
from tests.buildings import box


@pytest.fixture
def mesh():
    return convex_mesh([polygon.rings[0] for polygon in box()])


def test_normals_are_as_long_as_the_areas(mesh):
    assert mesh.normals[:3].tolist() == [[0, 0, -12], [0, 0, 12], [0, -8, 0]]


def test_polygons_are_taken_in_the_order_asked_for(mesh):
    taken = mesh.take(np.array([2, 0, 2]))
    assert np.array_equal(taken.normals, mesh.normals[[2, 0, 2]])
    assert np.bincount(taken.edge_owners).tolist() == [4, 4, 4]


def test_a_ray_meets_the_nearest_first(mesh):
    triangles, points = ray_hits(mesh.corners, np.array([1.0, 2.0, 9.0]), np.array([0, 0, -2.0]))
    assert mesh.owners[triangles].tolist() == [1, 0]
    assert points.tolist() == [[1, 2, 2], [1, 2, 0]]


def test_diagonals_are_no_creases(mesh):
    assert len(convex_mesh(mesh.corners).without_flat_edges().edges) == len(mesh.edges)
