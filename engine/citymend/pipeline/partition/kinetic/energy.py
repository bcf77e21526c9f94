"""The terms of the energy for inside and outside (section 4.3)."""

from __future__ import annotations

import numpy as np

from citymend.geometry.rays import cast
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.label.graph_cut import neighbours
from citymend.pipeline.partition.kinetic.cover import Cover
from citymend.pipeline.partition.kinetic.disassembly import Soup
from citymend.pipeline.partition.kinetic.partition import Partition
from citymend.pipeline.prepare.scene import DOWN, LIFT, UP, look_around

OUTSIDE, INSIDE = 0, 1
_EXTENSION = 0.25  # what a new face in a plane of the input weighs, against a face that it has
_GUESS = 0.5  # likewise, in a guide plane
_HOUSED = 2.0  # square metres of facet that a cubic metre between roof and floor is worth
_BARE = 0.5  # likewise, with nothing above or below it
_WARY = 20.0


def data_term(partition: Partition, soup: Soup, pieces: Cover, wary: bool) -> Floats:
    """(cells, 2) the evidence against each cell being outside, and against its being inside.

    A facet says that the cell behind it is inside, and the one before it outside, unless it is
    buried in the building. Space between a roof and a floor is inside, and space with nothing
    above or below it is outside. If `wary`, that last evidence outweighs the facets.
    """
    sides = partition.face_cells[pieces.faces]
    behind, ahead = np.where(pieces.aligned[:, None], sides, sides[:, ::-1]).T
    costs = np.zeros((len(partition), 2))
    np.add.at(costs[:, OUTSIDE], behind, pieces.areas)
    np.add.at(costs, (ahead, np.where(_buried(soup, pieces), OUTSIDE, INSIDE)), pieces.areas)

    cells, volumes, centres = partition.pyramids
    above, below = (cast(soup.scene.tree, centres, way)[0] for way in (UP, DOWN))
    housed = (above >= 0) & (below >= 0) & soup.scene.is_floor[below]
    bare = (above < 0) & (below < 0)
    np.add.at(costs[:, OUTSIDE], cells, _HOUSED * volumes * housed)
    np.add.at(costs[:, INSIDE], cells, (_WARY if wary else _BARE) * volumes * bare)
    return costs


def _buried(soup: Soup, pieces: Cover) -> Bools:
    """The pieces before which there is little to see but the backs of other facets.

    Half of what is seen from just before a piece is the piece itself.
    """
    normals = soup.scene.normals[pieces.triangles]
    drift = ((pieces.centres - soup.corners[pieces.triangles, 0]) * normals).sum(axis=1)
    free, backs = look_around(soup.scene, pieces.centres + (LIFT - drift)[:, None] * normals)
    return (backs > 0.25) & (free < 0.12)


def pairwise_term(partition: Partition, pieces: Cover) -> tuple[Ints, Floats]:
    """The (k, 2) neighbouring cells, and the area that each pair pays for if its labels differ."""
    areas = partition.areas
    drawn = np.minimum(np.bincount(pieces.faces, pieces.areas, len(areas)), areas)
    rates = np.array(
        [_GUESS if sheet.guide else _EXTENSION for sheet in partition.sheets] + 6 * [0]
    )
    return neighbours(partition, drawn + rates[partition.face_planes] * (areas - drawn))
