"""Visibility votes: what rays say about each cell being inside or outside.

Space under a roof and over a floor votes inside, and space with nothing above or below it votes
outside. Each piece of the input votes inside for the cell on its sheltered side, and outside for
the cell on its open side. Votes are in square metres of new face that they would pay for.
"""

from typing import NamedTuple

import numpy as np

from citymend.geometry.rays import cast, is_blocked, tree_of
from citymend.model.arrays import Bools, Floats
from citymend.pipeline.partition.partition import CAP, Partition
from citymend.pipeline.prepare.scene import DOWN, LIFT, UP, Scene, look_around, openness

VOLUME_VOTE = 20.0  # of a cubic metre that is surely inside or outside
GUESS = 0.25  # the share of that vote for a cubic metre that is only likely so
MOST_LOOKS = 4000  # points that look around; the area of the shell settles what they miss
BACKING_VOTE = 0.7  # of a square metre of input, for the space behind it


class Votes(NamedTuple):
    """(c,) the votes for each cell being inside, and for its being outside."""

    inside: Floats
    outside: Floats


def visibility_votes(partition: Partition) -> Votes:
    """Cast rays from every piece of the input and from every cell."""
    cells, anchors, scene = partition.cells, partition.anchors, partition.scene
    normals, areas = scene.normals[anchors.triangles], anchors.areas
    front, back = openness(scene, anchors.centres, normals)
    agreement = (front - back) * areas
    oriented = agreement.clip(min=0).sum() > 0.8 * np.abs(agreement).sum()
    # From 1 where a piece surely looks out of the building to -1 where it surely looks in.
    outward = (1.5 * (front - back) + 0.3 * oriented).clip(-1, 1)
    # A floor has the building on it, also where the roof is missing and it lies open to the sky.
    floors = scene.is_floor[anchors.triangles] & (np.abs(normals[:, 2]) > 0.9)
    outward[floors], front[floors], back[floors] = -np.sign(normals[floors, 2]), 0.0, 0.0
    if not oriented:
        signs = np.sign(np.bincount(anchors.triangles, outward * areas, len(scene.normals)))
        scene = scene._replace(normals=scene.normals * signs[:, None])

    # One more entry than there are cells takes the votes for the space beyond them.
    owners, volumes, points = cells.pyramids
    score = _enclosure(partition, scene, points, volumes, oriented) * volumes
    score = VOLUME_VOTE * np.bincount(owners, score, len(cells) + 1)
    inside, outside = score.clip(min=0), (-score).clip(min=0)
    sides = cells.face_cells[anchors.faces]
    behind, ahead = np.where(anchors.aligned[:, None], sides, sides[:, ::-1]).T
    for beside, sign, exposure in ((behind, 1, back), (ahead, -1, front)):
        backing = (sign * outward).clip(min=0)
        np.add.at(inside, beside, BACKING_VOTE * areas * backing * (1 - exposure))
        np.add.at(outside, beside, areas * exposure * (1 - backing))
    return Votes(inside[:-1], outside[:-1])


def _enclosure(
    partition: Partition, scene: Scene, points: Floats, volumes: Floats, oriented: bool
) -> Floats:
    """From 1 for a point that is surely inside to -1 for one that is surely outside."""
    covered = is_blocked(scene.tree, points, UP)
    below, depth = cast(scene.tree, points, DOWN)
    on_floor = (below >= 0) & scene.is_floor[below]
    cells = partition.cells
    caps = ((partition.face_kinds == CAP) & (np.abs(cells.normals[:, 2]) > 0.05)).nonzero()[0]
    if len(caps):  # a cap stands for a roof or a floor
        tree = tree_of(cells.vertices[cells.corners[cells.starts[caps, None] + np.arange(3)]])
        covered |= is_blocked(tree, points, UP)
        on_floor |= cast(tree, points, DOWN)[1] < depth
    score = np.where(covered & on_floor, 1.0, np.where(covered | on_floor, 0.0, -1.0))

    unsure = (score == 0).nonzero()[0]
    if len(unsure):
        unsure = unsure[np.argsort(-volumes[unsure], kind="stable")[:MOST_LOOKS]]
        score[unsure] = GUESS * _guess(scene, points[unsure], covered[unsure], oriented)
    score[points[:, 2] < scene.ground - LIFT] = -1.0
    return score


def _guess(scene: Scene, points: Floats, covered: Bools, oriented: bool) -> Floats:
    """From 1 to -1, for points with a roof or a floor but not both, by looking around."""
    free, behind, fronts = look_around(scene, points, fronts=True)
    if scene.is_floor.any():  # then a covered place with no floor is more likely under a canopy
        roofed = ((0.2 - free) / 0.15).clip(-1, 1)
    else:  # a dormer is wide open, but is seen from within
        within = (behind > 0.1) & (fronts < 0.5 * behind)
        least = np.where(behind > 0.5 * fronts, 0.0, -1.0)
        roofed = np.where(within, 1.0, ((0.3 - free) / 0.15).clip(least, 1))
    if oriented:  # a passage is closed in on all sides too, but by the fronts of faces
        roofed = np.minimum(roofed, ((behind - 0.1) / 0.1).clip(-1, 1))
    roofless = ((0.8 - free) / 0.5).clip(0, 1) * (fronts < 0.1)  # a light well shows fronts
    return np.where(covered, roofed, roofless)
