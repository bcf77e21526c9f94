"""Make polygons of the sheets: input that no solid can hold, such as roof overhangs."""

import numpy as np

from citymend.geometry.measures import normals_and_areas, side_lengths
from citymend.model.shape import Polygon
from citymend.model.surface import Surface
from citymend.model.tolerances import Tolerances
from citymend.pipeline.extract.adjacency import twins
from citymend.pipeline.extract.collinear import collinear_vertices
from citymend.pipeline.extract.region_growing import SINGLE
from citymend.pipeline.extract.regions import Merger, Region
from citymend.pipeline.parameters import MIN_SHEET_WIDTH
from citymend.pipeline.prepare.original import Original
from citymend.validation.strict import strict_polygon_errors


def sheet_regions(surface: Surface, original: Original, tolerances: Tolerances) -> list[Region]:
    """The sheets as valid polygons, each facing the way that its input polygon does."""
    if not len(surface.sheets):
        return []
    vertices, sources = surface.vertices, surface.sheet_sources
    normals = normals_and_areas(vertices, surface.sheets)[0]
    backward = (normals * original.normals[sources]).sum(axis=1) < 0
    triangles = np.where(backward[:, None], surface.sheets[:, ::-1], surface.sheets)
    merger = Merger(vertices, triangles, twins(triangles, sources), sources, tolerances.planarity)
    lengths = side_lengths(vertices, triangles).ravel()
    for _ in range(SINGLE + 1):
        regions = merger.regions()
        regions = [r for r in regions if 2 * r.area > MIN_SHEET_WIDTH * lengths[r.boundary].sum()]
        for region in regions:
            collinear = collinear_vertices(vertices, [region], original, set())
            region.loops = [[v for v in loop if v not in collinear] for loop in region.loops]
        polygons = [Polygon(tuple(vertices[loop] for loop in r.loops)) for r in regions]
        faults = strict_polygon_errors(polygons, original.unit.frame, tolerances)
        faulty = {i for fault in faults if len(fault.polygons) == 1 for i in fault.polygons}
        if not faulty:
            break
        merger.split(regions[index] for index in faulty)
    return [region for index, region in enumerate(regions) if index not in faulty]
