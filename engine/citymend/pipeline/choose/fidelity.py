"""How true a valid solid is to its input, measured at sample points.

Any convex hull is valid, so a repair must pass these tests too. None of them relies on the input's
topology, orientation or labels.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from citymend.geometry.boxes import box_of
from citymend.geometry.containment import contains
from citymend.geometry.convex_hull import in_hull
from citymend.geometry.measures import normals_and_areas
from citymend.geometry.rays import Tree, cast, is_blocked, nearest, tree_of, tree_over
from citymend.geometry.triangulation import Triangulated
from citymend.model.arrays import Bools, Floats
from citymend.model.shape import Shape
from citymend.pipeline.choose.change import area_changes
from citymend.pipeline.choose.samples import space_samples, surface_samples
from citymend.pipeline.parameters import (
    AIRY,
    BACK_TO_BACK,
    ENCLOSED,
    EXPOSED,
    IN_PLACE,
    LOW,
    MIN_INDOOR_SAMPLES,
    SAME_AREA,
    SPACE_SAMPLES,
    STRANDED_DISTANCE,
    WALL_NORMAL_Z,
)
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.prepare.scene import DOWN, UP, is_over_floor, look_around, openness


class Measure(NamedTuple):
    """A share from 0 to 1, and the (k, 3) sample points that count towards it."""

    share: float = 0.0
    places: Floats = np.empty((0, 3))


class Fidelity(NamedTuple):
    """How far a result is from its input.

    Attributes:
        lost: of the input's outer surface, what is neither on the solid nor a sheet beside it.
        unfilled: of the space that the input encloses, what is outside the solid.
        spilled: of the solid, what has no input above or below it.
        aside: of the input's surface, what is left beside the solid as sheets.
        stranded: the same for sheets that are walls and stand on the ground, away from the solid.
        sheltering: the same for sheets that have a closed space on one side.
        buried: of the input's surface, what is inside the solid.
        intruded: of the solid, what lies in the earth under a floor, or in another part of the
            building and not on a floor of its own.
    """

    lost: Measure = Measure()
    unfilled: Measure = Measure()
    spilled: Measure = Measure()
    aside: Measure = Measure()
    stranded: Measure = Measure()
    sheltering: Measure = Measure()
    buried: Measure = Measure()
    intruded: Measure = Measure()

    def over(self, limits: Mapping[str, float]) -> tuple[str, Floats] | None:
        """The measure that is farthest over its limit, as a clause and its places; if any is."""
        name = max(limits, key=lambda name: getattr(self, name).share / limits[name])
        share, places = getattr(self, name)
        return (f"{share:.1%} of {_CLAUSES[name]}", places) if share > limits[name] else None


_CLAUSES = {
    "lost": "its outer surface would be lost or buried",
    "unfilled": "the space that it encloses would be left out",
    "spilled": "the solid would have no input above or below it",
    "aside": "its surface would be left beside the solid",
    "stranded": "its surface would be walls with no room behind them",
    "sheltering": "its surface would shelter space that is left out",
    "intruded": "the solid would lie under its floor or in another part of the building",
}


def measure(
    original: Original, shape: Shape, mesh: Triangulated, noise: float, *, capped: bool
) -> Fidelity:
    """Compare a valid shape, whose triangles `mesh` has, with its input.

    Args:
        noise: metres by which the input's polygons miss each other.
        capped: whether every new face closes a flat hole, so that the input's own edges bound the
            solid. If no sheet is left either, they say what is in and what is out.
    """
    (vertices, triangles, owners), boundary = mesh, shape.boundary
    count = owners.searchsorted(len(boundary))
    solid = triangles[:count]
    (_, _, low), (_, _, high) = box_of(vertices.take(solid.ravel(), axis=0))
    ground = original.scene.ground
    if low - ground < (LOW * (high - low) if capped else 0):
        ground = max(ground, low)

    # Where each polygon has its area in the solid still, there is nothing to look for.
    sources = np.array([-1 if p.source is None else p.source for p in boundary], np.int64)
    new, gained, lost = area_changes(vertices, solid, owners, sources, original.areas)
    whole = gained + lost < SAME_AREA * original.area
    # The caps also part a recess from the roof above it and the floor below it.
    bounded = capped and count == len(triangles)
    alone = bounded and len(shape.solids) == 1
    fills = alone and not original.other_parts and low > original.scene.ground - IN_PLACE
    if whole and (fills or not new):
        return Fidelity()
    tree, sheets = tree_over(vertices, solid), vertices.take(triangles[count:], axis=0)
    found = {} if whole else _surface(original, tree, sheets, ground, IN_PLACE + noise)
    if fills:
        return Fidelity(**found)
    normals = normals_and_areas(vertices, solid)[0]
    space = space_samples(np.concatenate([original.vertices, vertices]), SPACE_SAMPLES)
    kept = np.concatenate([normals @ UP > 0, [False]])[cast(tree, space, UP)[0]]
    if noise:  # within the noise of the boundary, a point tells nothing
        clear = nearest(tree, space, IN_PLACE + noise)[0] < 0
        space, kept = space[clear], kept[clear]
    found |= _space(original, space, kept, ground)
    if bounded:
        del found["spilled"]
    if alone:
        del found["unfilled"]
    return Fidelity(**found)


def _surface(
    original: Original, tree: Tree, sheets: Floats, ground: float, near: float
) -> dict[str, Measure]:
    """What became of the input's surface where it is not on the solid."""
    scene, (samples, picked) = original.scene, surface_samples(original)
    off = (nearest(tree, samples, near)[0] < 0) & ~original.of_void[original.owners[picked]]
    points, normals = samples[off], scene.normals[picked[off]]
    sides = openness(scene, points, normals)
    inside = contains(tree.corners, np.arange(len(tree.corners)).reshape(-1, 3), points)
    sheet = nearest(tree_of(sheets), points, near)[0]
    beside = ~inside & (sheet >= 0)
    lost = (sides.max(axis=0) >= EXPOSED) & ~beside
    if (seen := (lost & inside).nonzero()[0]).size:  # an inner wall shows through a missing one
        both = np.concatenate([points[seen] + way * near * normals[seen] for way in (1, -1)])
        indoors = is_blocked(scene.tree, both, UP)
        if scene.is_floor.any():
            indoors &= is_over_floor(scene, both)
        lost[seen] = ~indoors.reshape(2, -1).all(axis=0)
    outer = 1.0
    if len(gone := points[lost][~original.in_void(points[lost])]):
        outer = (openness(scene, samples[::3], scene.normals[picked[::3]]).max(0) >= EXPOSED).mean()

    above = beside & (points[:, 2] > ground + near)
    stranded = above & (np.abs(normals[:, 2]) < WALL_NORMAL_Z)
    stranded[stranded] = sheets[sheet[stranded], :, 2].min(axis=1) < ground + near
    stranded[stranded] = nearest(tree, points[stranded], STRANDED_DISTANCE)[0] < 0
    for k in np.flatnonzero(stranded):  # a wall that is drawn from both sides is meant to be thin
        backs = original.vertices[original.triangles[scene.normals @ normals[k] < BACK_TO_BACK]]
        stranded[k] = nearest(tree_of(backs), points[k : k + 1], near)[0][0] < 0
    sheltering = above & (sides.min(axis=0) < AIRY)
    shares = {"aside": beside, "stranded": stranded, "sheltering": sheltering, "buried": inside}
    found = {name: Measure(own.sum() / len(samples), points[own]) for name, own in shares.items()}
    return found | {"lost": Measure(len(gone) / max(len(gone), len(samples) * outer, 1), gone)}


def _space(original: Original, space: Floats, kept: Bools, ground: float) -> dict[str, Measure]:
    """What became of the space around the input, given (k, 3) points and which the solid has."""
    scene, size = original.scene, max(1, int(np.count_nonzero(kept)))
    covered = is_blocked(scene.tree, space, UP) & (kept | (space[:, 2] > ground))
    spill = space.compress(kept & ~covered, axis=0)
    if len(spill):
        spill = spill[~is_blocked(scene.tree, spill, DOWN)]
    left = _indoors(original, space.compress(covered & ~kept, axis=0))
    filled = _indoors(original, space[covered & kept]) if len(left) else left
    intruding = space[kept & original.other_parts.occupy(space)]
    if len(intruding):
        intruding = intruding[~is_over_floor(scene, intruding)]
    if len(deep := space[kept & (space[:, 2] < scene.ground)]):
        above = cast(scene.tree, deep, UP)[0]
        intruding = np.vstack([intruding, deep[(above >= 0) & scene.is_floor[above]]])
    return {
        "unfilled": Measure(len(left) / max(MIN_INDOOR_SAMPLES, len(left) + len(filled)), left),
        "spilled": Measure(len(spill) / size, spill),
        "intruded": Measure(len(intruding) / size, intruding),
    }


def _indoors(original: Original, covered: Floats) -> Floats:
    """Those of some covered points that the input encloses."""
    if not len(covered):
        return covered
    scene, points = original.scene, covered[~original.in_void(covered)]
    below = cast(scene.tree, points, DOWN)[0]
    on_floor = (below >= 0) & scene.is_floor[below]
    shut_in = points[~on_floor][look_around(scene, points[~on_floor])[0] <= ENCLOSED]
    if len(shut_in):  # the rays also find the earth under a part that is clear of it
        shut_in = shut_in[
            in_hull(original.vertices, shut_in) & ~original.other_parts.occupy(shut_in)
        ]
    return np.vstack([points[on_floor], shut_in])
