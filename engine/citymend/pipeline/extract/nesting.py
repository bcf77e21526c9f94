"""Sort closed shells into solids and their voids."""

import numpy as np

from citymend.geometry.containment import contains
from citymend.geometry.measures import cone_volumes
from citymend.model.arrays import Floats, Ints


def nest(vertices: Floats, triangles: Ints, shells: Ints) -> list[list[int]]:
    """The solids, largest first: each is an exterior's number in (m,) `shells`, then its voids'.

    A shell that faces inward is a void of the smallest solid around it. One with no solid around
    it is left out.
    """
    volumes = np.bincount(shells, cone_volumes(vertices, triangles)).tolist()
    numbers = sorted(set(shells.tolist()), key=lambda number: (-volumes[number], number))
    solids = [[number] for number in numbers if volumes[number] > 0]
    for void in (number for number in numbers if volumes[number] < 0):
        point = vertices[triangles[shells == void][0]].mean(axis=0, keepdims=True)
        for solid in reversed(solids):
            if contains(vertices, triangles[shells == solid[0]], point)[0]:
                solid.append(void)
                break
    return solids
