"""A camera that orbits a point and keeps the buildings upright."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from citymend.studio_api.data import Floats
from citymend_studio.state.display_mesh import bounds_of
from citymend_studio.state.replay_data import ANGLES, DIRECTIONS

FIELD = 30.0  # degrees across the shorter side of a pane
_ENOUGH = 0.75  # of what the best direction shows, for which the camera stays or turns less
_WORTH = {24: 1.0, 55: 0.6, -25: 0.4}  # by elevation: a house is hard to know from above or below
Size = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Camera:
    """Angles are in degrees. Pixels count from the top left of a pane of `size`."""

    focus: Floats = field(default_factory=lambda: np.zeros(3))
    distance: float = 40.0
    azimuth: float = -55.0
    elevation: float = 24.0

    @property
    def axes(self) -> Floats:
        """(3, 3) the directions right, up, and back toward the eye."""
        a, e = math.radians(self.azimuth), math.radians(self.elevation)
        right = (-math.sin(a), math.cos(a), 0.0)
        up = (-math.cos(a) * math.sin(e), -math.sin(a) * math.sin(e), math.cos(e))
        back = (math.cos(a) * math.cos(e), math.sin(a) * math.cos(e), math.sin(e))
        return np.array([right, up, back])

    @property
    def eye(self) -> Floats:
        return self.focus + self.distance * self.axes[2]

    def ray(self, x: float, y: float, size: Size) -> Floats:
        """The direction from the eye through a pixel."""
        return np.array([x - size[0] / 2, size[1] / 2 - y, -_focal(size)]) @ self.axes

    def project(self, points: Floats, size: Size) -> Floats:
        """The (n, 2) pixels of (n, 3) points; NaN for those behind the eye."""
        seen = (points - self.eye) @ self.axes.T
        depth = np.where(seen[:, 2:] < 0, -seen[:, 2:], np.nan)
        return seen[:, :2] / depth * _focal(size) * (1, -1) + np.array(size) / 2

    def orbited(self, dx: float, dy: float) -> Camera:
        elevation = min(max(self.elevation + dy * 0.4, -90.0), 90.0)
        return replace(self, azimuth=self.azimuth - dx * 0.4, elevation=elevation)

    def panned(self, dx: float, dy: float, size: Size) -> Camera:
        shift = np.array([-dx, dy, 0.0]) @ self.axes * self.distance / _focal(size)
        return replace(self, focus=self.focus + shift)

    def zoomed(self, factor: float, toward: Floats) -> Camera:
        """Closer by `factor` to a point, which stays where it is in the picture."""
        distance = min(max(self.distance / factor, 0.02), 1e7)
        focus = toward + (self.focus - toward) * distance / self.distance
        return replace(self, focus=focus, distance=distance)

    def framing(self, bounds: Floats, size: Size, fill: float = 0.8) -> Camera:
        """From the same side, at the distance at which a (2, 3) box takes `fill` of the pane."""
        focus = bounds.mean(axis=0)
        seen = (box_corners(bounds) - focus) @ self.axes.T
        slopes = np.array(size) / 2 * fill / _focal(size)
        distance = (np.abs(seen[:, :2]) / slopes + seen[:, 2:]).max()
        return replace(self, focus=focus, distance=max(float(distance), 0.5))

    def around(self, points: Floats, size: Size, fill: float) -> Camera:
        """As `framing`, but close about (n, 3) points, which then lie in the middle of the pane."""
        camera = self.framing(bounds_of(points), size, fill)
        for _ in range(3):
            pixels = camera.project(points, size)
            pixels = pixels[np.isfinite(pixels).all(axis=1)]
            if not len(pixels):
                break
            low, high = pixels.min(axis=0), pixels.max(axis=0)
            dx, dy = np.array(size) / 2 - (low + high) / 2
            taken = max(float(((high - low) / size).max()) / fill, 0.75)
            camera = replace(camera.panned(dx, dy, size), distance=camera.distance * taken**0.8)
        return camera

    def facing(self, outward: Floats) -> Camera:
        """Looking against a direction, from a little to the side so that depth shows."""
        level = math.hypot(outward[0], outward[1])
        elevation = math.degrees(math.atan2(outward[2], level))
        turned = level > 0.2 * abs(outward[2])
        azimuth = math.degrees(math.atan2(outward[1], outward[0])) - 25 if turned else self.azimuth
        return replace(self, azimuth=azimuth, elevation=min(max(elevation + 18, -35.0), 45.0))

    def showing(self, exposure: Floats | None) -> Camera:
        """Turned as little as it takes to see most of what is exposed to each of ANGLES."""
        if exposure is None or not exposure.any():
            return self
        worth = exposure * np.array([_WORTH[rise] for rise in ANGLES[:, 1]])
        nearness = DIRECTIONS @ self.axes[2]
        best = np.where(worth >= _ENOUGH * worth.max(), nearness, -2).argmax()
        if best == nearness.argmax():
            return self
        return replace(self, azimuth=float(ANGLES[best, 0]), elevation=float(ANGLES[best, 1]))

    def toward(self, other: Camera, share: float) -> Camera:
        """Part of the way to another camera."""
        turn = (other.azimuth - self.azimuth + 180) % 360 - 180
        distance = self.distance + (other.distance - self.distance) * share
        return Camera(
            self.focus + (other.focus - self.focus) * share,
            distance,
            self.azimuth + turn * share,
            self.elevation + (other.elevation - self.elevation) * share,
        )


def long_side_camera(points: Floats) -> Camera:
    """A camera that sees the long side of (n, 3) points, and a little of one end."""
    plan = points[:, :2] - points[:, :2].mean(axis=0)
    x, y = np.linalg.eigh(plan.T @ plan)[1][:, 1]
    return Camera(azimuth=(math.degrees(math.atan2(y, x)) + 90) % 180 - 90 - 62)


def box_corners(bounds: Floats) -> Floats:
    """The (8, 3) corners of a (2, 3) box."""
    return np.array(np.meshgrid(*bounds.T)).reshape(3, -1).T


def _focal(size: Size) -> float:
    return max(min(size), 1) / 2 / math.tan(math.radians(FIELD / 2))
