"""Bounding boxes in files: making one fit its geometry, or hold it."""

from typing import Any

import numpy as np

from citymend.formats.coordinates import CoordinateSystem, usable
from citymend.model.arrays import Floats

_SLACK = 0.0011  # metres by which a box may be off and stay: files round theirs to millimetres


def corners_of(*blocks: Floats) -> Floats:
    """The lowest and the highest corner of some (n, 3) points, as (2, 3); (0, 3) of none."""
    points = np.concatenate([np.empty((0, 3)), *blocks])
    return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else points


def updated(
    old: Any, points: Floats, system: CoordinateSystem, grow: bool
) -> list[list[float]] | None:
    """The corners of a box that fits (n, 3) file coordinates or, with `grow`, holds them too.

    None if the `old` corners do already, or are not two points. A box that has its first two axes
    the other way round than the geometry keeps that order.
    """
    try:
        before = np.array(old, float).reshape(2, -1)
    except (TypeError, ValueError, OverflowError):
        return None
    width = before.shape[1]
    if width not in (2, 3) or not len(points) or not usable(points) or not usable(before):
        return None
    box = corners_of(points)
    if not _meet(before, box) and _meet(before, box[:, 1::-1]):
        box = box[:, [1, 0, 2]]
    box = box[:, :width]
    if grow:
        box = np.array([np.minimum(before[0], box[0]), np.maximum(before[1], box[1])])
    moved = np.abs(box - before) * system.metres[:width] > _SLACK
    digits = np.rint(-np.log10(system.step)).astype(int).tolist()
    rounded = [
        [round(v, n + 1) + 0.0 for v, n in zip(row, digits, strict=False)] for row in box.tolist()
    ]
    return rounded if moved.any() else None


def _meet(a: Floats, b: Floats) -> bool:
    return bool((a[0, :2] <= b[1, :2]).all() and (b[0, :2] <= a[1, :2]).all())
