"""Partition the outer faces of a building, and label its cells inside or outside by a graph cut.

The elements are inside. The voxels vote on the other cells. A face that no element covers costs
its area, so each gap is closed where it is narrowest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from citymend.bim.envelope.voxels import Voxels
from citymend.geometry import rays
from citymend.geometry.triangle_soup import area_vectors
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.edits import Override
from citymend.model.frame import Frame
from citymend.pipeline.label.graph_cut import minimum_cut
from citymend.pipeline.label.overrides import forced_cells
from citymend.pipeline.partition.components import components
from citymend.pipeline.partition.kinetic.coplanarity import Coplanarity, group, supports_of
from citymend.pipeline.partition.kinetic.growth import grow
from citymend.pipeline.partition.kinetic.kinetic_complex import KineticComplex

_AIR_VOTE = 20.0  # the cost of a cubic metre of air inside, in square metres of closure
_ENCLOSED_VOTE = 2.0  # that of an enclosed one outside; weak, as sharp corners count as enclosed
_ELEMENT_COST = 0.15  # of a square metre on an element: a joint 3 times as deep as wide is filled
_MIN_LEAD = 0.02  # metres by which faces start out grown, so that they cross at their edges
_MARGIN = 1.0  # metres between the grown faces and the box


@dataclass(frozen=True, eq=False)
class EnvelopeCells:
    """A labelled partition.

    Attributes:
        inside: (c,).
        owners: (f,) the element that covers each face, or -1.
        indoors: (c,) whether a cell is inside, and no element parts it from a room.
        notes: a sentence for each override that could not be followed.
    """

    partition: KineticComplex
    inside: Bools
    owners: Ints
    indoors: Bools
    notes: tuple[str, ...] = ()


def partition_of(
    corners: Floats, distance: float, lead: float, reach: float, small: float, seconds: float
) -> KineticComplex:
    """The kinetic partition of (m, 3, 3) triangles, in which gaps of `lead` metres are closed.

    Args:
        distance: metres within which triangles are coplanar.
        reach: metres within which the triangles of one plane start as one polygon.
        small: square metres below which a plane gets no lead, as it would only add cells.
    """
    planes, plane_of = group(corners, np.arange(len(corners)), Coplanarity(distance))
    areas = np.bincount(plane_of + 1, np.linalg.norm(area_vectors(corners), axis=1))[1:]
    supports = []
    for plane, area in enumerate(areas):
        own = corners[plane_of == plane]
        start = _MIN_LEAD + (lead if area >= small else 0.0)
        supports += supports_of(planes[plane, None], own, np.zeros(len(own), int), reach, start)
    margin = 3 * (lead + _MIN_LEAD) + _MARGIN
    low, high = corners.min(axis=(0, 1)) - margin, corners.max(axis=(0, 1)) + margin
    return grow(supports, low, high, seconds=seconds)


def label_cells(
    partition: KineticComplex,
    voxels: Voxels,
    distance: float,
    frame: Frame,
    overrides: Sequence[Override],
) -> EnvelopeCells:
    """Label a partition whose faces lie within `distance` metres of the elements."""
    barriers = voxels.barriers
    found = rays.nearest(barriers.tree, partition.face_centres, distance)[0]
    owners = np.append(barriers.owners, -1)[found]
    cells, volumes, centres = partition.pyramids
    at = voxels.indices(centres)
    air, enclosed, rooms = (
        np.bincount(cells, volumes * grid[at])
        for grid in (voxels.air, voxels.enclosed, voxels.rooms)
    )
    fixed = barriers.contains(partition.centres).astype(int)
    forced = forced_cells(partition, frame, overrides, partition.border)
    fixed = np.where(forced.signs != 0, forced.signs, fixed)
    costs = np.column_stack([_ENCLOSED_VOTE * enclosed, _AIR_VOTE * air])
    rates = np.where(owners < 0, 1.0, _ELEMENT_COST)
    inside = inside_cells(partition, costs, rates, fixed, (rooms > 0) | (forced.signs > 0))

    pairs, areas = partition.neighbours(partition.areas * (owners < 0))
    indoors = np.zeros(len(partition), bool)
    for part in components(inside & (fixed <= 0), pairs[areas > 0]):
        indoors[part] = rooms[part].any()
    return EnvelopeCells(partition, inside, owners, indoors, forced.notes)


def inside_cells(
    partition: KineticComplex, costs: Floats, rates: Floats, fixed: Ints, vital: Bools
) -> Bools:
    """Label the cells by a graph cut: (c,) which are inside, with no voids and no loose pieces.

    Args:
        costs: (c, 2) of calling a cell outside, and inside.
        rates: (f,) the cost of a square metre of each face.
        fixed: (c,) 1 for a cell that must be inside, -1 for one that must not, otherwise 0.
        vital: (c,) a piece is loose if it has none of these. If there are none, the largest stays.
    """
    pairs, weights = partition.neighbours(partition.areas * rates)
    border = np.isin(np.arange(len(partition)), partition.border)
    barrier = 2 * (costs.sum() + weights.sum()) + 1
    costs = costs + barrier * np.column_stack([(fixed > 0) & ~border, (fixed < 0) | border])
    inside = minimum_cut(costs, pairs, weights, weights)
    for part in components(~inside, pairs):
        inside[part] = not border[part].any()
    parts = components(inside, pairs)
    kept = [part for part in parts if vital[part].any()]
    kept = kept or sorted(parts, key=lambda part: partition.volumes[part].sum())[-1:]
    return np.isin(np.arange(len(partition)), np.concatenate([[-1], *kept]))
