"""Pack a shape into a JSON layout and one block of numbers, which is quick to store and send.

Importing this also makes shapes pickle in that form, several times as fast as ring by ring.
"""

import copyreg
from typing import Any

import numpy as np

from citymend.model.merged_shape import MergedShape
from citymend.model.shape import Polygon, Shape


def pack_shape(shape: Shape) -> tuple[dict[str, Any], bytes]:
    """JSON values, and little-endian doubles: all points, then all texture coordinates."""
    polygons = shape.polygons
    layout: dict[str, Any] = {
        "solids": [[len(shell) for shell in solid] for solid in shape.solids],
        "polygons": [
            [
                [len(ring) for ring in polygon.rings],
                polygon.label,
                polygon.id,
                None if polygon.source is None else int(polygon.source),
                {theme: [len(ring) for ring in rings] for theme, rings in polygon.uvs.items()},
                [int(ring) for ring in polygon.unclosed],
            ]
            for polygon in polygons
        ],
    }
    if isinstance(shape, MergedShape):
        layout["members"] = shape.members
    arrays = [ring for polygon in polygons for ring in polygon.rings]
    arrays += [ring for polygon in polygons for rings in polygon.uvs.values() for ring in rings]
    return layout, np.concatenate([*arrays, ()], axis=None, dtype="<f8").tobytes()


def unpack_shape(layout: dict[str, Any], numbers: bytes) -> Shape:
    """The shape that `pack_shape` was given."""
    values = np.frombuffer(numbers, "<f8").astype(np.float64)
    split = 3 * sum(sum(row[0]) for row in layout["polygons"])
    points, uvs = (
        _RowReader(values[:split].reshape(-1, 3)),
        _RowReader(values[split:].reshape(-1, 2)),
    )
    polygons = iter(
        Polygon(
            points.take(sizes),
            label,
            name,
            source,
            {theme: uvs.take(counts) for theme, counts in themes.items()},
            tuple(unclosed),
        )
        for sizes, label, name, source, themes, unclosed in layout["polygons"]
    )
    solids = tuple(
        tuple(tuple(next(polygons) for _ in range(count)) for count in solid)
        for solid in layout["solids"]
    )
    if "members" in layout:
        return MergedShape(solids, tuple(polygons), tuple(layout["members"]))
    return Shape(solids, tuple(polygons))


def _reduce_shape(shape: Shape) -> tuple[Any, ...]:
    return unpack_shape, pack_shape(shape)


copyreg.pickle(Shape, _reduce_shape)
copyreg.pickle(MergedShape, _reduce_shape)


class _RowReader:
    """Hands out an array's rows, from the top."""

    def __init__(self, rows: np.ndarray) -> None:
        self._rows, self._at = rows, 0

    def take(self, counts: list[int]) -> tuple[np.ndarray, ...]:
        taken = []
        for count in counts:
            taken.append(self._rows[self._at : self._at + count])
            self._at += count
        return tuple(taken)
