"""Whether a valid solid is still the building that the input showed.

Any convex hull is valid, so a repair must also pass four sampled tests. None of them relies on
the input's topology or orientation.
"""

import math
from dataclasses import dataclass

import numpy as np

from citymend.geometry.boxes import box_of
from citymend.geometry.containment import contains
from citymend.geometry.jit import jit
from citymend.geometry.measures import normals_and_areas
from citymend.geometry.rays import Tree, cast, is_blocked, nearest, tree_of
from citymend.geometry.triangulation import Triangulated
from citymend.geometry.vectors import row
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.shape import Shape
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.prepare.scene import DOWN, UP, look_around, openness

NEAR = 0.045  # metres that a surface may move and still be in place
EXPOSED = 0.45  # the share of free rays from which a side is open to the outside
AIRY = 0.15  # the share from which the other side, too, has air in front of it
ENCLOSED = 0.2  # the share up to which a covered point is indoors
SUNK = 0.15  # the share of its height by which walls may reach below a floor that was missing
WHOLE = 0.002  # the share of the area by which the polygons may differ and count as all there
FEWEST = 20  # indoor points that a share is taken of, so that one stray point is no verdict
MOST_LOST, MOST_UNFILLED, MOST_SPILLED, MOST_ASIDE = 0.02, 0.10, 0.02, 0.5

# Additive recurrences fill a square and a cube more evenly than random points do.
_SQUARE = np.arange(1, 513)[:, None] * [0.7548776662, 0.5698402910] % 1
_CUBE = np.arange(1, 769)[:, None] * [0.8191725134, 0.6710436067, 0.5497004779] % 1


@dataclass(frozen=True, slots=True, eq=False)
class Fidelity:
    """How far a result is from its input.

    Attributes:
        lost: of the input's outer surface, the share that is in neither the solid's boundary nor
            a free-standing sheet.
        unfilled: of the space that the input encloses, the share outside the solid.
        spilled: of the solid, the share with no input above or below it.
        aside: of the input's surface, the share that is left beside the solid as sheets.
        places: (k, 3) sample points of the worst of the four, in the unit's frame.
    """

    lost: float
    unfilled: float
    spilled: float
    aside: float
    places: Floats

    @property
    def strains(self) -> tuple[float, ...]:
        """Each measure over its limit."""
        return (
            self.lost / MOST_LOST,
            self.unfilled / MOST_UNFILLED,
            self.spilled / MOST_SPILLED,
            self.aside / MOST_ASIDE,
        )

    @property
    def strain(self) -> float:
        """The result is faithful if this is at most 1."""
        return max(self.strains)

    def doubt(self) -> str:
        """The worst measure, as a clause."""
        return (
            f"{self.lost:.1%} of its outer surface would be lost or buried",
            f"{self.unfilled:.1%} of the space that it encloses would be left out",
            f"{self.spilled:.1%} of the solid would have no input above or below it",
            f"{self.aside:.1%} of its surface would be left beside the solid",
        )[self.strains.index(self.strain)]


def measure(
    original: Original, shape: Shape, mesh: Triangulated, *, rimmed: bool = False
) -> Fidelity:
    """Compare a valid shape, whose triangles `mesh` has, with its input.

    Args:
        rimmed: whether every new face closes a flat hole, so that the input's own edges bound the
            solid. Sheets may then lie on or in the earth; and if there is no sheet at all,
            no part of the solid counts as spilled.
    """
    (vertices, triangles, owners), boundary = mesh, shape.boundary
    count = owners.searchsorted(len(boundary))
    corners = vertices.take(triangles, axis=0)
    solid, sheets, nowhere = corners[:count], corners[count:], vertices[:0]
    (_, _, low), (_, _, high) = box_of(solid.reshape(-1, 3))
    ground = original.scene.ground
    if rimmed and low - ground < SUNK * (high - low):
        ground = max(ground, low)

    # Where each polygon has its area in the solid still, there is nothing to look for.
    normals, areas = normals_and_areas(vertices, triangles[:count])
    sources = np.array([0 if p.source is None else p.source + 1 for p in boundary])
    after = np.bincount(sources[owners[:count]], areas, len(original.polygons) + 1)
    whole = np.abs(original.areas - after[1:]).sum() < WHOLE * original.areas.sum()
    if whole and not after[0]:
        return Fidelity(0.0, 0.0, 0.0, 0.0, nowhere)
    tree, lost, gone, beside = tree_of(solid), 0.0, nowhere, nowhere
    if not whole:
        lost, gone, beside = _surface(
            original, vertices, triangles[:count], tree, sheets, ground if rimmed else -np.inf
        )
    space = _in_box(np.concatenate([original.vertices, vertices]))
    kept = np.concatenate([normals @ UP > 0, [False]])[cast(tree, space, UP)[0]]
    unfilled, left, spill = _space(original, space, kept, ground)
    spilled = len(spill) / max(1, int(np.count_nonzero(kept))) if len(sheets) or not rimmed else 0.0
    strains = Fidelity(lost, unfilled, spilled, len(beside) / len(_SQUARE), nowhere).strains
    places = (gone, left, spill, beside)[strains.index(max(strains))]
    return Fidelity(lost, unfilled, spilled, len(beside) / len(_SQUARE), places)


def _surface(
    original: Original, vertices: Floats, solid: Ints, tree: Tree, sheets: Floats, earth: float
) -> tuple[float, Floats, Floats]:
    """The share of the outer surface that is lost, its sample points, and those on sheets."""
    scene, (points, picked) = original.scene, _on_surface(original)
    off = np.flatnonzero(nearest(tree, points, NEAR)[0] < 0)
    sides = openness(scene, points[off], scene.normals[picked[off]])
    missing = (sides.max(axis=0) >= EXPOSED) & ~original.of_void[original.owners[picked[off]]]
    beside = np.zeros(len(off), bool)
    if len(sheets):
        beside = nearest(tree_of(sheets), points[off], NEAR)[0] >= 0
        beside &= ~contains(vertices, solid, points[off])
        missing &= ~(beside & ((sides.min(axis=0) >= AIRY) | (points[off, 2] < earth + NEAR)))
    gone = points[off[missing]]
    gone, lost = gone[~original.in_void(gone)], 0.0
    if len(gone):
        exposed = openness(scene, points[::3], scene.normals[picked[::3]]).max(axis=0) >= EXPOSED
        lost = len(gone) / max(len(gone), len(points) * exposed.mean())
    return lost, gone, points[off[beside]]


def _space(
    original: Original, space: Floats, kept: Bools, ground: float
) -> tuple[float, Floats, Floats]:
    """The share of the indoor points that is not kept, those points, and the spilled ones."""
    scene = original.scene
    covered = is_blocked(scene.tree, space, UP) & (kept | (space[:, 2] > ground))
    spill = space.compress(kept & ~covered, axis=0)
    if len(spill):
        spill = spill[~is_blocked(scene.tree, spill, DOWN)]
    left = _indoors(original, space.compress(covered & ~kept, axis=0))
    filled = _indoors(original, space[covered & kept]) if len(left) else left
    return len(left) / max(FEWEST, len(left) + len(filled)), left, spill


def _indoors(original: Original, covered: Floats) -> Floats:
    """Those of some covered points that the input encloses."""
    if not len(covered):
        return covered
    scene, points = original.scene, covered[~original.in_void(covered)]
    below = cast(scene.tree, points, DOWN)[0]
    on_floor = (below >= 0) & scene.is_floor[below]
    shut_in = points[~on_floor][look_around(scene, points[~on_floor])[0] <= ENCLOSED]
    if len(shut_in):  # the rays also find the earth under a part that is clear of it
        shut_in = shut_in[_in_hull(original.vertices, shut_in)]
    return np.vstack([points[on_floor], shut_in])


def _on_surface(original: Original) -> tuple[Floats, Ints]:
    """Points spread evenly over the input by area, and the triangle of each."""
    running = np.cumsum(original.scene.areas)
    picked = np.searchsorted(running, (np.arange(len(_SQUARE)) + 0.5) / len(_SQUARE) * running[-1])
    shares = np.where(_SQUARE.sum(axis=1, keepdims=True) > 1, 1 - _SQUARE, _SQUARE)
    a, b, c = original.vertices[original.triangles[picked].T]
    return a + shares[:, :1] * (b - a) + shares[:, 1:] * (c - a), picked


@jit
def _in_box(points: Floats) -> Floats:
    """Points spread evenly over a box around these, turned to fit them in plan."""
    x = y = xx = yy = xy = 0.0
    for i in range(len(points)):
        x, y = x + points[i, 0] / len(points), y + points[i, 1] / len(points)
    for i in range(len(points)):
        dx, dy = points[i, 0] - x, points[i, 1] - y
        xx, yy, xy = xx + dx * dx, yy + dy * dy, xy + dx * dy
    angle = math.atan2(2 * xy, xx - yy) / 2  # of the longer axis
    cos, sin = math.cos(angle), math.sin(angle)
    turned, space = np.empty_like(points), np.empty(_CUBE.shape)
    for i in range(len(points)):
        x, y, turned[i, 2] = row(points, i)
        turned[i, 0], turned[i, 1] = sin * x - cos * y, cos * x + sin * y
    low, high = box_of(turned)
    for i in range(len(space)):
        x, y = low[0] + _CUBE[i, 0] * (high[0] - low[0]), low[1] + _CUBE[i, 1] * (high[1] - low[1])
        space[i, 0], space[i, 1] = sin * x + cos * y, sin * y - cos * x
        space[i, 2] = low[2] + _CUBE[i, 2] * (high[2] - low[2])
    return space


def _in_hull(vertices: Floats, points: Floats) -> Bools:
    from scipy.spatial import ConvexHull  # slow to import, and seldom needed

    planes = ConvexHull(vertices, qhull_options="QJ").equations
    return (points @ planes[:, :3].T + planes[:, 3]).max(axis=1) < 0
