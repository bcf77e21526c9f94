"""Place the units of a run on one map, whatever systems their files are in."""

from collections.abc import Callable
from typing import Any

import numpy as np

from citymend.formats.coordinates import CoordinateSystem
from citymend.formats.reprojection import Reprojection
from citymend.model.frame import Frame
from citymend.model.unit import Unit

SystemOf = Callable[[Unit], CoordinateSystem]  # as `Document.system_of`

_SPAN = 100.0  # metres over which a conversion is taken to be affine: a large building's size
_PROBES = np.vstack([np.zeros(3), _SPAN * np.eye(3)])


def no_system(unit: Unit) -> CoordinateSystem:
    """The `SystemOf` for units that come from no file with a reference system."""
    return CoordinateSystem()


class MapFrames:
    """Gives each unit a frame whose file coordinates are those of one map, with east first.

    Attributes:
        target: the map's system: the one that is named, or else the first unit's.
    """

    def __init__(self, to_crs: str | None, note: Callable[[str], None]) -> None:
        self.target = Reprojection(to_crs, note)
        self._unchanged: CoordinateSystem | None = None  # one that is the map's own

    def of(self, system: CoordinateSystem, frame: Frame) -> Frame:
        """The frame on the map with the same local coordinates. Raises CitymendError."""
        if system is self._unchanged:
            return frame
        points = self.target.points(system, frame, _PROBES)
        if system.plain and np.allclose(points, frame.to_file(_PROBES), rtol=0, atol=1e-7):
            self._unchanged = system
            return frame
        return Frame(points[0], np.linalg.inv((points[1:] - points[0]) / _SPAN))


def on_map(outline: Any, frame: Frame) -> Any:
    """A shapely geometry in a unit's plan, on the map. An empty one is None."""
    import shapely

    if outline is None or outline.is_empty:
        return None
    turn = np.linalg.inv(frame.axes)[:2, :2]
    return shapely.transform(outline, lambda points: points @ turn + frame.origin[:2])
