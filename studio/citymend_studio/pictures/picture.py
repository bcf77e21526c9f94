"""What one pane shows, as plain arrays. The window and the film draw the same pictures."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from citymend.studio_api.data import Bools, Floats, Ints
from citymend_studio.pictures.camera import box_corners
from citymend_studio.state.display_mesh import DisplayMesh, ray_hits
from citymend_studio.state.view import View
from citymend_studio.theme import Theme

GLASS = 0.28  # the opacity of what is seen through
LegendEntry = tuple[str, str]  # the theme's name for a colour, and what it means
VOTE_SCALE: LegendEntry = ("vote_outside", "Voted outside")  # legends follow it with the scale
VOTE_SCALE_END = "inside"
PickKind = Literal["unit", "cell", "input", "hole", "result"]
Plane = tuple[Floats, Floats]  # a point, and the direction of the side that is hidden


@dataclass(frozen=True, eq=False)
class Layer:
    """Dots, lines or triangles.

    Attributes:
        points: (n, k, 3), where k is 1, 2 or 3.
        colours: (3,) for all, or (n, 3) one each; from 0 to 255.
        width: of dots and lines, in pixels.
        sided: whether the back of a triangle is darker than its front.
        depth: breaks ties between coplanar layers; `top` shows through everything.
        cut: whether the section plane applies.
        image: (h, w, 3) a texture, and `uvs` (n, 3, 2) its coordinates.
    """

    points: Floats
    colours: Floats
    opacity: float = 1.0
    width: float = 1.0
    sided: bool = False
    depth: Literal["back", "behind", "skin", "front", "near", "top"] = "front"
    cut: bool = False
    image: NDArray[np.uint8] | None = None
    uvs: Floats | None = None


@dataclass(frozen=True, eq=False)
class PickTarget:
    """The things of a picture that can be picked.

    Attributes:
        kind: what the numbers count.
        mesh: the polygons as they are drawn.
        numbers: for each polygon, the number of the thing that it belongs to.
        beyond: for each face of a cell, the cell on its other side, or -1.
        centres: (n, 3) where each thing is drawn, and `within` (n,) whether a box may take it.
    """

    kind: PickKind
    mesh: DisplayMesh
    numbers: Ints
    centres: Floats
    within: Bools
    beyond: Ints | None = None


@dataclass(eq=False)
class Picture:
    """Layers by name, with the words that go with them.

    Attributes:
        bounds: (2, 3) the box that a camera should frame.
        note: a line under the title, and `tone` the theme's name for its colour.
    """

    bounds: Floats
    layers: dict[str, Layer] = field(default_factory=dict)
    legend: list[LegendEntry] = field(default_factory=list)
    target: PickTarget | None = None
    plane: Plane | None = None
    title: str = ""
    note: str = ""
    tone: str = "muted"

    def hits(self, origin: Floats, direction: Floats) -> tuple[Ints, Floats]:
        """The visible polygons of the target that a ray meets, nearest first, and where."""
        if self.target is None:
            return np.empty(0, int), np.empty((0, 3))
        triangles, points = ray_hits(self.target.mesh.corners, origin, direction)
        seen = np.ones(len(points), bool) if self.target.kind == "cell" else self.shows(points)
        return self.target.mesh.owners[triangles[seen]], points[seen]

    def shows(self, points: Floats) -> Bools:
        """Which of (n, 3) points the section plane leaves."""
        if self.plane is None:
            return np.ones(len(points), bool)
        return (points - self.plane[0]) @ self.plane[1] <= 0


@dataclass(frozen=True, eq=False)
class DrawStyle:
    """A view's settings, applied to one building with (2, 3) `bounds`."""

    view: View
    bounds: Floats

    @property
    def theme(self) -> Theme:
        return self.view.colours

    @property
    def size(self) -> float:
        return float(np.linalg.norm(np.ptp(self.bounds, axis=0)))

    @property
    def edge_colour(self) -> Floats:
        return self.theme.rgb("wire" if self.view.see_through else "edge")

    @property
    def faint_colour(self) -> Floats:
        return (self.theme.rgb("wire") + self.theme.rgb("background")) / 2

    def spread(self, centres: Floats) -> Floats:
        """How far the exploded view moves parts with (n, 3) centres. None goes under the ground."""
        foot = np.append(self.bounds.mean(axis=0)[:2], self.bounds[0, 2])
        return (centres - foot) * self.view.explode

    def picture(self) -> Picture:
        """A picture with the ground and the section plane, and nothing on them yet."""
        picture = Picture(self.bounds + self.spread(self.bounds))
        picture.layers["grid"] = ground_grid(self.bounds, self.theme)
        if section := self.view.section:
            normal = np.array(section.normal)
            heights = box_corners(picture.bounds) @ normal
            middle = picture.bounds.mean(axis=0)
            level = heights.min() + section.share * np.ptp(heights)
            picture.plane = middle + (level - middle @ normal) * normal, normal
            outline = plane_outline(picture.plane, picture.bounds)
            picture.layers["section"] = Layer(outline, self.theme.rgb("accent"), width=1.5)
        return picture


def plane_outline(plane: Plane, bounds: Floats) -> Floats:
    """(4, 2, 3) a rectangle in a plane, a little larger than a box."""
    point, normal = plane
    along = np.cross(normal, (0, 0, 1)) if abs(normal[2]) < 0.5 else np.array([1.0, 0, 0])
    across = np.cross(normal, along) / np.linalg.norm(np.cross(normal, along))
    axes = np.array([np.cross(across, normal), across])
    reach = np.abs((box_corners(bounds) - point) @ axes.T).max(axis=0) * 1.04
    ring = point + (np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * reach) @ axes
    return np.stack([ring, np.roll(ring, 1, axis=0)], axis=1)


def ground_grid(bounds: Floats, theme: Theme) -> Layer:
    """Lines a round number of metres apart under a box, which fade into the background."""
    return _grid(tuple(bounds.ravel().tolist()), theme)


@lru_cache(maxsize=4)
def _grid(box: tuple[float, ...], theme: Theme) -> Layer:
    bounds = np.reshape(box, (2, 3))
    reach = max(float(np.linalg.norm(np.ptp(bounds, axis=0))) * 0.85, 1.0)
    decade = 10.0 ** math.floor(math.log10(reach / 14))
    step = next(decade * k for k in (1, 2, 5, 10) if decade * k >= reach / 14)
    count = math.ceil(reach / step)
    ticks = np.arange(-count, count + 1) * step
    starts = np.stack(np.meshgrid(ticks, ticks, [0.0]), axis=-1).reshape(-1, 3)
    lines = np.concatenate([np.stack([starts, starts + way], 1) for way in np.eye(3)[:2] * step])
    strength = np.clip(1.8 * (1 - np.linalg.norm(lines.mean(axis=1), axis=1) / reach), 0, 1)
    background = theme.rgb("background")
    colours = background + strength[:, None] * (theme.rgb("grid") - background)
    centre = np.append(np.round(bounds.mean(axis=0)[:2] / step) * step, bounds[0, 2] - reach / 300)
    return Layer(lines[strength > 0] + centre, colours[strength > 0], depth="back")
