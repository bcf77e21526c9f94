import numpy as np
import pytest
from scipy.sparse import coo_array, csgraph

from citymend.geometry.grouping import distinct_rows, parts_of, renumbered, row_order, starts_of


@pytest.mark.parametrize("count", [0, 1, 200])
def test_it_agrees_with_numpy(count):
    table = np.random.default_rng(count).integers(0, 5, (count, 3))
    assert row_order(table, 1, 2).tolist() == np.lexsort((table[:, 2], table[:, 1])).tolist()
    assert starts_of(table, 1, 5).tolist() == np.sort(table[:, 1]).searchsorted(range(6)).tolist()
    _, firsts, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
    assert [part.tolist() for part in distinct_rows(table)] == [firsts.tolist(), which.tolist()]
    values, numbers = renumbered(table * 3)
    assert values.tolist() == np.unique(table * 3).tolist()
    assert (values[numbers] == table * 3).all()


@pytest.mark.parametrize("count", [0, 30, 90])
def test_parts_are_numbered_as_by_scipy(count):
    links = np.random.default_rng(count).integers(0, 60, (count, 2))
    graph = coo_array((np.ones(count), tuple(links.T)), shape=(60, 60))
    assert (parts_of(60, links) == csgraph.connected_components(graph, directed=False)[1]).all()
