import numpy as np
import pytest
import shapely

from citymend.geometry.delaunay import fill

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]


def loop(first, count):
    return [(first + i, first + (i + 1) % count) for i in range(count)]


def filled(points, boundary, interior=()):
    """The triangles' areas, and their undirected edges."""
    points, segments = np.array(points, float), np.array([*boundary, *interior])
    triangles = fill(points, segments, np.arange(len(segments)) < len(boundary))
    a, b, c = points[triangles].transpose(1, 2, 0)
    areas = ((b - a)[0] * (c - a)[1] - (b - a)[1] * (c - a)[0]) / 2
    assert (areas > 0).all()
    return areas, {frozenset((t[i - 1], t[i])) for t in triangles.tolist() for i in range(3)}


def test_an_island_in_a_hole_is_inside():
    points = [(x * size - 2 * size, y * size - 2 * size) for size in (3, 2, 1) for x, y in SQUARE]
    areas, _ = filled(points, loop(0, 4) + loop(4, 4) + loop(8, 4))
    assert areas.sum() == 16 * (9 - 4 + 1)


def test_interior_segments_become_edges_and_bound_nothing():
    points = [*SQUARE, (1, 1), (3, 1), (2, 3), (2, 1), (2, 0.9), (9, 9)]
    areas, edges = filled(points, loop(0, 4), loop(4, 3))
    assert areas.sum() == pytest.approx(16)
    assert {frozenset(edge) for edge in [(4, 7), (7, 5), (5, 6), (6, 4)]} <= edges
    assert set().union(*edges) == set(range(9))


def test_of_equal_points_the_first_is_used():
    areas, edges = filled([*SQUARE, (4, 4)], [(0, 1), (1, 4), (2, 3), (3, 0)])
    assert (areas.sum(), set().union(*edges)) == (16, {0, 1, 2, 3})


def test_crossing_interior_segments_leave_the_region_whole():
    random = np.random.default_rng(3)
    for _ in range(100):
        angles = (np.arange(12) + random.random(12)) * np.pi / 6
        ring = np.c_[np.cos(angles), np.sin(angles)] * random.uniform(1, 9, (12, 1))
        points = np.vstack([ring, random.integers(-6, 7, (20, 2))])
        areas, _ = filled(points, loop(0, 12), random.integers(0, 32, (25, 2)).tolist())
        assert areas.sum() == pytest.approx(shapely.Polygon(ring).area)
