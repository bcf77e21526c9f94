"""The area over which a unit's triangles lie against those of its neighbours."""

import math
from collections.abc import Sequence

import numpy as np

from citymend.geometry.boxes import box_of, box_pairs
from citymend.geometry.jit import jit, lean
from citymend.geometry.vectors import cross, dot, norm, row, sub, unit
from citymend.model.arrays import Bools, Floats, Ints, Point

# Metres between two walls that still count as one party wall. Neighbours in real data miss each
# other by millimetres to centimetres, while an alley is wider than this.
MAX_GAP = 0.05
_PARALLEL = math.cos(math.radians(5.0))  # more than rounding turns a wall that is 2 cm wide
_CORNERS = 24  # room for a triangle's corners after clipping; each cut adds one at most
_PIECES = 64  # room for the pieces that wait while an overlap of two neighbours is taken off
_SPECK = 1e-9  # square metres below which a piece is rounding


def shared_areas(
    corners: Floats, neighbours: Sequence[tuple[Floats, bool]], gap: float = MAX_GAP
) -> Floats:
    """(m,) square metres of each of (m, 3, 3) triangles that have a neighbour within `gap`.

    Args:
        neighbours: the (k, 3, 3) triangles of each in the same frame, and whether they are known
            to face outward. If so, only those that face ours count.
    """
    if not neighbours or not len(corners):
        return np.zeros(len(corners))
    others = np.concatenate([theirs for theirs, _ in neighbours])
    ends = np.array([len(theirs) for theirs, _ in neighbours]).cumsum()
    oriented = np.array([known for _, known in neighbours])
    return _shared_areas(np.ascontiguousarray(corners), others, ends, oriented, gap)


@jit
def _shared_areas(ours: Floats, others: Floats, ends: Ints, oriented: Bools, gap: float) -> Floats:
    """Clip the near triangles to each of ours, and add up their union."""
    pairs = box_pairs(_boxes(ours, gap), _boxes(others, 0.0))
    areas, count = np.zeros(len(ours)), 0
    covers, owners = np.empty(len(pairs), np.int64), np.empty(len(pairs), np.int64)
    pieces, spare = np.empty((_PIECES, _CORNERS, 3)), np.empty((_CORNERS, 3))
    waiting = np.empty((_PIECES, 2), np.int64)  # each piece's size, and the next cover to take off
    outline = np.empty((_CORNERS, 3))
    for k in range(len(pairs)):
        t, other = pairs[k, 0], pairs[k, 1]
        count = count if k and pairs[k - 1, 0] == t else 0
        owner = 0
        while ends[owner] <= other:
            owner += 1
        normal = _normal(ours[t])
        facing = -dot(normal, _normal(others[other]))
        if (facing if oriented[owner] else abs(facing)) < _PARALLEL:
            continue
        size = _cover(ours[t], others[other], gap, pieces[0], spare)
        if _area(pieces[0], size, normal) < _SPECK:
            continue
        waiting[0, 0], waiting[0, 1], depth = size, 0, 1
        while depth:  # what earlier neighbours cover is counted already
            depth -= 1
            size, earlier = waiting[depth, 0], waiting[depth, 1]
            while earlier < count and owners[earlier] == owner and oriented[owner]:
                earlier += 1
            if earlier == count or depth + _CORNERS > _PIECES:
                areas[t] += _area(pieces[depth], size, normal)
                continue
            sides = _cover(ours[t], others[covers[earlier]], gap, outline, spare)
            inward = 1.0 if dot(normal, _normal(others[covers[earlier]])) > 0.0 else -1.0
            for side in range(sides):
                a, b = row(outline, side), row(outline, (side + 1) % sides)
                if size < 3 or norm(sub(b, a)) < _SPECK:
                    continue
                way = cross(normal, sub(b, a))
                _copy(pieces[depth], pieces[depth + 1], size)
                outside = _clip(pieces[depth], size, a, way, -inward, 0.0, spare)
                size = _clip(pieces[depth + 1], size, a, way, inward, 0.0, spare)
                if _area(pieces[depth], outside, normal) > _SPECK:
                    waiting[depth, 0], waiting[depth, 1], depth = outside, earlier + 1, depth + 1
                else:
                    _copy(pieces[depth + 1], pieces[depth], size)
        covers[count], owners[count], count = other, owner, count + 1
    return areas


@jit
def _boxes(corners: Floats, margin: float) -> Floats:
    boxes = np.empty((len(corners), 6))
    for t in range(len(corners)):
        low, high = box_of(corners[t])
        for axis in range(3):
            boxes[t, axis], boxes[t, axis + 3] = low[axis] - margin, high[axis] + margin
    return boxes


@lean
def _normal(triangle: Floats) -> Point:
    a = row(triangle, 0)
    return unit(cross(sub(row(triangle, 1), a), sub(row(triangle, 2), a)))


@lean
def _cover(ours: Floats, theirs: Floats, gap: float, piece: Floats, spare: Floats) -> int:
    """Put into `piece` the part of `theirs` that lies over `ours` within `gap`; gives its size."""
    normal = _normal(ours)
    _copy(theirs, piece, 3)
    size = _clip(piece, 3, row(ours, 0), normal, 1.0, gap, spare)
    size = _clip(piece, size, row(ours, 0), normal, -1.0, gap, spare)
    for side in range(3):
        a = row(ours, side)
        inward = cross(normal, sub(row(ours, (side + 1) % 3), a))
        size = _clip(piece, size, a, inward, 1.0, 0.0, spare)
    return size


@lean
def _clip(
    ring: Floats, size: int, origin: Point, way: Point, sign: float, slack: float, spare: Floats
) -> int:
    """Sutherland-Hodgman: keep what is ahead of a plane, or `slack` behind. Gives the new size."""
    kept = 0
    for i in range(size):
        j = (i + 1) % size
        here = sign * dot(sub(row(ring, i), origin), way) + slack
        there = sign * dot(sub(row(ring, j), origin), way) + slack
        if here >= 0.0 and kept < _CORNERS:
            spare[kept, 0], spare[kept, 1], spare[kept, 2] = row(ring, i)
            kept += 1
        if here * there < 0.0 and kept < _CORNERS:
            share = here / (here - there)
            for axis in range(3):
                spare[kept, axis] = ring[i, axis] + share * (ring[j, axis] - ring[i, axis])
            kept += 1
    _copy(spare, ring, kept)
    return kept


@lean
def _copy(source: Floats, target: Floats, size: int) -> None:
    for i in range(size):
        target[i, 0], target[i, 1], target[i, 2] = row(source, i)


@lean
def _area(ring: Floats, size: int, normal: Point) -> float:
    """The area of a ring as seen along a normal."""
    twice = 0.0
    for i in range(2, size):
        a = row(ring, 0)
        twice += dot(cross(sub(row(ring, i - 1), a), sub(row(ring, i), a)), normal)
    return abs(twice) / 2
