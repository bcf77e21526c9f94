"""The welded and triangulated polygons on which the checks work."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from citymend.geometry.jit import jit
from citymend.geometry.measures import cone_volumes, normals_and_areas
from citymend.geometry.planes import plane_axes
from citymend.geometry.triangulation import flatten, pack, triangulate_flat
from citymend.geometry.welding import weld
from citymend.model.arrays import Bools, Floats, Ints, as_point
from citymend.model.shape import Polygon


@dataclass(slots=True, eq=False)
class PolygonMesh:
    """One shell or set of surfaces. A *corner* is one use of a vertex by a ring.

    Repeats of a point are left out, and a ring that has fewer than three left is empty, so the
    later checks can go on past those errors.

    Attributes:
        first: the index of the first polygon in `Shape.polygons`.
        vertices: (n, 3) the ring points as given; `given_rings` (r + 1,) where each starts.
        repeats: (r,) for each ring a point that repeats the one before it, or -1.
        rings: (r + 1,) where each ring's corners start; `polygons` (p + 1,) where each
            polygon's rings start.
        corners: (c,) each corner's vertex; `points` (c, 3) its position; `flat` (c, 2) that
            position in the polygon's plane; `owners` (c,) its polygon.
        following: (c,) the next corner along the polygon's boundary.
        planes: (p, 7) each polygon's centre, normal, and the farthest distance from that plane.
        triangles: (m, 3) corners; `triangle_owners` (m,) their polygons.
        areas: (p,) each polygon's area; `volumes` (p,) the signed volume of the cone over it.
        usable: (p,) whether the polygon's triangles can be trusted. A failed check clears it.
    """

    first: int
    vertices: Floats
    given_rings: Ints
    repeats: Ints
    rings: Ints
    polygons: Ints
    corners: Ints
    points: Floats
    flat: Floats
    owners: Ints
    following: Ints
    planes: Floats
    triangles: Ints
    triangle_owners: Ints
    areas: Floats
    volumes: Floats
    usable: Bools

    def corners_of(self, ring: int) -> slice:
        """A ring's corners."""
        return slice(self.rings[ring], self.rings[ring + 1])

    def rings_of(self, polygon: int) -> range:
        """A polygon's rings, the exterior first."""
        return range(self.polygons[polygon], self.polygons[polygon + 1])

    def plane_of(self, polygon: int) -> tuple[Floats, Floats]:
        """The (3,) origin and (2, 3) axes in space of a polygon's `flat` coordinates."""
        return self.planes[polygon, :3], np.array(plane_axes(as_point(self.planes[polygon, 3:6])))

    def outline(self, ring: int) -> list[list[float]]:
        """A ring as a closed path."""
        points = self.points[self.corners_of(ring)].tolist()
        return points + points[:1]

    def place_on(self, polygon: int) -> list[float]:
        """A point on a polygon: the middle of its middle triangle."""
        start, end = self.triangle_owners.searchsorted((polygon, polygon + 1)).tolist()
        if start == end:
            return self.planes[polygon, :3].tolist()
        return (self.points[self.triangles[(start + end) // 2]].sum(axis=0) / 3).tolist()

    @property
    def indices(self) -> range:
        """The polygons' indices in `Shape.polygons`."""
        return range(self.first, self.first + len(self.planes))


def mesh_of(polygons: Sequence[Polygon], first: int, snap: float) -> PolygonMesh:
    """Weld and triangulate polygons whose coordinates are finite."""
    vertices, given, starts = pack(polygons)
    repeats, rings, corners, owners, following = link_corners(weld(vertices, snap), given, starts)
    points = vertices.take(corners, axis=0)
    flat, planes = flatten(points, rings, starts)
    triangles, triangle_owners = triangulate_flat(flat, rings, starts)
    measures = normals_and_areas(points, triangles)[1], cone_volumes(points - points[:1], triangles)
    areas, volumes = (np.bincount(triangle_owners, m, len(planes)).astype(float) for m in measures)
    usable = np.ones(len(areas), np.bool_)
    return PolygonMesh(
        *(first, vertices, given, repeats, rings, starts, corners, points, flat, owners),
        *(following, planes, triangles, triangle_owners, areas, volumes, usable),
    )


@jit
def link_corners(welded: Ints, given: Ints, polygons: Ints) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Link welded points into rings: gives `repeats`, `rings`, `corners`, `owners`, `following`."""
    repeats = np.empty(len(given) - 1, np.int64)
    rings = np.empty(len(given), np.int64)
    corners = np.empty(len(welded), np.int64)
    owners = np.empty(len(welded), np.int64)
    following = np.empty(len(welded), np.int64)
    count = rings[0] = 0
    for p in range(len(polygons) - 1):
        for ring in range(polygons[p], polygons[p + 1]):
            start, end = given[ring], given[ring + 1]
            repeats[ring] = -1
            for i in range(start, end):
                if welded[i] == welded[i - 1 if i > start else end - 1]:
                    repeats[ring] = i
                else:
                    corners[count], owners[count], following[count] = welded[i], p, count + 1
                    count += 1
            if count - rings[ring] < 3:
                count = rings[ring]
            else:
                following[count - 1] = rings[ring]
            rings[ring + 1] = count
    return repeats, rings, corners[:count], owners[:count], following[:count]
