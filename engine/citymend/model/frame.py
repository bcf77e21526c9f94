"""The local metric frame in which a unit is checked and repaired."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from citymend.model.arrays import Floats

FINE_STEP = 1e-5  # metres: the grid of new vertices where a format has no grid of its own
_IDENTITY = np.eye(3).tobytes()


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """An affine map from a file's coordinates to right-handed metres near zero, with z up.

    Attributes:
        origin: (3,) file coordinates of the local zero. It lies on the grid.
        axes: (3, 3) such that local = (file - origin) @ axes.
        step: (3,) spacing, in file units, of the grid on which new vertices are written.
    """

    origin: Floats = field(default_factory=lambda: np.zeros(3))
    axes: Floats = field(default_factory=lambda: np.eye(3))
    step: Floats = field(default_factory=lambda: np.full(3, FINE_STEP))

    @property
    def shifts(self) -> bool:
        """Whether it does no more than move the origin, as for most files."""
        return self.axes.tobytes() == _IDENTITY

    def to_local(self, points: Floats) -> Floats:
        """(..., 3) file coordinates in local metres."""
        return points - self.origin if self.shifts else (points - self.origin) @ self.axes

    def to_file(self, points: Floats) -> Floats:
        """(..., 3) local metres in file coordinates."""
        return (points if self.shifts else points @ np.linalg.inv(self.axes)) + self.origin

    def snap(self, points: Floats) -> Floats:
        """The local positions that (..., 3) new vertices will have once they are written.

        The input's own vertices need no snapping: writers give them back as they were.
        """
        if self.shifts:
            return np.rint(points * (1 / self.step)) * self.step + 0.0
        cell = self.step[:, None] * self.axes
        return np.rint(points @ np.linalg.inv(cell)) @ cell
