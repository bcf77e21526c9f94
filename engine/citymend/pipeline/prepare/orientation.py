"""Orienting triangles by their neighbours (Zhao et al. 2014, section 3.2.1)."""

import numpy as np

from citymend.geometry.grouping import counting, filled, rows_at, set_numbers, unite
from citymend.geometry.jit import jit
from citymend.geometry.measures import centroids, normals_and_areas
from citymend.geometry.noding import triangle_edges
from citymend.geometry.vectors import add, dot, row, scale, sub
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.parameters import ORIENTED


@jit
def is_misoriented(vertices: Floats, triangles: Ints, used: Bools, is_input: Bools) -> Bools:
    """(m,) the triangles that have to be turned to look out of the building.

    The `used` triangles form patches across the edges that just two of them share, and each patch
    gets one orientation. If the input is consistent on the whole, that is the one which most of
    the patch's input has. Otherwise, the patch looks away from the middle of the building.
    """
    own, count = np.empty(len(triangles), np.int64), 0
    for t in range(len(triangles)):
        own[count], count = t, count + int(used[t])
    chosen, result = rows_at(triangles, own[:count]), np.zeros(len(triangles), np.bool_)
    patches, signs = _patches(chosen)
    (normals, areas), centres = normals_and_areas(vertices, chosen), centroids(vertices, chosen)
    middle, area, given = (0.0, 0.0, 0.0), 0.0, 0.0
    for t in range(count):
        middle, area = add(middle, scale(row(centres, t), areas[t])), area + areas[t]
    if not area:
        return result
    volumes, majorities = np.zeros(2 * count), np.zeros(2 * count)
    for t in range(count):
        outward = dot(sub(row(centres, t), scale(middle, 1 / area)), row(normals, t)) * areas[t]
        volumes[patches[t]] += signs[t] * outward
        if is_input[own[t]]:
            majorities[patches[t]] += signs[t] * areas[t]
            given += areas[t]
    agreed = volume = 0.0
    for patch in range(2 * count):
        agreed += abs(majorities[patch])
        volume += np.sign(majorities[patch]) * volumes[patch]
    is_consistent, way = agreed > (2 * ORIENTED - 1) * given, 1 if volume >= 0.0 else -1
    for t in range(count):
        choice = way * majorities[patches[t]] if is_consistent else volumes[patches[t]]
        result[own[t]] = signs[t] * choice < 0.0
    return result


@jit
def _patches(triangles: Ints) -> tuple[Ints, Ints]:
    """(m,) each triangle's patch, below 2m, and its way in it: 1, -1, or 0 if it is one-sided."""
    which = triangle_edges(triangles)[1]
    uses, first = filled(len(which), 0), filled(len(which), -1)
    for edge in which:
        uses[edge] += 1
    parents = counting(2 * len(triangles))  # 2t is triangle t as it is, and 2t + 1 turned round
    for b in range(len(which)):
        a, first[which[b]] = first[which[b]], b
        if a >= 0 and uses[which[b]] == 2:
            opposed = int(triangles[a // 3, a % 3] == triangles[b // 3, b % 3])
            one, other = a // 3 * 2, b // 3 * 2 + opposed
            unite(parents, one, other)
            unite(parents, one ^ 1, other ^ 1)
    sets = set_numbers(parents)
    patches, signs = filled(len(triangles), 0), filled(len(triangles), 0)
    for t in range(len(triangles)):
        as_is, turned = sets[2 * t], sets[2 * t + 1]
        patches[t], signs[t] = min(as_is, turned), int(turned > as_is) - int(turned < as_is)
    return patches, signs
