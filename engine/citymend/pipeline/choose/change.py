"""Measuring how a result differs from its input, for the report."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from citymend.geometry.measures import cone_volumes, normals_and_areas
from citymend.geometry.triangulation import Triangulated
from citymend.model.outcome import Change
from citymend.model.shape import Polygon, Shape
from citymend.model.surface import Surface
from citymend.pipeline.prepare.original import Original


def change_of(original: Original, shape: Shape, mesh: Triangulated, surface: Surface) -> Change:
    """The areas, shift and volume of a result, whose triangles `mesh` has."""
    (vertices, triangles, owners), polygons = mesh, shape.polygons
    areas = normals_and_areas(vertices, triangles)[1]
    sources = np.array([0 if p.source is None else p.source + 1 for p in polygons])
    after = np.bincount(sources[owners], areas, len(original.polygons) + 1)
    gains = (after[1:] - original.areas).tolist()
    in_solid = triangles[: owners.searchsorted(len(shape.boundary))]
    return Change(
        actions=(*surface.actions, *_on_polygons(original, shape)),
        area_added=round(float(after[0]) + sum(gain for gain in gains if gain > 0), 6),
        area_dropped=round(sum((-gain for gain in gains if gain < 0), 0.0), 6),
        faces_dropped=len(gains) - len({p.source for p in polygons} - {None}),
        max_shift=round(_largest_shift(original, shape, surface.reach), 6),
        volume=round(float(cone_volumes(vertices, in_solid).sum()), 6),
    )


def with_corners_moved(change: Change, as_read: Original, original: Original) -> Change:
    """A change that also tells of the stray corners in which two forms of the input differ."""
    pairs = zip(as_read.polygons, original.polygons, strict=True)
    shifts = [np.linalg.norm(a.rings[0] - b.rings[0], axis=1).max() for a, b in pairs if a is not b]
    if not shifts:
        return change
    action = f"put back {len(shifts)} stray corner{'s' * (len(shifts) > 1)}"
    shift = round(max(change.max_shift, float(max(shifts))), 6)
    return replace(change, actions=(action, *change.actions), max_shift=shift)


def _on_polygons(original: Original, shape: Shape) -> Iterator[str]:
    """What became of the polygons, whatever the method."""
    pieces = Counter(polygon.source for polygon in shape.polygons)
    redrawn = (
        p
        for p in shape.polygons
        if p.source is not None and pieces[p.source] == 1 and p is not original.polygons[p.source]
        if _outline(p) != _outline(original.polygons[p.source])
    )
    counts = {
        "mended the rings of": sum(1 for _ in redrawn),
        "split": sum(pieces[source] > 1 for source in range(len(original.polygons))),
        "dropped": sum(source not in pieces for source in range(len(original.polygons))),
        "added": pieces[None],
    }
    for verb, count in counts.items():
        if count:
            yield f"{verb} {count} polygon{'s' * (count > 1)}"
    if len(shape.solids) > 1:
        yield f"parted it into {len(shape.solids)} solids"


def _outline(polygon: Polygon) -> object:
    """What two polygons share if they differ at most in the way that they look."""
    return polygon.unclosed, [sorted(ring.tolist()) for ring in polygon.rings]


def _largest_shift(original: Original, shape: Shape, reach: float) -> float:
    """How far an input vertex is from the vertex that stands for it in its polygon's pieces.

    A vertex with none within `reach` was not moved, but cut away.
    """
    pieces: dict[int, list[np.ndarray]] = {}
    for polygon in shape.polygons:
        if polygon.source is not None and polygon is not original.polygons[polygon.source]:
            pieces.setdefault(polygon.source, []).extend(polygon.rings)
    largest = 0.0
    for source, rings in pieces.items():
        now = np.concatenate(rings)
        for point in original.points_of[source].difference(map(tuple, now.tolist())):
            gap = float(np.linalg.norm(now - point, axis=1).min())
            largest = max(largest, gap if gap <= reach else 0.0)
    return largest
