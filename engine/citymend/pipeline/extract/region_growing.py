"""Growing flat regions over triangles: the compiled part of `regions`."""

import math
from typing import NamedTuple

import numpy as np

from citymend.geometry.grouping import filled
from citymend.geometry.jit import jit, lean
from citymend.geometry.planes import fit_plane
from citymend.geometry.vectors import dot, row, scale
from citymend.model.arrays import Bools, Floats, Ints

# How boldly a triangle is merged. When a polygon fails the validator, its triangles go up a level.
WHOLE, DISCS, CLOSE, SINGLE = range(4)

_REFITS = 200  # vertices up to which a region's plane is fitted anew to let a triangle in


class Patchwork(NamedTuple):
    """Triangles with what merging needs to know of them.

    Attributes:
        corners: (3m,) the vertex at which each half-edge starts; `twin` is the opposite one.
        slivers: (m,) whether a triangle is too thin to have a direction.
        longest: (m,) which of its sides is the longest.
        flat: metres that a region may stray from its plane.
    """

    vertices: Floats
    corners: Ints
    twin: Ints
    sources: Ints
    normals: Floats
    slivers: Bools
    longest: Ints
    flat: float


class _Work(NamedTuple):
    """Scratch space.

    Attributes:
        owners: (m,) each triangle's region, or -1.
        marks: (n,) for each vertex, the last try that used it.
        after: (n,) the next vertex along the rim that is being traced, or -1.
        points: (3m, 3) those that a plane is fitted to.
    """

    owners: Ints
    marks: Ints
    after: Ints
    points: Floats


@jit
def grow_regions(mesh: Patchwork, seeds: Ints, levels: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Part the triangles into regions that are flat and whose loops do not touch.

    Returns:
        The triangles, the half-edges of the rims and the vertices of the loops, each region
        after region; and (r, 2) where each region's triangles and rim end. Its loops end where
        its rim does, and the first vertex of each is given as its complement.
    """
    count = len(seeds)
    marks, after = filled(len(mesh.vertices), -1), filled(len(mesh.vertices), -1)
    work = _Work(filled(count, -1), marks, after, np.empty((3 * count, 3)))
    members, ends = np.empty(count, np.int64), np.empty((count, 2), np.int64)
    rims, loops = np.empty(3 * count, np.int64), np.empty(3 * count, np.int64)
    regions = taken = traced = 0
    for seed in seeds:
        for level in range(levels[seed], SINGLE + 1 if work.owners[seed] < 0 else 0):
            own = members[taken:]
            own = own[: _grow(mesh, work, levels, seed, level, own)]
            length = _outline(mesh, work, own, level, rims[traced:], loops[traced:])
            if length:
                taken, traced = taken + len(own), traced + length
                ends[regions, 0], ends[regions, 1] = taken, traced
                regions += 1
                break
            for t in own:
                work.owners[t] = -1
    return members[:taken], rims[:traced], loops[:traced], ends[:regions]


@lean
def _put(work: _Work, place: int, mesh: Patchwork, vertex: int) -> None:
    work.points[place, 0], work.points[place, 1], work.points[place, 2] = row(mesh.vertices, vertex)


@lean
def _grow(mesh: Patchwork, work: _Work, levels: Ints, seed: int, level: int, members: Ints) -> int:
    """List the triangles that join a seed, and return their number. The seed names the region."""
    corners, twin, sources, owners = mesh.corners, mesh.twin, mesh.sources, work.owners
    owners[seed], members[0], count, mark = seed, seed, 1, 4 * seed + level
    used = 0
    for vertex in corners[3 * seed : 3 * seed + 3]:
        _put(work, used, mesh, vertex)
        work.marks[vertex], used = mark, used + 1
    centre, normal = row(mesh.vertices, corners[3 * seed]), row(mesh.normals, seed)
    as_given = level == WHOLE and sources[seed] >= 0
    reach, cosine = (mesh.flat, 0.94) if level < CLOSE else (mesh.flat / 6, 0.99)
    done = 0
    while done < 3 * count and level < SINGLE:
        half, done = twin[3 * members[done // 3] + done % 3], done + 1
        other, side = half // 3, half % 3
        if half < 0 or owners[other] >= 0 or levels[other] > level:
            continue
        # A new sliver goes to the region at its long side, whose T-junction it closes.
        filler = mesh.slivers[other] and sources[other] < 0 and side == mesh.longest[other]
        if sources[other] != sources[seed] and not filler:
            continue
        tip, joints = corners[3 * other + (side + 2) % 3], 0
        for across in twin[3 * other : 3 * other + 3]:
            joints += across >= 0 and owners[across // 3] == seed
        if level > WHOLE and work.marks[tip] == mark and joints < 2:
            continue
        _put(work, used, mesh, tip)
        if not as_given:
            if dot(normal, row(mesh.normals, other)) < cosine and not mesh.slivers[other]:
                continue
            if abs(dot(row(mesh.vertices, tip), normal) - dot(centre, normal)) > reach / 2:
                if used > _REFITS:
                    continue
                middle, fitted, deviation = fit_plane(work.points[: used + 1])
                if deviation > reach:
                    continue
                centre, normal = middle, scale(fitted, math.copysign(1.0, dot(fitted, normal)))
        used += work.marks[tip] != mark
        owners[other], work.marks[tip], members[count], count = seed, mark, other, count + 1
    return count


@lean
def _outline(
    mesh: Patchwork, work: _Work, members: Ints, level: int, rim: Ints, loops: Ints
) -> int:
    """List a region's rim and loops. Returns their length; 0 if they touch or it is bent."""
    corners, twin, after = mesh.corners, mesh.twin, work.after
    length, fit = 0, True
    for t in members:
        for half in range(3 * t, 3 * t + 3):
            if twin[half] < 0 or work.owners[twin[half] // 3] != members[0]:
                fit &= after[corners[half]] < 0
                _put(work, length, mesh, corners[half])
                rim[length], length = half, length + 1
                after[corners[half]] = corners[3 * t + (half + 1) % 3]
    if fit and level < SINGLE and length > 3:
        limit = mesh.flat / 0.9 if level == WHOLE else mesh.flat
        fit = fit_plane(work.points[:length])[2] <= limit
    place = 0
    for half in rim[:length]:
        vertex, first = corners[half], True
        while after[vertex] >= 0:
            loops[place], place, first = ~vertex if first else vertex, place + 1, False
            after[vertex], vertex = -1, after[vertex]
    return length if fit else 0
