"""Connected components of a set of cells."""

import numpy as np

from citymend.geometry.grouping import parts_of
from citymend.model.arrays import Bools, Ints


def components(members: Bools, pairs: Ints) -> list[Ints]:
    """The sets of (c,) member cells that are joined through (k, 2) pairs of neighbours."""
    cells = np.flatnonzero(members)
    if not len(cells):
        return []
    links = np.searchsorted(cells, pairs[members[pairs].all(axis=1)])
    parts = parts_of(len(cells), links)
    return np.split(cells[np.argsort(parts, kind="stable")], np.cumsum(np.bincount(parts))[:-1])
