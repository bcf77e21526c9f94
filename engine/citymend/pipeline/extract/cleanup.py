"""Clean up a closed surface for writing: on the grid, with no tiny bodies or edges."""

from dataclasses import replace

import numpy as np

from citymend.geometry.grouping import distinct_rows
from citymend.geometry.measures import cone_volumes, normals_and_areas, side_lengths, sides
from citymend.geometry.rays import nearest
from citymend.model.arrays import Bools, Ints, Point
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

# Barycentric coordinates of a triangle's centre, and of a point near each corner.
_SAMPLES = np.vstack([np.full(3, 1 / 3), np.full((3, 3), 0.1) + 0.7 * np.eye(3)])


def clean_up(surface: Surface, original: Original) -> Surface:
    """Snap new vertices, drop tiny bodies, collapse short edges, and find missing sources."""
    known = set[Point]().union(*original.points_of)
    given = np.array([tuple(v) in known for v in surface.vertices.tolist()], bool)
    if not given.all():
        snapped = original.unit.frame.snap(surface.vertices)
        surface = replace(surface, vertices=np.where(given[:, None], surface.vertices, snapped))
    surface = _without_short_edges(_without_tiny_bodies(surface), given)
    return replace(surface, sources=sources_of(surface, original))


def _without_tiny_bodies(surface: Surface) -> Surface:
    """Drop the bodies and voids without real volume. A body's input faces become sheets."""
    vertices, triangles = surface.vertices, surface.triangles
    bodies = connected(wedge_twins(vertices, triangles, across_solid=True))
    if not bodies.any():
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
    sources = surface.sources.copy()
    unknown = (sources < 0).nonzero()[0]
    if not len(unknown):
        return sources
    corners = surface.vertices.take(surface.triangles.take(unknown, axis=0), axis=0)
    reach = max(ON_INPUT, surface.reach)
    found = nearest(original.scene.tree, (_SAMPLES @ corners).reshape(-1, 3), reach)[0]
    near = found.reshape(-1, 4).min(axis=1) >= 0
    if near.any():
        unknown, found = unknown[near], found[::4][near]
        triangles = surface.triangles[unknown]
        normals, areas = normals_and_areas(surface.vertices, triangles)
        aligned = np.abs((original.scene.normals[found] * normals).sum(axis=1)) > ALONG_INPUT
        broad = 2 * areas > DEGENERATE_WIDTH * side_lengths(surface.vertices, triangles).max(axis=1)
        sources[unknown[aligned & broad]] = original.owners[found[aligned & broad]]
    return sources
