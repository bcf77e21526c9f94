"""Cut open surfaces apart where they are not a manifold (Zhao et al. 2014, section 3.2.1).

Two faces stay stitched at each non-manifold edge. A file has no topology but its coordinates, so
the others are cut off and trimmed back in their own planes, which leaves a narrow gap.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from citymend.geometry.measures import sides
from citymend.geometry.noding import unique_edges, with_points
from citymend.geometry.planes import fit_plane, plane_axes
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.frame import FINE_STEP, Frame
from citymend.pipeline.extract.regions import Region

Contacts = dict[int, set[tuple[int, ...]]]  # by region: edges as two vertices, and single vertices


def nonmanifold_contacts(regions: Sequence[Region], triangles: Ints, in_shell: Bools) -> Contacts:
    """Find where each region has to let go of the others.

    That is at a non-manifold edge, or where a corner touches the inside of a face. A closed shell
    has the first right to stay, then a region that runs through the place, then the largest.

    Args:
        in_shell: (m,) whether each triangle is part of a closed outer shell.
    """
    edges, which = unique_edges(sides(triangles))
    crowded = (np.bincount(which) > 2)[which].tolist()
    closed = [in_shell[region.triangles[0]] for region in regions]
    at_edge: dict[int, Counter[int]] = defaultdict(Counter)
    at_vertex: dict[int, Counter[int]] = defaultdict(Counter)
    for index, region in enumerate(regions):
        for half in (3 * t + k for t in region.triangles for k in range(3)):
            if crowded[half]:
                at_edge[which[half]][index] += 1
        outline = {vertex for loop in region.loops for vertex in loop}
        for vertex in np.unique(triangles[region.triangles]).tolist():
            at_vertex[vertex][index] = 1 if vertex in outline else 2

    def losers(uses: Counter[int]) -> list[int]:
        """All but those that fill the two places. A region that runs through takes both."""
        ranked = sorted(uses, key=lambda i: (not closed[i], -uses[i], -regions[i].area))
        return ranked[1 if uses[ranked[0]] > 1 else 2 :]

    contacts: Contacts = defaultdict(set)
    for edge, uses in at_edge.items():
        for index in losers(uses):
            contacts[index].add(tuple(edges[edge].tolist()))
    on_edges = set(edges[list(at_edge)].ravel().tolist())
    for vertex, uses in at_vertex.items():
        if len(uses) > 1 and 2 in uses.values() and vertex not in on_edges:
            shell = {i for i in uses if closed[i]}
            inner = {i for i in shell or uses if uses[i] > 1}
            for index in uses.keys() - ({min(inner)} if inner else shell):
                contacts[index].add((vertex,))
    return contacts


def trimmed(
    region: Region, vertices: Floats, contacts: set[tuple[int, ...]], gap: float, frame: Frame
) -> list[tuple[Floats, ...]]:
    """The rings of each polygon that is left of a region, `gap` metres from its contacts."""
    if not contacts:
        return [tuple(vertices[loop] for loop in region.loops)]
    corners = vertices[[vertex for loop in region.loops for vertex in loop]]
    centre, normal, _ = fit_plane(vertices[region.loops[0]])
    axes = np.array([*plane_axes(normal), normal])

    def local(indices: Sequence[int]) -> Floats:
        return (vertices[list(indices)] - centre) @ axes.T

    def lifted(ring: shapely.LinearRing) -> Floats:
        points = np.nan_to_num(shapely.get_coordinates(ring, include_z=True)[:-1]) @ axes + centre
        known, indices = with_points(corners, points, FINE_STEP)
        return np.vstack([corners, frame.snap(known[len(corners) :])])[indices]

    outer, *inner = map(local, region.loops)
    places = [local(contact)[:, :2] for contact in sorted(contacts)]
    lines = shapely.line_merge(shapely.MultiLineString([p for p in places if len(p) == 2]))
    touched = [*shapely.get_parts(lines), *(shapely.Point(p[0]) for p in places if len(p) == 1)]
    strips = shapely.buffer(touched, gap, cap_style="square", join_style="mitre")
    face = shapely.make_valid(shapely.Polygon(outer, inner), method="structure")
    left = shapely.get_parts(shapely.orient_polygons(face.difference(shapely.union_all(strips))))
    return [tuple(map(lifted, shapely.get_rings(part))) for part in left if part.area]
