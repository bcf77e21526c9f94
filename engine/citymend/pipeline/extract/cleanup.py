"""Clean up a closed surface for writing: on the grid, with no tiny bodies or edges."""

from dataclasses import replace

import numpy as np

from citymend.geometry.grouping import distinct_rows
from citymend.geometry.jit import jit
from citymend.geometry.measures import cone_volumes, normals_and_areas, side_lengths, sides
from citymend.geometry.proximity import corners_of
from citymend.geometry.rays import Tree, nearest
from citymend.geometry.vectors import add, cross, dot, lerp, norm, row, scale, sub, unit
from citymend.geometry.welding import weld
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.surface import Surface
from citymend.pipeline.extract.adjacency import connected, wedge_twins
from citymend.pipeline.parameters import (
    ALONG_INPUT,
    DEGENERATE_WIDTH,
    MIN_EDGE,
    MIN_NEW_BODY,
    MIN_THICKNESS,
    ON_INPUT,
)
from citymend.pipeline.prepare.original import Original

_CORNER_SHARE = 0.7  # of the way from a triangle's centre to a corner, where it is sampled


def clean_up(surface: Surface, original: Original) -> Surface:
    """Snap new vertices, drop tiny bodies, collapse short edges, and find missing sources."""
    known = original.packed.points
    given = weld(np.concatenate([known, surface.vertices]), 0.0)[len(known) :] < len(known)
    if np.count_nonzero(given) < len(given):
        snapped = original.unit.frame.snap(surface.vertices)
        surface = replace(surface, vertices=np.where(given[:, None], surface.vertices, snapped))
    surface = _without_short_edges(_without_tiny_bodies(surface), given)
    sources = sources_of(surface, original)
    return surface if sources is surface.sources else replace(surface, sources=sources)


def _without_tiny_bodies(surface: Surface) -> Surface:
    """Drop the bodies and voids without real volume. A body's input faces become sheets."""
    vertices, triangles = surface.vertices, surface.triangles
    bodies = connected(wedge_twins(vertices, triangles, across_solid=True))
    if not np.count_nonzero(bodies):
        return surface
    volumes = np.bincount(bodies, cone_volumes(vertices, triangles))
    areas = np.bincount(bodies, normals_and_areas(vertices, triangles)[1])
    has_input = np.bincount(bodies, surface.sources >= 0) > 0
    tiny = (2 * np.abs(volumes) < MIN_THICKNESS * areas) | (
        ~has_input & (np.abs(volumes) < MIN_NEW_BODY * volumes.max())
    )
    tiny[volumes.argmax()] = False
    gone = tiny[bodies]
    freed = gone & (surface.sources >= 0) & (volumes[bodies] > 0)
    return replace(
        surface,
        triangles=triangles[~gone],
        sources=surface.sources[~gone],
        sheets=np.vstack([surface.sheets, triangles[freed]]),
        sheet_sources=np.concatenate([surface.sheet_sources, surface.sources[freed]]),
    )


def _without_short_edges(surface: Surface, given: Bools) -> Surface:
    """Merge the ends of each short edge, into an input vertex where one is that."""
    lengths = side_lengths(surface.vertices, surface.triangles).ravel()
    short = (lengths < MIN_EDGE).nonzero()[0]
    if not len(short):
        return surface
    target = np.arange(len(given))
    for a, b in sides(surface.triangles)[short[np.argsort(lengths[short])]].tolist():
        keep, drop = sorted((target[a], target[b]), key=lambda v: (not given[v], v))
        if np.linalg.norm(surface.vertices[keep] - surface.vertices[drop]) < MIN_EDGE:
            target[target == drop] = keep
    triangles, sheets = target[surface.triangles], target[surface.sheets]
    kept, whole = _has_area(triangles), _has_area(sheets)
    # A collapse can fold two triangles onto each other, back to back.
    same = distinct_rows(np.sort(triangles, axis=1))[1]
    kept &= np.bincount(same)[same] != 2
    return replace(
        surface,
        triangles=triangles[kept],
        sources=surface.sources[kept],
        sheets=sheets[whole],
        sheet_sources=surface.sheet_sources[whole],
    )


def _has_area(triangles: Ints) -> Bools:
    return (triangles != triangles[:, [1, 2, 0]]).all(axis=1)


def sources_of(surface: Surface, original: Original) -> Ints:
    """Give a triangle without a source the input polygon that it lies on, if there is one."""
    scene, reach = original.scene, max(ON_INPUT, surface.reach)
    found = _lying_on(
        scene.tree, scene.normals, surface.vertices, surface.triangles, surface.sources, reach
    )
    if not len(found):
        return surface.sources
    sources = surface.sources.copy()
    sources[found[:, 0]] = original.owners[found[:, 1]]
    return sources


@jit
def _lying_on(
    tree: Tree, given: Floats, vertices: Floats, triangles: Ints, sources: Ints, reach: float
) -> Ints:
    """(k, 2) a triangle without a source, and the one of the tree that its centre lies on.

    It must be parallel to that, by the (m, 3) `given` normals, and its corners must be near too.
    """
    found, samples, count = np.empty((len(triangles), 2), np.int64), np.empty((4, 3)), 0
    for t in range(len(triangles)):
        if sources[t] >= 0:
            continue
        a, b, c = corners = corners_of(vertices, triangles, t)
        samples[0, 0], samples[0, 1], samples[0, 2] = centre = scale(add(add(a, b), c), 1 / 3)
        under = nearest(tree, samples[:1], reach)[0][0]
        normal, longest = cross(sub(b, a), sub(c, a)), 0.0
        if under < 0 or abs(dot(row(given, under), unit(normal))) <= ALONG_INPUT:
            continue
        for k in range(3):
            point = lerp(centre, corners[k], _CORNER_SHARE)
            samples[k + 1, 0], samples[k + 1, 1], samples[k + 1, 2] = point
            longest = max(longest, norm(sub(corners[k], corners[(k + 1) % 3])))
        near = nearest(tree, samples[1:], reach)[0]
        if min(near[0], near[1], near[2]) >= 0 and norm(normal) > DEGENERATE_WIDTH * longest:
            found[count, 0], found[count, 1], count = t, under, count + 1
    return found[:count]
