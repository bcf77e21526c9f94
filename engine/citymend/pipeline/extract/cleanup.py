"""Making a surface fit to be written: on the grid, with no crumbs and no tiny edges."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from citymend.geometry.measures import cone_volumes, normals_and_areas, side_lengths, sides
from citymend.geometry.rays import nearest
from citymend.model.arrays import Bools, Ints, Point
from citymend.model.surface import Surface
from citymend.model.tolerances import MIN_SPACING
from citymend.pipeline.extract.adjacency import connected, wedge_twins
from citymend.pipeline.prepare.original import Original

SLIVER = 0.0025  # metres of height under which a triangle has no direction of its own
THINNEST = 0.004  # metres of mean thickness under which a further body or void is a crumb
ON_INPUT = 0.006  # metres within which a new face lies on an input polygon

_SAMPLES = np.vstack([np.full(3, 1 / 3), np.full((3, 3), 0.1) + 0.7 * np.eye(3)])


def tidy(surface: Surface, original: Original) -> Surface:
    """Snap new vertices, drop crumbs, collapse edges too short to write, and find sources."""
    known = set[Point]().union(*original.points_of)
    given = np.array([tuple(v) in known for v in surface.vertices.tolist()], bool)
    if not given.all():
        snapped = original.unit.frame.snap(surface.vertices)
        surface = replace(surface, vertices=np.where(given[:, None], surface.vertices, snapped))
    surface = _without_short_edges(_without_crumbs(surface), given)
    return replace(surface, sources=sources_of(surface, original))


def _without_crumbs(surface: Surface) -> Surface:
    vertices, triangles = surface.vertices, surface.triangles
    bodies = connected(wedge_twins(vertices, triangles, across_solid=True))
    if not bodies.any():
        return surface
    volumes = np.bincount(bodies, cone_volumes(vertices, triangles))
    areas = np.bincount(bodies, normals_and_areas(vertices, triangles)[1])
    has_input = np.bincount(bodies, surface.sources >= 0) > 0
    crumbs = (2 * np.abs(volumes) < THINNEST * areas) | (
        ~has_input & (np.abs(volumes) < 1e-4 * volumes.max())
    )
    crumbs[volumes.argmax()] = False
    gone = crumbs[bodies]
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
    short = (lengths < 1.05 * MIN_SPACING).nonzero()[0]
    if not len(short):
        return surface
    target = np.arange(len(given))
    for a, b in sides(surface.triangles)[short[np.argsort(lengths[short])]].tolist():
        keep, drop = sorted((target[a], target[b]), key=lambda v: (not given[v], v))
        if np.linalg.norm(surface.vertices[keep] - surface.vertices[drop]) < 1.05 * MIN_SPACING:
            target[target == drop] = keep
    triangles, sheets = target[surface.triangles], target[surface.sheets]
    kept, whole = _has_area(triangles), _has_area(sheets)
    # A collapse can fold two triangles onto each other, back to back.
    twice = defaultdict(list)
    for index in np.flatnonzero(kept).tolist():
        twice[frozenset(triangles[index].tolist())].append(index)
    kept[[index for indices in twice.values() if len(indices) == 2 for index in indices]] = False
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
    found = nearest(original.scene.tree, (_SAMPLES @ corners).reshape(-1, 3), ON_INPUT)[0]
    near = found.reshape(-1, 4).min(axis=1) >= 0
    if near.any():
        unknown, found = unknown[near], found[::4][near]
        triangles = surface.triangles[unknown]
        normals, areas = normals_and_areas(surface.vertices, triangles)
        aligned = np.abs((original.scene.normals[found] * normals).sum(axis=1)) > 0.95
        broad = 2 * areas > SLIVER * side_lengths(surface.vertices, triangles).max(axis=1)
        sources[unknown[aligned & broad]] = original.owners[found[aligned & broad]]
    return sources
