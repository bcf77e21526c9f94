"""CityJSON's `transform`: the grid that the stored vertices lie on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from citymend.formats.coordinates import CoordinateSystem, usable
from citymend.formats.provenance import FileCoordinates
from citymend.model.arrays import Floats
from citymend.model.frame import Frame

_COARSEST = 0.001  # metres: on a coarser grid, rounding would undo repairs
_FINEST = 1e-20  # file units: a smaller scale counts as zero


def read_transform(value: Any) -> tuple[Floats, Floats] | None:
    """The (3,) scale and translation. Raises ValueError if they are not usable."""
    if value is None:
        return None
    try:
        pair = np.array([value["scale"], value.get("translate", [0, 0, 0])], float)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        pair = np.empty(0)
    if pair.shape != (2, 3) or not usable(pair) or np.abs(pair[0]).min() < _FINEST:
        raise ValueError("its transform is not a scale and a translation of three numbers each")
    return pair[0], pair[1]


class VertexGrid:
    """Maps stored vertices to a unit's frame and back.

    Attributes:
        finer: (3,) powers of ten by which the grid must be divided to be 1 mm or finer.
        coarse: whether new vertices need that finer grid.
    """

    def __init__(self, transform: tuple[Floats, Floats] | None, system: CoordinateSystem) -> None:
        self.system = system
        self.transformed = transform is not None
        self.scale, self.translate = transform or (np.ones(3), np.zeros(3))
        metres = np.abs(self.scale) * system.metres
        powers = np.ceil(np.log10(metres / _COARSEST) - 1e-6).clip(0)
        self.finer = 10.0**powers if self.transformed else np.ones(3)
        self.fine_scale = np.array([float(f"{size:.15g}") for size in self.scale / self.finer])
        self.fine_scale[self.finer == 1] = self.scale[self.finer == 1]
        self._round = np.maximum(10.0 ** np.rint(-np.log10(metres)), 1)  # about a metre
        self.coarse = bool((self.finer > 1).any())

    @property
    def refinement(self) -> str:
        """The note that the file was put on the finer grid."""
        scale = " ".join(f"{size:g}" for size in self.fine_scale)
        return f"The transform's scale is now {scale}, so that repairs fit. No vertex has moved."

    def place(self, stored: Floats, ends: list[int]) -> list[tuple[Frame, Floats]]:
        """For each of several units, a frame and the positions of its vertices in that.

        Args:
            stored: (n, 3) their stored vertices, end to end.
            ends: zero, and then where each unit ends.
        """
        spans = list(map(slice, ends, ends[1:]))
        if not self.transformed:
            frames = [self.system.frame(stored[span]) for span in spans]
            return [(f, f.to_local(stored[span])) for f, span in zip(frames, spans, strict=True)]
        starts = np.array(ends)
        counts = starts[1:] - starts[:-1]
        corners, filled = np.zeros((len(spans), 3)), counts.nonzero()[0]
        corners[filled] = np.minimum.reduceat(stored, starts[filled])
        corners = np.floor(corners / self._round) * self._round
        offsets = (stored - corners.repeat(counts, axis=0)) * self.finer * self.fine_scale
        placed, step = [], np.abs(self.fine_scale)
        for origin, span in zip(corners * self.scale + self.translate, spans, strict=True):
            frame, own = Frame(origin, self.system.axes(origin), step), offsets[span]
            placed.append((frame, own if self.system.plain else own @ frame.axes))
        return placed

    def storing(self, frame: Frame) -> Callable[[Floats], list[Any]]:
        """A function from a (3,) local position to the vertex to store, on the finer grid."""
        if not self.transformed:
            exact = FileCoordinates(frame)
            return lambda local: exact.of(local[None])[0]
        corner = np.rint((frame.origin - self.translate) / self.scale) * self.finer
        inverse = frame.axes if frame.shifts else np.linalg.inv(frame.axes)
        return lambda local: list(
            map(round, (corner + np.rint(local @ inverse / self.fine_scale)).tolist())
        )
