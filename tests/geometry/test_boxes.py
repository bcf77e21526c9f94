import numpy as np
import pytest

from citymend.geometry.boxes import MAX_DEPTH, box_tree, overlapping


@pytest.mark.parametrize(("n", "m"), [(0, 5), (5, 0), (3, 4), (300, 500)])
def test_all_pairs_that_overlap_or_touch_are_found_in_order(n, m):
    random = np.random.default_rng(4)
    lows = random.integers(0, 12, (n + m, 3))
    a, b = np.split(np.hstack([lows, lows + random.integers(0, 4, lows.shape)]), [n])
    meet = (a[:, None, :3] <= b[None, :, 3:]) & (b[None, :, :3] <= a[:, None, 3:])
    assert overlapping(a, b).tolist() == np.argwhere(meet.all(axis=2)).tolist()


def test_equal_boxes_all_overlap():
    assert len(overlapping(np.ones((40, 6)), np.ones((40, 6)))) == 1600


def test_the_hierarchy_stays_shallow_where_each_split_would_take_off_one_box():
    points = np.outer(8.0 ** np.arange(150), np.ones(3))
    order, nodes, _ = box_tree(np.hstack([points, points]), 1)
    assert sorted(order.tolist()) == list(range(150))
    assert nodes[:, 4].max() < MAX_DEPTH
