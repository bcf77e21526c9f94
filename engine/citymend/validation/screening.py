"""A fast path that accepts a plain valid solid in one compiled call.

Most units are such. It runs the kernels of the ordinary checks without the Python between them,
and gives up at the first thing that they would have to describe.
`tests.benchmarks.screening` measures what that saves.
"""

import math

import numpy as np

from citymend.geometry.broad_phase import possible_pairs
from citymend.geometry.grouping import counting
from citymend.geometry.jit import jit
from citymend.geometry.measures import cone_volumes
from citymend.geometry.proximity import near_pairs
from citymend.geometry.triangulation import flatten, pack_rings, triangulate_flat
from citymend.geometry.vectors import row
from citymend.geometry.welding import weld
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Shape
from citymend.validation.adjacency import match_edges
from citymend.validation.coordinates import is_in_range
from citymend.validation.labels import contradicting_labels
from citymend.validation.limits import Limits
from citymend.validation.planarity import folds
from citymend.validation.polygon_mesh import link_corners
from citymend.validation.rings import faulty_rings
from citymend.validation.self_intersection import usable_triangles


def is_plainly_valid(shape: Shape, limits: Limits, spacing: float) -> bool:
    """Whether a shape is a solid without error or warning, with vertices over `spacing` apart.

    It is always False for one with voids, inner rings or surfaces beside it, and with a `contact`
    tolerance: those are left to the ordinary checks.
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
    return len(planes) > 0 and not any(contradicting_labels(shell, planes))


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
    """The (p, 7) planes of a shell's polygons, which have one ring each; none if it fails."""
    nothing, count, polygons = np.empty((0, 7)), len(given) - 1, counting(len(given))
    if not is_in_range(vertices):
        return nothing
    repeats, rings, corners, owners, following = link_corners(weld(vertices, snap), given, polygons)
    opened, overused, misoriented, pinched, _, _, components = match_edges(
        corners, following, owners, len(vertices), count
    )
    if len(opened) + len(overused) + len(misoriented) + len(pinched) or components != 1:
        return nothing

    points = np.empty((len(corners), 3))
    for i in range(len(corners)):
        points[i, 0], points[i, 1], points[i, 2] = row(vertices, corners[i])
    nearest, (flat, planes) = weld(points, spacing), flatten(points, rings, polygons)
    faults = len(faulty_rings(flat, points, rings, polygons, repeats, clearance)[0])
    for i in range(len(corners)):
        faults += corners[nearest[i]] != corners[i]

    triangles, triangle_owners = triangulate_flat(flat, rings, polygons)
    usable = np.empty(count, np.bool_)
    for p in range(count):
        usable[p], faults = True, faults + (planes[p, 6] > planarity)
    if faults:
        return nothing
    volume = 0.0
    for cone in cone_volumes(points - points[0], triangles):
        volume += cone
    if volume < clearance or len(folds(points, triangles, triangle_owners, planes, fold, 0.0)[0]):
        return nothing

    _, triangles, triangle_owners, diagonals = usable_triangles(
        triangles, triangle_owners, corners, owners, following, usable, len(vertices)
    )
    pairs = possible_pairs(vertices, triangles, triangle_owners, clearance)
    return (
        nothing if len(near_pairs(vertices, triangles, diagonals, pairs, clearance)[0]) else planes
    )
