"""Finding the parts of a surface that bound nothing."""

import numpy as np

from citymend.geometry.measures import sides
from citymend.geometry.noding import unique_edges
from citymend.model.arrays import Bools, Ints


def dangling(triangles: Ints) -> Bools:
    """(m,) the triangles that go when those with an open edge are peeled off, again and again."""
    edges = unique_edges(sides(triangles))[1].reshape(-1, 3)
    gone = np.zeros(len(triangles), bool)
    while True:
        uses = np.bincount(edges[~gone].ravel(), minlength=edges.size)
        loose = (uses[edges] == 1).any(axis=1) & ~gone
        if not loose.any():
            return gone
        gone |= loose
