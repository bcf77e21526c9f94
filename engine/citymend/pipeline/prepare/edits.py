"""Find the polygons that a person's edits name by a place, and give them their labels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Floats
from citymend.model.edits import Relabel
from citymend.model.frame import Frame
from citymend.model.shape import Polygon, Shape


def nearest_polygons(polygons: Sequence[Polygon], points: Floats) -> list[int]:
    """The index of the polygon that is nearest to each of (k, 3) points; none if none has area."""
    vertices, triangles, owners = triangulate(polygons)
    if not len(triangles):
        return []
    return owners[nearest(tree_of(vertices[triangles]), points, np.inf)[0]].tolist()


def relabelled(shape: Shape, frame: Frame, relabels: Sequence[Relabel]) -> Shape:
    """The shape with a person's labels. Of two for one polygon, the later wins."""
    if not relabels:
        return shape
    polygons = shape.polygons
    places = frame.to_local(np.array([relabel.place for relabel in relabels]))
    for index, relabel in zip(nearest_polygons(polygons, places), relabels, strict=False):
        polygons[index] = replace(polygons[index], label=relabel.label)
    remaining = iter(polygons)
    return shape.mapped(lambda _: next(remaining))
