"""The carving order (Zhao et al. 2018, section 4.3, and Zhao et al. 2013, section 4.3)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from citymend.geometry.jit import lean
from citymend.geometry.rays import nearest
from citymend.geometry.vectors import cross, dot, norm, row, sub, unit
from citymend.model.arrays import Floats, Ints, Point
from citymend.model.options import MOST_KEYS, parse_order
from citymend.pipeline.label.carving.membrane import Membrane, is_candidate, on_membrane
from citymend.pipeline.label.labelling import LIVE
from citymend.pipeline.partition.tetrahedra import Tetrahedralization

# The heuristics that change as carving goes on. The others are `FIXED` beforehand.
FIXED, DEPTH, DOF, FLATNESS, CURVATURE, UNKNOWN, PROFIT = range(7)
_CHANGING = {
    "depth": DEPTH,
    "ndepth": DEPTH,
    "dof": DOF,
    "flatness": FLATNESS,
    "curvature": CURVATURE,
    "unknown": UNKNOWN,
    "profit": PROFIT,
}


class Order(NamedTuple):
    """Heuristics as sort keys, the lowest of which is carved first.

    Attributes:
        kinds: (4,) which heuristic each key is.
        factors: (4,) what turns its value into the key.
        fixed: (c, 4) the values of those that do not change.
        depths: (c,) each tetrahedron's Depth.
    """

    kinds: Ints
    factors: Floats
    fixed: Floats
    depths: Ints


def order_of(partition: Tetrahedralization, order: tuple[str, ...]) -> Order:
    """The keys for an order such as `("depth:desc", "dof:desc")`."""
    count = len(partition.tetrahedra)
    kinds, factors = np.full(MOST_KEYS, FIXED), np.zeros(MOST_KEYS)
    fixed = np.zeros((count, MOST_KEYS))
    for key, (name, descending) in enumerate(parse_order(order)):
        factors[key] = -1.0 if descending != (name == "ndepth") else 1.0
        if name in _CHANGING:
            kinds[key] = _CHANGING[name]
        else:
            fixed[:, key] = _FIXED[name](partition)
    return Order(kinds, factors, fixed, np.ones(count + 1, np.int64))


def _distances(partition: Tetrahedralization) -> Floats:
    """Dist: from the centre to the nearest anchor triangle."""
    return nearest(partition.scene.tree, partition.cells.centres, np.inf)[1]


def _deviations(partition: Tetrahedralization) -> Floats:
    """Dev: the least angle, in degrees, between a face and one of the building's main axes."""
    normals, areas = partition.cells.normals, partition.cells.areas
    across = (normals[:, 0] + 1j * normals[:, 1])[partition.is_anchor]
    turn = np.angle((across**4 * areas[partition.is_anchor]).sum()) / 4
    axes = np.array([[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
    angles = np.degrees(np.arccos(np.abs(normals @ axes.T).max(axis=1).clip(max=1)))
    return angles[partition.tetrahedron_faces].min(axis=1).round(3)


def _areas(partition: Tetrahedralization) -> Floats:
    return partition.cells.areas[partition.tetrahedron_faces].sum(axis=1)


_FIXED: dict[str, Callable[[Tetrahedralization], Floats]] = {
    "dist": _distances,
    "dev": _deviations,
    "area": _areas,
    "volume": lambda partition: partition.cells.volumes,
}


@lean
def sort_key(membrane: Membrane, order: Order, t: int, key: int) -> float:
    """One of a candidate's keys, as the membrane is now."""
    kind = order.kinds[key]
    if kind == FIXED:
        return order.factors[key] * order.fixed[t, key]
    if kind == DEPTH:
        return order.factors[key] * order.depths[t]
    candidates = unknown = 0
    shape = 0.0
    for k in range(4):
        if is_candidate(membrane, t, k):
            candidates += 1
            if kind == FLATNESS:
                shape = max(shape, _flatness(membrane, t, k))
            elif kind == CURVATURE:
                shape += _curvature(membrane, t, k)
        elif not membrane.anchor[t, k]:
            unknown += membrane.state[membrane.neighbours[t, k]] == LIVE
    if kind == DOF:
        shape = candidates
    elif kind == UNKNOWN:
        shape = unknown
    elif kind == PROFIT:
        shape = candidates - unknown
    elif kind == CURVATURE:
        shape /= max(candidates, 1)
    return order.factors[key] * shape


@lean
def _face(membrane: Membrane, t: int, k: int) -> tuple[Point, float]:
    """Twice the area vector of face k, looking out, and the height of the corner behind it."""
    vertices, corners = membrane.vertices, membrane.tetrahedra
    a = row(vertices, corners[t, (k + 1) % 4])
    b, c = row(vertices, corners[t, (k + 2) % 4]), row(vertices, corners[t, (k + 3) % 4])
    normal = cross(sub(b, a), sub(c, a)) if k % 2 == 0 else cross(sub(c, a), sub(b, a))
    return normal, abs(dot(unit(normal), sub(row(vertices, corners[t, k]), a)))


@lean
def _flatness(membrane: Membrane, t: int, k: int) -> float:
    """A candidate triangle's area over its distance to the opposite corner."""
    normal, height = _face(membrane, t, k)
    return norm(normal) / 2 / max(height, 1e-9)


@lean
def _curvature(membrane: Membrane, t: int, k: int) -> float:
    """The mean angle by which the membrane turns at a candidate triangle's edges; convex is +."""
    corners, normal, total = membrane.tetrahedra, unit(_face(membrane, t, k)[0]), 0.0
    for j in range(4):
        if j == k:
            continue
        # Turn about the edge opposite corners j and k, through the solid, to the membrane.
        here, face, far = t, j, corners[t, k]
        while not on_membrane(membrane, here, face):
            ahead, before = membrane.neighbours[here, face], here
            here, kept = ahead, far
            for corner in range(4):
                if corners[ahead, corner] == kept:
                    face = corner
                if membrane.neighbours[ahead, corner] == before:
                    far = corners[ahead, corner]
        angle = math.acos(max(-1.0, min(1.0, dot(normal, unit(_face(membrane, here, face)[0])))))
        rise = dot(sub(row(membrane.vertices, far), row(membrane.vertices, corners[t, j])), normal)
        total += angle if rise <= 0.0 else -angle
    return total / 3
