"""The input of a repair, triangulated and indexed for the stages that compare with it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from citymend.geometry.containment import contains
from citymend.geometry.delaunay import fill
from citymend.geometry.grouping import filled
from citymend.geometry.jit import jit, lean
from citymend.geometry.measures import normals_and_areas
from citymend.geometry.noding import node
from citymend.geometry.planes import plane_axes
from citymend.geometry.triangulation import Packed, flatten, pack, triangulate, triangulate_flat
from citymend.geometry.welding import merge
from citymend.model.arrays import Bools, Floats, Ints, as_point
from citymend.model.frame import FINE_STEP
from citymend.model.shape import Polygon, Shape
from citymend.model.unit import Unit
from citymend.pipeline.parameters import AREA_MISMATCH, AREA_MISMATCH_SHARE, MAX_FACET_BEND
from citymend.pipeline.prepare.facets import odd_edges, ring_edges
from citymend.pipeline.prepare.other_parts import OtherParts
from citymend.pipeline.prepare.scene import Scene, scene_of


class Original:
    """A unit's polygons with their triangles. All the methods that are tried on it share one.

    Attributes:
        packed: the polygons as flat arrays.
        as_given: the (k, 3) triangles of their ring points, and (p + 1,) where each one's start.
        vertices: (n, 3).
        triangles: (m, 3), with `owners`, the (m,) index of each one's polygon. Rings that cross
            are read by the even-odd rule.
    """

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.polygons: Sequence[Polygon] = unit.shape.polygons
        self.packed = pack(self.polygons)
        flat, self._planes, triangles, owners, starts, crossed = _triangulated(self.packed)
        self.as_given = triangles, starts
        self.vertices, self.triangles, self.owners = _with_even_odd_triangles(
            self.packed, flat, self._planes, triangles, owners, crossed
        )

    @cached_property
    def scene(self) -> Scene:
        """The triangles, indexed for ray casting and distances. There must be at least one."""
        return scene_of(self.vertices, self.triangles)

    @cached_property
    def other_parts(self) -> OtherParts:
        """The parts of the same building that come near."""
        return OtherParts(self.unit, self.vertices)

    @cached_property
    def areas(self) -> Floats:
        """(p,) the area of each polygon."""
        return np.bincount(self.owners, self.scene.areas, len(self.polygons)).astype(
            float, copy=False
        )

    @cached_property
    def area(self) -> float:
        """The area of all the polygons."""
        return float(self.scene.areas.sum())

    @cached_property
    def normals(self) -> Floats:
        """(p, 3) each polygon's normal, scaled by its area."""
        normals, areas = normals_and_areas(self.vertices, self.triangles)
        sums = np.zeros((len(self.polygons), 3))
        np.add.at(sums, self.owners, normals * areas[:, None])
        return sums

    @property
    def bends(self) -> Floats:
        """(p,) metres by which each polygon strays from its plane."""
        return self._planes[:, 6]

    @cached_property
    def flat_pieces(self) -> int:
        """How many polygons there are, with each bent one counted by its triangles."""
        bent = self.bends > MAX_FACET_BEND
        return int((~bent).sum() + bent[self.owners].sum())

    @cached_property
    def of_void(self) -> Bools:
        """(p,) whether each polygon is in a shell that the input declares to be a void."""
        solids = self.unit.shape.solids
        inner = [n > 0 for solid in solids for n, shell in enumerate(solid) for _ in shell]
        return np.array(inner + [False] * len(self.unit.shape.surfaces))

    def in_void(self, points: Floats) -> Bools:
        """(k,) whether each point is in a shell that the input declares to be a void."""
        result = np.zeros(len(points), bool)
        for void in (shell for solid in self.unit.shape.solids for shell in solid[1:]):
            result |= contains(*triangulate(void)[:2], points)
        return result


def with_polygons(unit: Unit, polygons: Iterable[Polygon]) -> Unit:
    """The unit with these polygons as its geometry, each its own source, as if read from a file."""
    surfaces = tuple(replace(polygon, source=index) for index, polygon in enumerate(polygons))
    return replace(unit, shape=Shape(surfaces=surfaces))


@jit
def _triangulated(packed: Packed) -> tuple[Floats, Floats, Ints, Ints, Ints, Ints]:
    """Triangulate packed polygons.

    Returns:
        What `flatten` and `triangulate_flat` do, where each polygon's triangles start, and the
        polygons whose rings cross.
    """
    points, rings, polygons = packed
    flat, planes = flatten(points, rings, polygons)
    triangles, owners = triangulate_flat(flat, rings, polygons)
    starts, crossed, count = filled(len(polygons), 0), np.empty(len(planes), np.int64), 0
    for p in range(len(planes)):
        end = starts[p]
        while end < len(owners) and owners[end] == p:
            end += 1
        starts[p + 1] = end
        if _rings_cross(flat, rings[polygons[p] : polygons[p + 1] + 1], triangles[starts[p] : end]):
            crossed[count], count = p, count + 1
    return flat, planes, triangles, owners, starts, crossed[:count]


def _with_even_odd_triangles(
    packed: Packed, flat: Floats, planes: Floats, triangles: Ints, owners: Ints, crossed: Ints
) -> tuple[Floats, Ints, Ints]:
    """Triangulate the `crossed` polygons again, by the even-odd rule."""
    vertices, rings, starts = packed
    if not len(crossed):
        return vertices, triangles, owners
    all_edges = ring_edges(rings, starts)
    for index in crossed.tolist():
        edges = all_edges[all_edges[:, 2] == index]
        points, ends = merge(np.pad(flat[edges[:, :2].ravel()], ((0, 0), (0, 1))), FINE_STEP, 0)
        edges[:, :2] = ends.reshape(-1, 2)
        points, edges = node(points, edges, FINE_STEP, lambda crossings: crossings)
        points, edges = points[:, :2].copy(), odd_edges(edges)[:, :2].copy()
        made = len(vertices) + fill(points, edges, np.ones(len(edges), bool))
        axes = np.array(plane_axes(as_point(planes[index, 3:6])))
        vertices = np.vstack([vertices, points @ axes + planes[index, :3]])
        triangles = np.vstack([triangles[owners != index], made])
        owners = np.concatenate([owners[owners != index], np.full(len(made), index)])
    return vertices, triangles, owners


@lean
def _rings_cross(flat: Floats, rings: Ints, triangles: Ints) -> bool:
    """Whether one polygon's rings cross: its triangles then miss the area that they give."""
    wound = covered = 0.0
    for ring in range(len(rings) - 1):
        twice, before = 0.0, rings[ring + 1] - 1
        for i in range(rings[ring], rings[ring + 1]):
            twice += flat[before, 0] * flat[i, 1] - flat[before, 1] * flat[i, 0]
            before = i
        wound += abs(twice) / (2 if ring == 0 else -2)
    for t in range(len(triangles)):
        a, b, c = flat[triangles[t, 0]], flat[triangles[t, 1]], flat[triangles[t, 2]]
        covered += abs((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2
    return abs(covered - wound) > AREA_MISMATCH_SHARE * covered + AREA_MISMATCH
