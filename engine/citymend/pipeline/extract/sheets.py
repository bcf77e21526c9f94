"""The input that no solid holds, such as roof overhangs, as polygons beside the solid."""

import numpy as np

from citymend.geometry.measures import normals_and_areas, side_lengths
from citymend.model.shape import Polygon
from citymend.model.surface import Surface
from citymend.model.tolerances import Tolerances
from citymend.pipeline.extract.adjacency import twins
from citymend.pipeline.extract.collinear import needless_vertices
from citymend.pipeline.extract.region_growing import SINGLE, WHOLE
from citymend.pipeline.extract.regions import Merger, Region
from citymend.pipeline.prepare.original import Original
from citymend.validation.strict import strict_polygon_errors

NARROWEST = 0.005  # metres of mean width under which a sheet is a shaving, and is dropped


def sheet_regions(surface: Surface, original: Original, tolerances: Tolerances) -> list[Region]:
    """The sheets as valid polygons, each looking the way that its input polygon does."""
    if not len(surface.sheets):
        return []
    vertices, sources = surface.vertices, surface.sheet_sources
    normals = normals_and_areas(vertices, surface.sheets)[0]
    backward = (normals * original.normals[sources]).sum(axis=1) < 0
    triangles = np.where(backward[:, None], surface.sheets[:, ::-1], surface.sheets)
    merger = Merger(vertices, triangles, twins(triangles, sources), sources, tolerances.planarity)
    lengths = side_lengths(vertices, triangles).ravel()
    points = [(x, y, z) for x, y, z in vertices.tolist()]
    levels = [WHOLE] * len(triangles)
    for _ in range(SINGLE + 1):
        regions = merger.regions(levels)
        regions = [r for r in regions if 2 * r.area > NARROWEST * lengths[r.rim].sum()]
        for region in regions:
            needless = needless_vertices(points, [region], original, set())
            region.loops = [[v for v in loop if v not in needless] for loop in region.loops]
        polygons = [Polygon(tuple(vertices[loop] for loop in r.loops)) for r in regions]
        faults = strict_polygon_errors(polygons, original.unit.frame, tolerances)
        faulty = {i for fault in faults if len(fault.polygons) == 1 for i in fault.polygons}
        if not faulty:
            break
        for t in (t for index in faulty for t in regions[index].triangles):
            levels[t] = min(SINGLE, levels[t] + 1)
    return [region for index, region in enumerate(regions) if index not in faulty]
