"""The volume range and guessed share of a result that has one reading, and needed no choice."""

from dataclasses import replace

import numpy as np

from citymend.geometry.measures import cone_volumes, normals_and_areas
from citymend.geometry.triangulation import triangulate
from citymend.model.outcome import Change, Outcome


def measured(outcome: Outcome) -> Outcome:
    """The outcome with the measures of its valid shape. One with no `change` gets an empty one."""
    assert outcome.shape is not None
    polygons = outcome.shape.boundary or outcome.shape.polygons
    vertices, triangles, owners = triangulate(polygons)
    areas = normals_and_areas(vertices, triangles)[1]
    is_new = np.array([polygon.source is None for polygon in polygons])[owners]
    change = outcome.change or Change(
        (), 0.0, 0.0, 0, 0.0, float(cone_volumes(vertices, triangles).sum())
    )
    return replace(
        outcome,
        change=change,
        volume_range=(round(change.volume, 6),) * 2,
        guessed_share=round(float(areas[is_new].sum() / areas.sum()), 6),
    )
