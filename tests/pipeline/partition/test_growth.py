import itertools
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from citymend.pipeline.partition.kinetic import exact
from citymend.pipeline.partition.kinetic.growth import TooLargeError, grow
from citymend.pipeline.partition.kinetic.support_plane import SupportPlane

LOW, HIGH = np.full(3, -8.0), np.full(3, 8.0)


def square(centre, normal, size):
    normal = np.array(normal, float) / np.linalg.norm(normal)
    equation = np.append(normal, -normal @ centre)
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * size @ SupportPlane.of(equation).axes
    return SupportPlane.of(equation, [centre + corners])


def scattered(count, seed, size=1.0):
    rng = np.random.default_rng(seed)
    return [square(rng.uniform(-6, 6, 3), rng.normal(size=3), size) for _ in range(count)]


def degenerate(seed):
    """Planes of a lattice: many share a line or a point, and many more nearly do."""
    rng = np.random.default_rng(seed)
    normals = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 1, 1)]
    supports = (square(rng.integers(-2, 3, 3), normals[rng.integers(7)], 1) for _ in range(30))
    return list({exact.quantize(support.equation): support for support in supports}.values())


def check_exactly(partition):
    points = [partition.rational(v) for v in range(len(partition.vertices))]
    fractions = [[Fraction(value, point[3]) for value in point[:3]] for point in points]
    total = Fraction(0)
    for cell in range(len(partition)):
        faces, sides = np.nonzero(partition.face_cells == cell)
        rings = [
            partition.ring(f).tolist()[:: 1 - 2 * s] for f, s in zip(faces, sides, strict=True)
        ]
        corners = {v for ring in rings for v in ring}
        for plane, side in set(zip(partition.face_planes[faces], sides.tolist(), strict=True)):
            signs = {exact.side(partition.planes[plane], points[v]) for v in corners}
            assert signs == {0, 2 * side - 1}, "the cell is not convex"
        edges = Counter(e for r in rings for e in zip(r, r[1:] + r[:1], strict=True))
        assert all(n == 1 and edges[v, u] == 1 for (u, v), n in edges.items()), "it is not closed"
        volume = sum(
            determinant(fractions[ring[0]], fractions[u], fractions[v])
            for ring in rings
            for u, v in itertools.pairwise(ring)
        )
        assert volume > 0
        total += volume / 6
    assert total == 16**3


def determinant(a, b, c):
    return sum(a[i] * (b[i - 2] * c[i - 1] - b[i - 1] * c[i - 2]) for i in range(3))


@pytest.mark.parametrize("passes", [0, 1])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", [lambda seed: scattered(14, seed, 1.2), degenerate])
def test_cells_are_convex_and_fill_the_box_exactly(make, seed, passes):
    check_exactly(grow(make(seed), LOW, HIGH, passes))


def test_each_point_lies_in_one_cell():
    partition = grow(scattered(30, 7), LOW, HIGH)
    points = np.random.default_rng(0).uniform(LOW, HIGH, (500, 3))
    heights = points @ partition.equations[:, :3].T + partition.equations[:, 3]
    holders = np.zeros(len(points), int)
    for cell in range(len(partition)):
        faces, sides = np.nonzero(partition.face_cells == cell)
        holders += (heights[:, partition.face_planes[faces]] * (2 * sides - 1) > 0).all(axis=1)
    assert (holders == 1).all()
    assert [partition.locate(c) for c in partition.centres[:20]] == list(range(20))
    assert partition.volumes.sum() == pytest.approx(16**3)


@pytest.mark.parametrize(("gap", "stopped"), [(2.0, 0), (6.0, 1)])
def test_the_polygon_that_comes_later_stops(gap, stopped):
    large = square(np.array([0, 6.0, 0]), (1, 0, 0), 1.5)
    small = square(np.array([gap, 0, 0]), (0, 1, 0), 0.5)
    partition = grow([large, small], LOW, HIGH)
    areas = np.bincount(partition.face_planes, partition.areas)
    assert len(partition) == 3
    assert areas[stopped] == pytest.approx(128)
    assert areas[1 - stopped] == pytest.approx(256)


def test_polygons_can_stop_each_other_in_a_ring():
    """No order of whole cuts gives a pinwheel, so this tells a kinetic partition from a BSP."""
    blades = [((1, 0.5), (1, 0)), ((-0.5, 1), (0, 1)), ((-1, -0.5), (1, 0)), ((0.5, -1), (0, 1))]
    partition = grow([square(np.array([*c, 0]), (*n, 0), 0.3) for c, n in blades], LOW, HIGH)
    assert len(partition) == 5
    assert np.bincount(partition.face_planes, partition.areas)[:4] == pytest.approx([9 * 16] * 4)


def test_there_are_far_fewer_cells_than_in_the_arrangement():
    supports = scattered(25, 1)
    assert 5 * len(grow(supports, LOW, HIGH)) < len(grow(supports, LOW, HIGH, passes=99))


def test_a_model_too_large_for_the_limit_is_refused():
    with pytest.raises(TooLargeError, match=r"too large for the time limit.*40 planes"):
        grow(scattered(40, 0), LOW, HIGH, seconds=0)
