"""A person's edits to polygons: ignored ones, closed holes and new labels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.triangulation import triangulate
from citymend.model import labels
from citymend.model.arrays import Floats, Ints
from citymend.model.edits import Edits, Relabel
from citymend.model.frame import Frame
from citymend.model.shape import Polygon, Shape
from citymend.model.unit import Unit
from citymend.pipeline.prepare.boundary_loops import boundary_edges, cycles, graph_of
from citymend.pipeline.prepare.decompose import decompose


def edited_polygons(unit: Unit, edits: Edits, tolerance: float) -> list[Polygon]:
    """The unit's polygons less the ignored ones, with one more for each hole to be closed."""
    polygons = unit.shape.polygons
    if edits.ignored:
        ignored = set(nearest_polygons(polygons, unit.frame.to_local(np.array(edits.ignored))))
        polygons = [p for index, p in enumerate(polygons) if index not in ignored]
    if edits.closed and polygons:
        pieces = decompose(polygons, unit.frame, tolerance)
        loops = cycles(graph_of(boundary_edges(pieces.triangles).tolist()))
        rings = [pieces.vertices[loop] for loop in loops]
        if rings:
            edges = np.vstack([np.stack([r, r, np.roll(r, 1, axis=0)], axis=1) for r in rings])
            owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
            found = nearest(tree_of(edges), unit.frame.to_local(np.array(edits.closed)), np.inf)[0]
            polygons += [Polygon((rings[index],)) for index in np.unique(owners[found])]
    return polygons


def nearest_polygons(polygons: Sequence[Polygon], points: Floats) -> list[int]:
    """The index of the polygon that is nearest to each of (k, 3) points; none if none has area."""
    vertices, triangles, owners = triangulate(polygons)
    if not len(triangles):
        return []
    return owners[nearest(tree_of(vertices[triangles]), points, np.inf)[0]].tolist()


def tiers_of(polygons: Sequence[Polygon], unit: Unit) -> Ints:
    """Which polygons stay where they overlap: openings, then labelled ones, then a solid's own."""
    in_solids = len(unit.shape.boundary)

    def tier(polygon: Polygon) -> int:
        if polygon.label in labels.OPENINGS:
            return 0
        loose = polygon.source is None or polygon.source >= in_solids
        return 1 + 2 * (polygon.label is None) + loose

    return np.array([tier(polygon) for polygon in polygons], np.int64)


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
