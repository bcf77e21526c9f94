"""The body of an element: its solids and its class."""

from dataclasses import dataclass

import numpy as np

from citymend.model.arrays import Bools, Floats

CLASSES = ("slab", "space", "wall", "roof", "door", "window", "outside")
_CHUNK = 200_000  # points times triangles at a time, which bounds memory


@dataclass(frozen=True, slots=True, eq=False)
class ElementBody:
    """The volume that an element claims.

    Attributes:
        label: one of `CLASSES`; None for an element that takes no part, such as a beam.
        items: the (m, 3, 3) outward triangles of each closed solid. They may touch or overlap.
        voids: the (n, 3) vertices of each opening that is cut from it. It cannot grow there.
    """

    label: str | None
    items: tuple[Floats, ...]
    voids: tuple[Floats, ...] = ()

    @property
    def boxed(self) -> bool:
        """Whether `items` only stand in for finer geometry, and so must stay as they are."""
        return self.label in ("door", "window")

    def contains(self, points: Floats) -> Bools:
        """Which of (n, 3) points lie inside, by generalized winding numbers.

        An item may have cracks, through which the rays of `geometry.containment` would leak.
        """
        inside = np.zeros(len(points), bool)
        for item in self.items:
            low, high = item.min(axis=(0, 1)), item.max(axis=(0, 1))
            near = np.flatnonzero(~inside & ((points >= low) & (points <= high)).all(axis=1))
            for chunk in np.array_split(near, 1 + len(near) * len(item) // _CHUNK):
                inside[chunk] = np.abs(_winding(item, points[chunk])) > 0.5
        return inside


def _winding(corners: Floats, points: Floats) -> Floats:
    """Solid angles summed by the formula of Van Oosterom and Strackee, in whole turns."""
    rays = corners.transpose(1, 2, 0)[:, :, None] - points.T[None, :, :, None]
    a, b, c = rays / np.maximum(np.sqrt((rays * rays).sum(axis=1, keepdims=True)), 1e-30)
    above = (a * np.cross(b, c, axis=0)).sum(axis=0)
    below = 1 + (a * b + b * c + c * a).sum(axis=0)
    return np.arctan2(above, below).sum(axis=1) / (2 * np.pi)
