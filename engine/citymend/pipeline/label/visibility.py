"""Visibility votes: what rays say about each cell being inside or outside.

Space under a roof and over a floor votes inside, and space with nothing above or below it votes
outside. Each piece of the input votes inside for the cell on its sheltered side, and outside for
the cell on its open side. Votes are in square metres of new face that they would pay for.
"""

from typing import NamedTuple

import numpy as np

from citymend.geometry.rays import cast, is_blocked
from citymend.model.arrays import Bools, Floats
from citymend.pipeline.parameters import (
    AIRY,
    BACKING_VOTE,
    ENCLOSED,
    EXPOSED,
    FRONT_WEIGHT,
    GUESS_RAMP,
    GUESS_VOTE,
    LIFT,
    LOOKED_SHARE,
    MAX_LOOKS,
    MIN_LEANING,
    OPENNESS_WEIGHT,
    ORIENTATION_WEIGHT,
    ORIENTED,
    ROOFLESS_INSIDE,
    ROOFLESS_OUTSIDE,
    VOLUME_VOTE,
)
from citymend.pipeline.partition.partition import FREE, Partition
from citymend.pipeline.prepare.other_parts import OtherParts
from citymend.pipeline.prepare.scene import (
    DOWN,
    UP,
    Scene,
    is_over_floor,
    look_around,
    openness,
)


class Votes(NamedTuple):
    """(c,) the votes for each cell being inside, and for its being outside."""

    inside: Floats
    outside: Floats


def visibility_votes(partition: Partition, other_parts: OtherParts | None = None) -> Votes:
    """Cast rays from every piece of the input and from every cell."""
    cells, anchors, scene = partition.cells, partition.anchors, partition.scene
    normals, areas = scene.normals[anchors.triangles], anchors.areas
    front, back = openness(scene, anchors.centres, normals)
    agreement = (front - back) * areas
    oriented = agreement.clip(min=0).sum() > ORIENTED * np.abs(agreement).sum()
    # From 1 where a piece surely looks out of the building to -1 where it surely looks in.
    outward = (OPENNESS_WEIGHT * (front - back) + ORIENTATION_WEIGHT * oriented).clip(-1, 1)
    # A floor has the building on it, also where the roof is missing and it lies open to the sky.
    floors = scene.is_floor[anchors.triangles]
    outward[floors], front[floors], back[floors] = -np.sign(normals[floors, 2]), 0.0, 0.0
    leaning = np.bincount(anchors.triangles, (front - back) * areas, len(scene.normals))
    signs = np.sign(np.bincount(anchors.triangles, outward * areas, len(scene.normals)))
    signs[(np.abs(leaning) < MIN_LEANING * scene.areas) & ~scene.is_floor & (not oriented)] = 0
    scene = scene._replace(normals=scene.normals * signs[:, None])

    # One more entry than there are cells takes the votes for the space beyond them.
    owners, volumes, points = cells.pyramids
    score = _enclosure(scene, points, volumes, wedges=bool((partition.face_kinds == FREE).any()))
    if other_parts:
        score[(score < 1) & other_parts.occupy(points)] = -1.0
    votes = VOLUME_VOTE * np.bincount(owners, score * volumes, len(cells) + 1).astype(float)
    inside, outside = votes.clip(min=0), (-votes).clip(min=0)
    sides = cells.face_cells[anchors.faces]
    behind, ahead = np.where(anchors.aligned[:, None], sides, sides[:, ::-1]).T
    for beside, sign, exposure in ((behind, 1, back), (ahead, -1, front)):
        backing = (sign * outward).clip(min=0)
        np.add.at(inside, beside, BACKING_VOTE * areas * backing * (1 - exposure))
        np.add.at(outside, beside, areas * exposure * (1 - backing))
    return Votes(inside[:-1], outside[:-1])


def _enclosure(scene: Scene, points: Floats, volumes: Floats, *, wedges: bool) -> Floats:
    """From 1 for a point that is surely inside to -1 for one that is surely outside.

    Args:
        wedges: whether the cells are tetrahedra. One of those behind a wall may be any wedge, where
            a cell between planes is more likely a room's, however small it is.
    """
    least_backs, share = (EXPOSED, LOOKED_SHARE) if wedges else (ENCLOSED, 1.0)
    covered, below = is_blocked(scene.tree, points, UP), cast(scene.tree, points, DOWN)[0]
    on_floor = (below >= 0) & scene.is_floor[below]
    score = np.where(covered & on_floor, 1.0, np.where(covered | on_floor, 0.0, -1.0))
    unsure = (score < 1).nonzero()[0]
    if len(unsure):
        unsure = unsure[np.argsort(-volumes[unsure], kind="stable")[:MAX_LOOKS]]
        running = volumes[unsure].cumsum()
        unsure = unsure[: running.searchsorted(share * running[-1]) + 1]
        score[unsure] = _guess(
            scene, points[unsure], covered[unsure], on_floor[unsure], least_backs
        )
    score[points[:, 2] < scene.ground - LIFT] = -1.0
    return score


def _guess(
    scene: Scene, points: Floats, covered: Bools, on_floor: Bools, least_backs: float
) -> Floats:
    """The score of points that lack a roof or a floor, by looking around.

    Args:
        least_backs: the share of backs in sight from which a point with neither is not outside.
    """
    free, backs, fronts = look_around(scene, points)
    roofed = ((backs - FRONT_WEIGHT * fronts) / GUESS_RAMP - 0.5).clip(-1, 1)
    if scene.is_floor.any():  # then a covered place with no floor is more likely under a canopy
        canopy = ~is_over_floor(scene, points)
        roofed[canopy] = np.minimum(roofed, ((ENCLOSED - free) / AIRY).clip(-1, 1))[canopy]
    roofless = ((ROOFLESS_OUTSIDE - free) / (ROOFLESS_OUTSIDE - ROOFLESS_INSIDE)).clip(0, 1)
    roofless[fronts >= GUESS_RAMP] = 0  # a light well shows fronts
    walled = (backs > least_backs) & (
        fronts < GUESS_RAMP
    )  # as the gap behind a wall that stops short
    return np.select(
        [covered, on_floor], [GUESS_VOTE * roofed, GUESS_VOTE * roofless], walled - 1.0
    )
