"""Cut polygons by a plane, and keep one side (Sutherland and Hodgman 1974)."""

import numpy as np

from citymend.geometry.measures import normals_and_areas
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Floats
from citymend.model.edits import PlaneCut
from citymend.model.shape import Polygon
from citymend.pipeline.editing.draft import MIN_AREA, Draft

# Metres within which a vertex is in the plane. A cut from a wall must not shave that wall, which
# may stray from its own plane by the validator's default tolerance.
_IN_PLANE = 0.01


def cut(draft: Draft, edit: PlaneCut, name: str) -> None:
    """Apply a cut. The opening is left to the repair, for which it is a flat hole."""
    a, b, c, keep = draft.local([*edit.plane, edit.keep])
    normal = np.cross(b - a, c - a)
    if (size := np.linalg.norm(normal)) < MIN_AREA or abs((keep - a) @ normal) < _IN_PLANE * size:
        draft.notes.append(f"{name} was not made: its points give no plane with a side to keep.")
        return
    normal *= -np.sign((keep - a) @ normal) / size
    heights = (draft.points - a) @ normal
    if not ((heights > _IN_PLANE).any() and (heights < -_IN_PLANE).any()):
        draft.notes.append(f"{name} was not made: its plane does not pass through the building.")
        return
    clip(draft, a, normal)
    draft.limits.append((a, normal, name))
    draft.actions.append("cut it by a plane")


def clip(draft: Draft, point: Floats, normal: Floats) -> None:
    """Remove all that lies on the side of a plane to which its unit normal points."""
    for number, polygon in list(draft.polygons.items()):
        heights = [(ring - point) @ normal for ring in polygon.rings]
        heights = [np.where(np.abs(each) > _IN_PLANE, each, 0.0) for each in heights]
        if not heights or not (heights[0] < 0).any():
            # A polygon in the plane stays if it bounds the side that is kept.
            if not heights or heights[0].any() or not _faces(polygon, normal):
                del draft.polygons[number]
        elif (heights[0] > 0).any():
            pairs = zip(polygon.rings, heights, strict=True)
            draft.redraw(number, [_clipped(draft, r, h) for r, h in pairs if (h < 0).any()])


def _faces(polygon: Polygon, direction: Floats) -> bool:
    normals, areas = normals_and_areas(*triangulate([polygon])[:2])
    return bool(areas @ normals @ direction > 0)


def _clipped(draft: Draft, ring: Floats, heights: Floats) -> Floats:
    """The part of a ring at heights up to 0. Pieces stay joined by edges that cancel."""
    points = []
    for i in range(len(ring)):
        if heights[i - 1] * heights[i] < 0:
            # From the same end, so that the neighbour gets the very same point.
            low, high = (i, i - 1) if heights[i] < 0 else (i - 1, i)
            share = heights[low] / (heights[low] - heights[high])
            points.append(draft.frame.snap(ring[low] + share * (ring[high] - ring[low])))
        if heights[i] <= 0:
            points.append(ring[i])
    return np.array(points)
