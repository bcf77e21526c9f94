"""The area over which a unit's triangles lie against those of its neighbours."""

import math
from collections.abc import Sequence

import numpy as np

from citymend.geometry.boxes import box_of, box_pairs
from citymend.geometry.jit import jit, lean
from citymend.geometry.triangle_soup import area_vectors
from citymend.geometry.vectors import cross, dot, norm, row, scale, sub, unit
from citymend.model.arrays import Bools, Floats, Ints, Point
from citymend.model.measures import PARTY_WALL_GAP

_PARALLEL = math.cos(math.radians(5.0))  # more than rounding turns a wall that is 2 cm wide
_CORNERS = 24  # room for a triangle's corners after clipping; each cut adds one at most
_FAN = 6  # triangles in a triangle that five planes have cut
_PIECES = 64  # room for the pieces that wait while an overlap of two neighbours is taken off
_SPECK = 1e-9  # square metres below which a piece is rounding


def shared_areas(
    corners: Floats, neighbours: Sequence[tuple[Floats, bool]], gap: float = PARTY_WALL_GAP
) -> Floats:
    """(m,) square metres of each of (m, 3, 3) triangles that have a neighbour within `gap`.

    Args:
        neighbours: the (k, 3, 3) triangles of each in the same frame, and whether they are known
            to face outward. Those that face ours count.
    """
    if not neighbours or not len(corners):
        return np.zeros(len(corners))
    return _shared_areas(np.ascontiguousarray(corners), *_packed(neighbours), gap)


def shared_patches(
    corners: Floats, neighbours: Sequence[tuple[Floats, bool]]
) -> tuple[Floats, Ints]:
    """Where `shared_areas` lie, to draw: (k, 3, 3) triangles, and (k,) which of ours each is on."""
    return _shared_patches(np.ascontiguousarray(corners), _packed(neighbours)[0], PARTY_WALL_GAP)


def _packed(neighbours: Sequence[tuple[Floats, bool]]) -> tuple[Floats, Ints, Bools]:
    """The (k, 3, 3) triangles, and for each its neighbour's number and whether it is oriented."""
    neighbours = [(own if known else _both_ways(own), known) for own, known in neighbours]
    owners = np.arange(len(neighbours)).repeat([len(theirs) for theirs, _ in neighbours])
    oriented = np.array([known for _, known in neighbours]).take(owners)
    return np.concatenate([theirs for theirs, _ in neighbours]), owners, oriented


def _both_ways(corners: Floats) -> Floats:
    """A broken unit's triangles. Those that face its middle may be flipped, so they come twice."""
    normals = area_vectors(corners)
    ahead = (normals * (corners.mean(axis=(0, 1)) - corners[:, 0])).sum(axis=1)
    inward = ahead > PARTY_WALL_GAP * np.linalg.norm(normals, axis=1)
    return np.concatenate([corners, corners[inward, ::-1]])


@jit
def _facing_pairs(ours: Floats, others: Floats, gap: float) -> Ints:
    """(k, 2) each of our triangles, ascending, with the others that are near and face it."""
    pairs, count = box_pairs(_boxes(ours, gap), _boxes(others, 0.0)), 0
    for k in range(len(pairs)):
        t, other = pairs[k, 0], pairs[k, 1]
        if -dot(_normal(ours[t]), _normal(others[other])) >= _PARALLEL:
            pairs[count, 0], pairs[count, 1], count = t, other, count + 1
    return pairs[:count]


@jit
def _shared_patches(ours: Floats, others: Floats, gap: float) -> tuple[Floats, Ints]:
    pairs, count = _facing_pairs(ours, others, gap), 0
    patches = np.empty((len(pairs) * _FAN, 3, 3))
    places = np.empty(len(patches), np.int64)
    piece, spare = np.empty((_CORNERS, 3)), np.empty((_CORNERS, 3))
    for k in range(len(pairs)):
        t = pairs[k, 0]
        normal, size = _normal(ours[t]), _cover(ours[t], others[pairs[k, 1]], gap, piece, spare)
        for i in range(2, min(size, _FAN + 2) if _area(piece, size, normal) > _SPECK else 0):
            for corner, source in enumerate((0, i, i - 1)):
                point = row(piece, source)
                x, y, z = sub(point, scale(normal, dot(sub(point, row(ours[t], 0)), normal)))
                patches[count, corner, 0], patches[count, corner, 1] = x, y
                patches[count, corner, 2] = z
            places[count], count = t, count + 1
    return patches[:count], places[:count]


@jit
def _shared_areas(
    ours: Floats, others: Floats, owners: Ints, oriented: Bools, gap: float
) -> Floats:
    """Clip the near triangles to each of ours, and add up their union."""
    pairs = _facing_pairs(ours, others, gap)
    areas, count = np.zeros(len(ours)), 0
    covers = np.empty(len(pairs), np.int64)
    pieces, spare = np.empty((_PIECES, _CORNERS, 3)), np.empty((_CORNERS, 3))
    waiting = np.empty((_PIECES, 2), np.int64)  # each piece's size, and the next cover to take off
    outline = np.empty((_CORNERS, 3))
    for k in range(len(pairs)):
        t, other = pairs[k, 0], pairs[k, 1]
        count = count if k and pairs[k - 1, 0] == t else 0
        normal = _normal(ours[t])
        size = _cover(ours[t], others[other], gap, pieces[0], spare)
        if _area(pieces[0], size, normal) < _SPECK:
            continue
        waiting[0, 0], waiting[0, 1], depth = size, 0, 1
        while depth:  # what earlier neighbours cover is counted already
            depth -= 1
            size, earlier = waiting[depth, 0], waiting[depth, 1]
            while earlier < count and oriented[other] and owners[covers[earlier]] == owners[other]:
                earlier += 1
            if earlier == count or depth + _CORNERS > _PIECES:
                areas[t] += _area(pieces[depth], size, normal)
                continue
            sides = _cover(ours[t], others[covers[earlier]], gap, outline, spare)
            for side in range(sides):
                a, b = row(outline, side), row(outline, (side + 1) % sides)
                if size < 3 or norm(sub(b, a)) < _SPECK:
                    continue
                way = cross(sub(b, a), normal)  # into the cover, which winds against ours
                _copy(pieces[depth], pieces[depth + 1], size)
                outside = _clip(pieces[depth], size, a, way, -1.0, 0.0, spare)
                size = _clip(pieces[depth + 1], size, a, way, 1.0, 0.0, spare)
                if _area(pieces[depth], outside, normal) > _SPECK:
                    waiting[depth, 0], waiting[depth, 1], depth = outside, earlier + 1, depth + 1
                else:
                    _copy(pieces[depth + 1], pieces[depth], size)
        covers[count], count = other, count + 1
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
