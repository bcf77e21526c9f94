"""Grow planar regions over triangles: the compiled part of `regions`."""

import math
from typing import NamedTuple

import numpy as np

from citymend.geometry.grouping import filled
from citymend.geometry.jit import jit, lean
from citymend.geometry.measures import normals_and_areas, side_lengths
from citymend.geometry.planes import fit_plane
from citymend.geometry.vectors import dot, row, scale
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.parameters import (
    DEGENERATE_WIDTH,
    MAX_REFIT_VERTICES,
    MERGE_COSINE,
    PLANARITY_SHARE,
    TIGHT_MERGE_COSINE,
    TIGHT_PLANARITY_SHARE,
)

# Merge levels: a whole input polygon, regions without holes, the same within a tighter planarity,
# and single triangles. When a polygon fails validation, its triangles go up a level.
WHOLE, DISCS, TIGHT, SINGLE = range(4)


class RegionInput(NamedTuple):
    """The triangles to merge.

    Attributes:
        corners: (3m,) the vertex at which each half-edge starts; `twin` is the opposite one.
        normals: (m, 3); `areas` is (m,).
        degenerate: (m,) whether a triangle is too thin to have a reliable normal.
        longest: (m,) which of its sides is the longest.
        planarity: metres that a valid polygon may stray from its plane.
    """

    vertices: Floats
    corners: Ints
    twin: Ints
    sources: Ints
    normals: Floats
    areas: Floats
    degenerate: Bools
    longest: Ints
    planarity: float


class _Scratch(NamedTuple):
    """Scratch space.

    Attributes:
        owners: (m,) each triangle's region, or -1.
        marks: (n,) for each vertex, the last seed and level that used it.
        after: (n,) the next vertex along the boundary that is being traced, or -1.
        points: (3m, 3) those that a plane is fitted to.
    """

    owners: Ints
    marks: Ints
    after: Ints
    points: Floats


@jit
def triangle_shapes(vertices: Floats, triangles: Ints) -> tuple[Floats, Floats, Bools, Ints]:
    """The `normals`, `areas`, `degenerate` and `longest` of a `RegionInput`."""
    normals, areas = normals_and_areas(vertices, triangles)
    lengths = side_lengths(vertices, triangles)
    degenerate, longest = np.empty(len(areas), np.bool_), filled(len(areas), 0)
    for t in range(len(areas)):
        for side in range(1, 3):
            if lengths[t, side] > lengths[t, longest[t]]:
                longest[t] = side
        degenerate[t] = 2 * areas[t] < DEGENERATE_WIDTH * lengths[t, longest[t]]
    return normals, areas, degenerate, longest


@jit
def grow_regions(
    mesh: RegionInput, seeds: Ints, levels: Ints
) -> tuple[Ints, Ints, Ints, Ints, Floats]:
    """Partition the triangles into regions that are planar and whose loops do not touch.

    Returns:
        The triangles, the boundary half-edges and the loop vertices of all regions, end to end;
        (r, 5) each region's source, and where its triangles and its boundary start and end; and
        (r, 4) its normal and area. Its loops lie where its boundary does, and the first vertex
        of each loop but the first is given as its bitwise complement.
    """
    count = len(seeds)
    marks, after = filled(len(mesh.vertices), -1), filled(len(mesh.vertices), -1)
    work = _Scratch(filled(count, -1), marks, after, np.empty((3 * count, 3)))
    members, spans = np.empty(count, np.int64), np.empty((count, 5), np.int64)
    measures = np.empty((count, 4))
    boundaries, loops = np.empty(3 * count, np.int64), np.empty(3 * count, np.int64)
    regions = taken = traced = 0
    for seed in seeds:
        for level in range(levels[seed], SINGLE + 1 if work.owners[seed] < 0 else 0):
            own = members[taken:]
            own = own[: _grow(mesh, work, levels, seed, level, own)]
            length = _outline(mesh, work, own, level, boundaries[traced:], loops[traced:])
            if length:
                span, measure = spans[regions], measures[regions]
                span[0], span[1], span[3] = mesh.sources[seed], taken, traced
                taken, traced, regions = taken + len(own), traced + length, regions + 1
                span[2], span[4] = taken, traced
                (measure[0], measure[1], measure[2]), measure[3] = row(mesh.normals, seed), 0.0
                for t in own:
                    measure[3] += mesh.areas[t]
                break
            for t in own:
                work.owners[t] = -1
    return members[:taken], boundaries[:traced], loops[:traced], spans[:regions], measures[:regions]


@lean
def _put(work: _Scratch, place: int, mesh: RegionInput, vertex: int) -> None:
    work.points[place, 0], work.points[place, 1], work.points[place, 2] = row(mesh.vertices, vertex)


@lean
def _grow(
    mesh: RegionInput, work: _Scratch, levels: Ints, seed: int, level: int, members: Ints
) -> int:
    """List the triangles that join a seed, and return their number. The seed names the region."""
    corners, twin, sources, owners = mesh.corners, mesh.twin, mesh.sources, work.owners
    owners[seed], members[0], count, mark = seed, seed, 1, 4 * seed + level
    used = 0
    for vertex in corners[3 * seed : 3 * seed + 3]:
        _put(work, used, mesh, vertex)
        work.marks[vertex], used = mark, used + 1
    centre, normal = row(mesh.vertices, corners[3 * seed]), row(mesh.normals, seed)
    as_given = level == WHOLE and sources[seed] >= 0
    reach, cosine = PLANARITY_SHARE * mesh.planarity, MERGE_COSINE
    if level >= TIGHT:
        reach, cosine = TIGHT_PLANARITY_SHARE * reach, TIGHT_MERGE_COSINE
    done = 0
    while done < 3 * count and level < SINGLE:
        half, done = twin[3 * members[done // 3] + done % 3], done + 1
        other, side = half // 3, half % 3
        if half < 0 or owners[other] >= 0 or levels[other] > level:
            continue
        # A new degenerate triangle goes to the region at its long side, whose T-junction it closes.
        filler = mesh.degenerate[other] and sources[other] < 0 and side == mesh.longest[other]
        if sources[other] != sources[seed] and not filler:
            continue
        tip, shared = corners[3 * other + (side + 2) % 3], 0
        for across in twin[3 * other : 3 * other + 3]:
            shared += int(across >= 0 and owners[across // 3] == seed)
        if level > WHOLE and work.marks[tip] == mark and shared < 2:
            continue
        _put(work, used, mesh, tip)
        if not as_given:
            if dot(normal, row(mesh.normals, other)) < cosine and not mesh.degenerate[other]:
                continue
            if abs(dot(row(mesh.vertices, tip), normal) - dot(centre, normal)) > reach / 2:
                if used > MAX_REFIT_VERTICES:
                    continue
                middle, fitted, deviation = fit_plane(work.points[: used + 1])
                if deviation > reach:
                    continue
                centre, normal = middle, scale(fitted, math.copysign(1.0, dot(fitted, normal)))
        used += int(work.marks[tip] != mark)
        owners[other], work.marks[tip], members[count], count = seed, mark, other, count + 1
    return count


@lean
def _outline(
    mesh: RegionInput, work: _Scratch, members: Ints, level: int, boundary: Ints, loops: Ints
) -> int:
    """List a region's boundary and loops. Returns their length; 0 if they touch or it is bent."""
    corners, twin, after = mesh.corners, mesh.twin, work.after
    length, fit = 0, True
    for t in members:
        for half in range(3 * t, 3 * t + 3):
            if twin[half] < 0 or work.owners[twin[half] // 3] != members[0]:
                fit &= after[corners[half]] < 0
                _put(work, length, mesh, corners[half])
                boundary[length], length = half, length + 1
                after[corners[half]] = corners[3 * t + (half + 1) % 3]
    if fit and level < SINGLE and length > 3:
        limit = mesh.planarity * (1.0 if level == WHOLE else PLANARITY_SHARE)
        fit = fit_plane(work.points[:length])[2] <= limit
    place = 0
    for half in boundary[:length]:
        vertex, first = corners[half], place > 0
        while after[vertex] >= 0:
            loops[place], place, first = ~vertex if first else vertex, place + 1, False
            after[vertex], vertex = -1, after[vertex]
    return length if fit else 0
