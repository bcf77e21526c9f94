"""The rows of a table of measures. Scripts depend on these columns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from citymend.model import labels
from citymend.model.arrays import Floats
from citymend.model.measures import Measures
from citymend.model.shape import Shape
from citymend.reports.records import Record

MEASURES = (
    *("volume", "volume_min", "volume_max", "guessed_share", "footprint_area", "ground_area"),
    *("roof_area", "wall_area", "shared_wall_area", "opening_area", "height", "eaves_height"),
)
_KEYS = dict.fromkeys(("id", "parent", "lod", "status"), str)
UNIT_COLUMNS: dict[str, type] = {**_KEYS, **dict.fromkeys(MEASURES, float), "reason": str}
SURFACE_COLUMNS: dict[str, type] = {
    **_KEYS,
    **{"surface": str, "label": str},
    **dict.fromkeys(("area", "slope", "azimuth", "shared_area"), float),
    **{"new": bool, "reason": str},
}
_AREA_COLUMNS: dict[str | None, str] = {
    labels.GROUND: "ground_area",
    labels.ROOF: "roof_area",
    labels.WALL: "wall_area",
    labels.WINDOW: "opening_area",
    labels.DOOR: "opening_area",
}
_DECIMALS = 4
_LEVEL = 0.1  # degrees of slope below which the azimuth would be that of the rounding


@dataclass(frozen=True, slots=True, eq=False)
class MeasuredUnit:
    """All that a table needs of a unit.

    Attributes:
        keys: its id, parent, LoD, status and reason, and its file if there are several.
        measures: with their frame on the map of the run; None if it has no geometry.
        north: the degrees, clockwise, from its frame's y axis to true north.
        shape: its geometry, if the table has a map.
        shared: (p,) the square metres of each polygon that lie against a neighbour.
        patches: (k, 3, 3) triangles in its frame that cover its shared walls, if asked for.
    """

    keys: Record
    measures: Measures | None
    north: float = 0.0
    shape: Shape | None = None
    shared: Floats | None = None
    patches: Floats | None = None

    def row(self) -> Record:
        """The unit's row. What is not known is None."""
        values: dict[str, float] = {}
        if (own := self.measures) and own.totals:
            values = dict.fromkeys(_AREA_COLUMNS.values(), 0.0) | own.totals
            for label, area in zip(own.labels, own.areas.tolist(), strict=True):
                if column := _AREA_COLUMNS.get(label):
                    values[column] += area
            if self.shared is not None:
                pairs = zip(own.labels, self.shared.tolist(), strict=True)
                values["shared_wall_area"] = sum((a for n, a in pairs if n == labels.WALL), 0.0)
        rounded = {name: round(value, _DECIMALS) for name, value in values.items()}
        return dict.fromkeys(UNIT_COLUMNS) | self.keys | rounded

    def surface_rows(self) -> Iterator[Record]:
        """A row for each measured polygon; for a unit that has none, one row with its reason."""
        empty, own = dict.fromkeys(SURFACE_COLUMNS) | self.keys, self.measures
        if not (own and own.totals):
            yield empty
            return
        areas = own.areas.round(_DECIMALS).tolist()
        shared = None if self.shared is None else np.round(self.shared, _DECIMALS).tolist()
        for n, (x, y, z) in enumerate(own.normals.tolist()):
            slope = math.degrees(math.atan2(math.hypot(x, y), z))
            azimuth = round(math.degrees(math.atan2(x, y)) - self.north, 2) % 360
            yield empty | {
                "surface": own.ids[n] or f"#{n}",
                "label": own.labels[n],
                "area": areas[n],
                "slope": round(slope, 2),
                "azimuth": round(azimuth, 2) if _LEVEL < slope < 180 - _LEVEL else None,
                "shared_area": shared[n] if shared else None,
                "new": own.new[n],
            }
