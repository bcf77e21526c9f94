"""Telling in one compiled pass that a plain shell has no error and no warning.

Most units are like that. The pass runs the kernels of the ordinary checks, and stops at the
first thing that they would have to describe.
"""

import math

import numpy as np

from citymend.geometry.broad_phase import possible_pairs
from citymend.geometry.grouping import counting
from citymend.geometry.jit import jit, lean
from citymend.geometry.proximity import near_pairs
from citymend.geometry.triangulation import flatten, pack_rings, triangulate_flat
from citymend.geometry.vectors import row
from citymend.geometry.welding import weld
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Shape
from citymend.validation.crossings import sound_triangles
from citymend.validation.joints import join_edges
from citymend.validation.labels import misfits
from citymend.validation.limits import FARTHEST, Limits
from citymend.validation.mesh import areas_and_volumes, link_corners
from citymend.validation.planarity import folds
from citymend.validation.rings import suspect_rings


def is_faultless(shape: Shape, limits: Limits, spacing: float) -> bool:
    """True only for a valid solid whose vertices are more than `spacing` apart.

    It is False too for one with voids, inner rings or surfaces beside it, whatever its state.
    """
    solids = shape.as_solids()
    if len(solids) > 1 or len(solids[0]) != 1 or (shape.solids and shape.surfaces):
        return False
    shell = solids[0][0]
    rings = [p.rings[0] for p in shell if len(p.rings) == 1 and not p.unclosed]
    if not 4 <= len(rings) == len(shell) or limits.contact:
        return False
    fold = math.radians(limits.normals) if limits.normals < 180.0 else math.inf
    bounds = limits.snap, float(spacing), limits.planarity, fold, limits.clearance
    planes = _planes_if_valid(*pack_rings(rings), *bounds)
    return len(planes) > 0 and not any(misfits(shell, planes))


@lean
def is_near(points: Floats) -> bool:
    """Whether all coordinates of (n, 3) points are numbers that the checks can work with."""
    near = True
    for i in range(len(points)):
        for value in row(points, i):
            near &= abs(value) < FARTHEST
    return near


@jit
def _planes_if_valid(
    vertices: Floats,
    given: Ints,
    snap: float,
    spacing: float,
    planarity: float,
    fold: float,
    clearance: float,
) -> Floats:
    nothing, count, polygons = np.empty((0, 7)), len(given) - 1, counting(len(given))
    if not is_near(vertices):
        return nothing
    repeats, rings, corners, owners, following = link_corners(weld(vertices, snap), given, polygons)
    opened, overused, opposed, pinched, _, _, pieces = join_edges(
        corners, following, owners, len(vertices), count
    )
    if len(opened) + len(overused) + len(opposed) + len(pinched) or pieces != 1:
        return nothing

    points = np.empty((len(corners), 3))
    for i in range(len(corners)):
        points[i, 0], points[i, 1], points[i, 2] = row(vertices, corners[i])
    nearest, (flat, planes) = weld(points, spacing), flatten(points, rings, polygons)
    faults = len(suspect_rings(flat, points, rings, polygons, repeats, clearance)[0])
    for i in range(len(corners)):
        faults += corners[nearest[i]] != corners[i]

    triangles, of = triangulate_flat(flat, rings, polygons)
    volumes, volume = areas_and_volumes(points, triangles, of, count)[1], 0.0
    sound = np.empty(count, np.bool_)
    for p in range(count):
        sound[p], volume, faults = True, volume + volumes[p], faults + (planes[p, 6] > planarity)
    if faults or volume < clearance or len(folds(points, triangles, of, planes, fold, 0.0)[0]):
        return nothing

    _, triangles, of, diagonals = sound_triangles(
        triangles, of, corners, owners, following, sound, len(vertices)
    )
    pairs = possible_pairs(vertices, triangles, of, clearance)
    return (
        nothing if len(near_pairs(vertices, triangles, diagonals, pairs, clearance)[0]) else planes
    )
