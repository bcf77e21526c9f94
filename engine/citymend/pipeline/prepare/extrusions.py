"""Extrusions: upright polygons through boundary edges, where walls may be missing.

A tetrahedralization has faces only where it happens to put them. Without an extrusion, a missing
wall that is not on the convex hull would come out as a jagged dent.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from citymend.model.arrays import Floats, Ints
from citymend.model.frame import Frame
from citymend.model.shape import Polygon
from citymend.pipeline.parameters import FOOTING, MIN_EXTRUDED_EDGE, MIN_WALL_HEIGHT


def extrusions_of(vertices: Floats, edges: Ints, frame: Frame, tolerance: float) -> list[Polygon]:
    """One convex, upright polygon for each run of (k, 2) boundary edges that lie in line in plan.

    It spans the vertices above and below the run. Where an end of the run has none, it reaches
    as far as the rest of it does, or else down to the bottom of the building, and from there
    up to its top. That is for a building that stands on its lowest level; a dormer on a slope is
    not made any larger.
    """
    if not len(edges):
        return []
    bottom, top = vertices[:, 2].min(), vertices[:, 2].max()
    lowest = vertices[vertices[:, 2] < bottom + FOOTING * (top - bottom)]
    stands = _plan_area(lowest) > FOOTING * _plan_area(vertices)
    result = []
    for along, members, start, end in _runs(vertices, edges, tolerance):
        places = along[members]
        inside = members[(places > start - tolerance) & (places < end + tolerance)]
        points, places = vertices[inside], along[inside]
        low, high = points[:, 2].min(), points[:, 2].max()
        columns = [points[np.abs(places - place) < 2 * tolerance] for place in (start, end)]
        bare = [stands and np.ptp(column[:, 2]) < MIN_WALL_HEIGHT for column in columns]
        if all(bare) and _outline(places, points[:, 2])[1] < MIN_WALL_HEIGHT * (end - start):
            low, high = bottom, top if high < bottom + FOOTING * (top - bottom) else high
        for column, place, is_bare in zip(columns, (start, end), bare, strict=True):
            x, y, z = column[0]
            for height in (low, high) if is_bare else ():
                if abs(height - z) >= MIN_WALL_HEIGHT:
                    points = np.vstack([points, frame.snap(np.array([x, y, height]))])
                    places = np.append(places, place)
        ring, area = _outline(places, points[:, 2])
        if area > tolerance * (end - start):
            result.append(Polygon((points[ring],)))
    return result


def _plan_area(points: Floats) -> float:
    return shapely.convex_hull(shapely.linestrings(points[[0, *range(len(points))], :2])).area


def _runs(
    vertices: Floats, edges: Ints, tolerance: float
) -> Iterator[tuple[Floats, Ints, float, float]]:
    """For each run: every vertex's place along its line, the vertices on it, and its ends."""
    plan = vertices[:, :2]
    spans = plan[edges[:, 1]] - plan[edges[:, 0]]
    lengths = np.hypot(spans[:, 0], spans[:, 1])
    waiting = lengths > MIN_EXTRUDED_EDGE
    for seed in np.argsort(-lengths, kind="stable")[: waiting.sum()].tolist():
        if not waiting[seed]:
            continue
        x, y = spans[seed] / lengths[seed]
        along, across = ((plan - plan[edges[seed, 0]]) @ [[x, -y], [y, x]]).T
        on_line = np.abs(across) < tolerance
        chosen = waiting & on_line[edges].all(axis=1)
        waiting &= ~chosen
        runs: list[list[float]] = []
        for start, end in sorted(np.sort(along[edges[chosen]]).tolist()):
            if runs and start <= runs[-1][1] + tolerance:
                runs[-1][1] = max(runs[-1][1], end)
            else:
                runs.append([start, end])
        for start, end in runs:
            yield along, np.flatnonzero(on_line), start, end


def _outline(places: Floats, heights: Floats) -> tuple[Ints, float]:
    """The indices around the convex hull of points in an upright plane, and its area."""
    numbered = np.column_stack([places, heights, np.arange(len(places))])
    hull = shapely.convex_hull(shapely.linestrings(numbered))
    return shapely.get_coordinates(hull, include_z=True)[:-1, 2].astype(np.int64), hull.area
