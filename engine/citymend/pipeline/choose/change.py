"""Measuring how a result differs from its input, for the report."""

import math
from collections import Counter
from dataclasses import replace
from operator import attrgetter

import numpy as np

from citymend.geometry.jit import jit, lean
from citymend.geometry.measures import cone_volumes, normals_and_areas
from citymend.geometry.triangulation import Packed, Triangulated, pack, point_span
from citymend.geometry.vectors import norm, row, sub
from citymend.model.arrays import Floats, Ints
from citymend.model.outcome import Change
from citymend.model.shape import Polygon, Shape
from citymend.model.surface import Surface
from citymend.pipeline.prepare.original import Original


def change_of(original: Original, shape: Shape, mesh: Triangulated, surface: Surface) -> Change:
    """The areas, shift and volume of a result, whose triangles `mesh` has."""
    polygons, given = shape.polygons, original.polygons
    sources = [-1 if p.source is None else p.source for p in polygons]
    cut = [p for p in polygons if p.source is not None and p is not given[p.source]]
    added, gained, lost = area_changes(*mesh, np.array(sources, np.int64), original.areas)
    vertices, triangles, owners = mesh
    volume = float(
        cone_volumes(vertices, triangles[: owners.searchsorted(len(shape.boundary))]).sum()
    )
    counts = Counter(sources)
    new = counts.pop(-1, 0)
    phrases = {
        "mended the rings of": sum(
            counts[source] == 1 and not _same_outline(p, given[source])
            for p in cut
            if (source := p.source) is not None
        ),
        "split": sum([count > 1 for count in counts.values()]),
        "dropped": len(given) - len(counts),
        "added": new,
    }
    actions = [f"{verb} {n} polygon{'s' * (n > 1)}" for verb, n in phrases.items() if n]
    if len(shape.solids) > 1:
        actions.append(f"parted it into {len(shape.solids)} solids")
    return Change(
        actions=(*surface.actions, *actions),
        area_added=round(added + gained, 6),
        area_dropped=round(lost, 6),
        faces_dropped=phrases["dropped"],
        max_shift=round(_largest_shift(original, cut, surface.reach), 6),
        volume=round(volume, 6),
    )


@jit
def area_changes(
    vertices: Floats, triangles: Ints, owners: Ints, sources: Ints, before: Floats
) -> tuple[float, float, float]:
    """The square metres of new faces, and those that the input's polygons gained and lost.

    Args:
        owners: (m,) each triangle's polygon, and `sources` each polygon's input polygon, or -1.
        before: (p,) the areas of the input's polygons.
    """
    areas, after = normals_and_areas(vertices, triangles)[1], np.zeros(len(before) + 1)
    for t in range(len(triangles)):
        after[sources[owners[t]]] += areas[t]
    gained = lost = 0.0
    for p in range(len(before)):
        gained += max(0.0, after[p] - before[p])
        lost += max(0.0, before[p] - after[p])
    return float(after[-1]), float(gained), float(lost)


def with_corners_moved(change: Change, as_read: Original, original: Original) -> Change:
    """A change that also tells of the stray corners in which two forms of the input differ."""
    if as_read is original:
        return change
    pairs = zip(as_read.polygons, original.polygons, strict=True)
    shifts = [np.linalg.norm(a.rings[0] - b.rings[0], axis=1).max() for a, b in pairs if a is not b]
    if not shifts:
        return change
    action = f"put back {len(shifts)} stray corner{'s' * (len(shifts) > 1)}"
    shift = round(max(change.max_shift, float(max(shifts))), 6)
    return replace(change, actions=(action, *change.actions), max_shift=shift)


def _same_outline(a: Polygon, b: Polygon) -> bool:
    """Whether two polygons differ at most in the way that they look."""
    if a.unclosed != b.unclosed or list(map(len, a.rings)) != list(map(len, b.rings)):
        return False
    return all(
        sorted(x.tolist()) == sorted(y.tolist()) for x, y in zip(a.rings, b.rings, strict=True)
    )


def _largest_shift(original: Original, pieces: list[Polygon], reach: float) -> float:
    """How far an input vertex is from the vertex that stands for it in its polygon's pieces.

    A vertex with none within `reach` was not moved, but cut away.
    """
    if not pieces:
        return 0.0
    pieces = sorted(pieces, key=attrgetter("source"))
    sources = np.array([piece.source for piece in pieces], np.int64)
    return float(_largest_gap(original.packed, pack(pieces), sources, float(reach)))


@lean
def _largest_gap(given: Packed, pieces: Packed, sources: Ints, reach: float) -> float:
    largest, start = 0.0, 0
    for p in range(len(sources)):
        if p + 1 < len(sources) and sources[p + 1] == sources[p]:
            continue
        (first, last), end = point_span(given, sources[p]), point_span(pieces, p)[1]
        for i in range(first, last):
            gap = math.inf
            for j in range(start, end):
                gap = min(gap, norm(sub(row(pieces.points, j), row(given.points, i))))
            largest = max(largest, gap if gap <= reach else 0.0)
        start = end
    return largest
