"""The input that no solid holds, such as roof overhangs, as polygons beside the solid."""

import numpy as np

from citymend.geometry.measures import normals_and_areas
from citymend.repair.finish.adjacency import twins
from citymend.repair.finish.corners import needless_vertices
from citymend.repair.finish.regions import WHOLE, Merger, Region
from citymend.repair.finish.surface import Surface
from citymend.repair.finish.tidying import side_lengths
from citymend.repair.original import Original

NARROWEST = 0.005  # metres of mean width under which a sheet is a shaving, and is dropped


def sheet_regions(surface: Surface, original: Original, planarity: float) -> list[Region]:
    """The sheets, each looking the way that its input polygon does."""
    if not len(surface.sheets):
        return []
    vertices, sources = surface.vertices, surface.sheet_sources
    normals = normals_and_areas(vertices, surface.sheets)[0]
    backward = (normals * original.normals[sources]).sum(axis=1) < 0
    triangles = np.where(backward[:, None], surface.sheets[:, ::-1], surface.sheets)
    merger = Merger(vertices, triangles, twins(triangles, sources), sources, planarity)
    lengths = side_lengths(vertices, triangles).ravel()
    points = [(x, y, z) for x, y, z in vertices.tolist()]
    result = []
    for region in merger.regions([WHOLE] * len(triangles)):
        if 2 * region.area > NARROWEST * lengths[region.rim].sum():
            needless = needless_vertices(points, [region], original, set())
            region.loops = [[v for v in loop if v not in needless] for loop in region.loops]
            result.append(region)
    return result
