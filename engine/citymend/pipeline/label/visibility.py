"""Evidence on which tetrahedra are inside, for where the paper's constraints have too little.

Rays from each tetrahedron and each anchor triangle give votes. A minimum cut weighs them against
the area of the new faces that they would need. It is made twice, once leaning each way, and
only where both agree is there evidence. The rest is left to the constraints.
"""

import maxflow
import numpy as np

from citymend.geometry.measures import centroids, normals_and_areas
from citymend.geometry.rays import cast, is_blocked, nearest
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.partition.cell_complex import Mesh
from citymend.pipeline.prepare.scene import DOWN, LIFT, UP, Scene, look_around, openness

FREE, ANCHOR, LID, CURTAIN = range(4)  # the kinds of face
AREA_COST = np.array([1.0, 0.01, 0.3, 0.5])  # of a square metre of the shell, by its kind
VOLUME_VOTE = 20.0  # of a cubic metre that is surely inside or outside
GUESS = 0.25  # the share of that vote for a cubic metre that is only likely so
MOST_LOOKS = 4000  # points that look around; the area of the shell settles what they miss
BACKING_VOTE = 0.7  # of a square metre of input, for the space behind it

# The centroid, and a point towards each corner.
SAMPLES = np.vstack([np.full(4, 0.25), np.full((4, 4), 0.13) + 0.48 * np.eye(4)])


def weigh(
    mesh: Mesh, kinds: Ints, facing: Ints, scene: Scene, lidded: Scene, doubt: float
) -> tuple[Ints, Ints]:
    """Weigh the evidence.

    Args:
        kinds: (f,) what each face is.
        facing: (f,) 1 where an anchor triangle looks the way its face does, -1 where it looks the
            other way, and 0 where the input covers the face from both sides or not at all.
        scene: the input; `lidded` is the same with its flat holes closed.
        doubt: how far the two cuts lean. At 0 they are one, and every tetrahedron has evidence.

    Returns:
        (m,) 1 for inside, -1 for outside and 0 for no evidence; and `facing`, turned round where
        an anchor triangle looks into the building.
    """
    normals, areas = normals_and_areas(mesh.vertices, mesh.faces)
    anchors = np.flatnonzero(kinds == ANCHOR)
    centres = centroids(mesh.vertices, mesh.faces.take(anchors, axis=0))
    front, back = openness(scene, centres, normals[anchors])
    agreement = (front - back) * facing[anchors] * areas[anchors]
    oriented = agreement.clip(min=0).sum() > 0.8 * np.abs(agreement).sum()
    belief = (1.5 * (front - back) + 0.3 * oriented * facing[anchors]).clip(-1, 1)
    # A floor has the building on it, also where the roof is missing and it lies open to the sky.
    twins = nearest(scene.tree, centres, np.inf)[0]
    floors = scene.is_floor[twins] & (np.abs(normals[anchors, 2]) > 0.9)
    belief[floors], front[floors], back[floors] = -np.sign(normals[anchors[floors], 2]), 0.0, 0.0
    if not oriented:
        scene = scene._replace(normals=scene.normals.copy())
        scene.normals[twins] = normals[anchors] * np.sign(belief)[:, None]

    # One more entry than there are tetrahedra takes the votes for the space beyond the hull.
    volumes = mesh.volumes()
    score = np.append(_enclosure(mesh, volumes, scene, lidded, oriented) * volumes, 0.0)
    inside, outside = VOLUME_VOTE * score.clip(min=0), VOLUME_VOTE * (-score).clip(min=0)
    for side, sign, exposure in ((0, 1, back), (1, -1, front)):
        beside = mesh.face_tetrahedra[anchors, side]
        backing = (sign * belief).clip(min=0)
        np.add.at(inside, beside, BACKING_VOTE * areas[anchors] * backing * (1 - exposure))
        np.add.at(outside, beside, areas[anchors] * exposure * (1 - backing))

    costs = areas * AREA_COST[kinds]
    keen = _cut(mesh, costs, inside[:-1] * (1 + doubt), outside[:-1])
    wary = _cut(mesh, costs, inside[:-1], outside[:-1] * (1 + doubt)) if doubt else keen
    turned = np.zeros_like(facing)
    turned[anchors] = np.sign(belief) * (np.abs(belief) > 0.25)
    return keen.astype(np.int64) + wary - 1, turned


def _enclosure(mesh: Mesh, volumes: Floats, scene: Scene, lidded: Scene, oriented: bool) -> Floats:
    """(m,) from 1 for a tetrahedron that is surely inside to -1 for one surely outside."""
    points = (SAMPLES @ mesh.vertices.take(mesh.tetrahedra, axis=0)).reshape(-1, 3)
    covered = is_blocked(lidded.tree, points, UP)
    below = cast(lidded.tree, points, DOWN)[0]
    on_floor = (below >= 0) & lidded.is_floor[below]
    score = np.where(covered & on_floor, 1.0, np.where(covered | on_floor, 0.0, -1.0))

    unsure = (score == 0).nonzero()[0]
    if len(unsure):  # look from the largest tetrahedra, if there are many
        unsure = unsure[np.argsort(-volumes[unsure // len(SAMPLES)], kind="stable")[:MOST_LOOKS]]
        score[unsure] = GUESS * _guess(scene, points[unsure], covered[unsure], oriented)
    score[points[:, 2] < scene.ground - LIFT] = -1.0
    return score.reshape(-1, len(SAMPLES)).sum(axis=1) / len(SAMPLES)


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


def _cut(mesh: Mesh, costs: Floats, inside: Floats, outside: Floats) -> Bools:
    """The tetrahedra to keep so that the lost votes and the shell cost the least."""
    behind, in_front = mesh.face_tetrahedra.T
    hull = in_front < 0
    outside = outside + np.bincount(behind[hull], costs[hull], len(outside))
    graph = maxflow.GraphFloat(len(inside), len(costs))
    nodes = graph.add_nodes(len(inside))
    graph.add_edges(behind[~hull], in_front[~hull], costs[~hull], costs[~hull])
    graph.add_grid_tedges(nodes, outside, inside)
    graph.maxflow()
    return graph.get_grid_segments(nodes)
