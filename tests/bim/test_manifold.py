import numpy as np
import pytest

from citymend.bim.body import ElementBody
from citymend.bim.manifold import manifold_error, manifold_solids
from citymend.bim.occupancy import find_clashes
from citymend.geometry.triangle_soup import volume_of
from citymend.geometry.triangulation import triangulate
from tests.buildings import box


def block(low, high):
    points, triangles, _ = triangulate(box(low, high))
    return points[triangles]


CUBE = block((0, 0, 0), (1, 1, 1))


@pytest.mark.parametrize(
    ("corners", "code"),
    [
        (CUBE[1:], 302),
        (np.vstack([CUBE, CUBE + np.array([1, 1, 0])]), 303),
        (np.vstack([CUBE, CUBE + 1]), 303),
        (np.vstack([CUBE[:1, ::-1], CUBE[1:]]), 307),
        (CUBE[:, ::-1], 405),
    ],
)
def test_each_defect_is_named(corners, code):
    assert manifold_error(CUBE) is None
    assert manifold_error(corners)[0] == code


@pytest.mark.parametrize("holes", [[(1, 1, 1)], [(0, 0, 2), (1, 1, 2)]], ids=["void", "pinch"])
def test_cells_that_make_no_manifold_are_parted_without_loss(holes):
    bodies = [ElementBody("wall", (block((0, 0, 0), (3, 3, 3)),))]
    bodies += [ElementBody("door", (CUBE + np.array(hole),)) for hole in holes]
    found = find_clashes(bodies, 0.001, 60)
    solids = manifold_solids(found.partition, found.pairs, found.counts == 1)
    assert len(solids) > 1
    assert not any(map(manifold_error, solids))
    assert sum(map(volume_of, solids)) == pytest.approx(27 - len(holes))
