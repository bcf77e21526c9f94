"""Orienting triangles by their neighbours (Zhao et al. 2014, section 3.2.1)."""

import numpy as np

from citymend.geometry.grouping import parts_of
from citymend.geometry.measures import centroids, normals_and_areas, sides
from citymend.geometry.noding import unique_edges
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.parameters import ORIENTED


def is_misoriented(vertices: Floats, triangles: Ints, used: Bools, is_input: Bools) -> Bools:
    """(m,) the triangles that have to be turned to look out of the building.

    The `used` triangles form patches across the edges that just two of them share, and each patch
    gets one orientation. If the input is consistent on the whole, that is the one which most of
    the patch's input has. Otherwise, the patch looks away from the middle of the building.
    """
    result, own = np.zeros(len(triangles), bool), triangles[used]
    if not len(own):
        return result
    edges = sides(own)
    which = unique_edges(edges)[1]
    halves = (np.bincount(which)[which] == 2).nonzero()[0]
    a, b = halves[np.argsort(which[halves], kind="stable")].reshape(-1, 2).T
    # Node 2t is triangle t as it is, and 2t + 1 is the same turned round.
    links = np.column_stack([a // 3 * 2, b // 3 * 2 + (edges[a, 0] == edges[b, 0])])
    as_is, turned = parts_of(2 * len(own), np.concatenate([links, links ^ 1])).reshape(-1, 2).T
    patches, signs = np.minimum(as_is, turned), np.sign(turned - as_is)

    normals, areas = normals_and_areas(vertices, own)
    centres = centroids(vertices, own)
    outward = ((centres - areas @ centres / areas.sum()) * normals).sum(axis=1) * areas
    volumes = np.bincount(patches, signs * outward)
    majorities = np.bincount(patches, signs * areas * is_input[used])
    choice = np.sign(volumes)
    if np.abs(majorities).sum() > (2 * ORIENTED - 1) * areas[is_input[used]].sum():
        choice = np.sign(majorities) * (1 if np.sign(majorities) @ volumes >= 0 else -1)
    result[used] = signs * choice[patches] < 0
    return result
