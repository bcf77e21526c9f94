"""The lower levels of detail: the shell with its roof shape, the block and the footprint."""

import numpy as np
import shapely

from citymend.bim.envelope.cells import EnvelopeCells, inside_cells, partition_of
from citymend.bim.envelope.surfaces import MapFrame
from citymend.geometry.containment import contains
from citymend.geometry.triangle_soup import area_vectors
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon, Shape
from citymend.pipeline.partition.kinetic.coplanarity import Coplanarity, group

_DETAIL = 0.5  # metres: LoD2 has no thinner part, and no shallower step in a wall or a roof
_STEP = 0.25  # metres between two parallel faces, up to which the smaller joins the larger
_PARALLEL = 0.9998  # the cosine of one degree
_MIN_PLANE = 0.5  # square metres in a plane, below which it is a reveal or the end of a rafter
_MIN_SHARE = 0.002  # of the surface; a plane with more stays however small the building is
_COPLANAR = 0.02  # metres
_MAX_CHANGE = 0.1  # of the volume by which the shell may be larger than the envelope
_OFF_EDGE = (1.3e-4, 3.1e-4, 0)  # metres; cells are often centred right under a ridge
_OUTLINE = 0.02  # metres: the footprint has no smaller feature


def shell_cells(polygons: list[Polygon], rooms: Floats, seconds: float) -> EnvelopeCells | None:
    """LoD2: partition the envelope's main planes, and keep the cells that it mostly fills.

    Area has a cost, so that eaves, canopies, parapets and balconies go.

    Args:
        rooms: (n, 3) points that have to stay inside. The result is None if they do not.
    """
    points, triangles, _ = triangulate(polygons)
    main = _on_main_planes(points[triangles])
    partition = partition_of(main, _COPLANAR / 10, 2 * _DETAIL, np.inf, 0, seconds)
    cells, volumes, centres = partition.pyramids
    centres = (centres + partition.centres[cells]) / 2  # away from the steps that were levelled
    full = np.bincount(cells, volumes * contains(points, triangles, centres + _OFF_EDGE))
    costs = np.column_stack([full, partition.volumes - full])
    vital = np.isin(np.arange(len(partition)), [partition.locate(room) for room in rooms])
    inside = inside_cells(
        partition, costs, np.full(len(partition.areas), _DETAIL / 2), vital * 1, vital
    )
    if (vital & ~inside).any() or costs[inside, 1].sum() > _MAX_CHANGE * full.sum():
        return None
    return EnvelopeCells(partition, inside, np.zeros(len(partition.areas), int), inside)


def _on_main_planes(corners: Floats) -> Floats:
    """(m, 3, 3) triangles, moved onto a larger parallel plane nearby, and without small planes."""
    vectors = area_vectors(corners)
    areas = np.linalg.norm(vectors, axis=1)
    planes, plane_of = group(corners, np.arange(len(corners)), Coplanarity(_COPLANAR))
    flat = plane_of >= 0
    corners, vectors, areas, plane_of = corners[flat], vectors[flat], areas[flat], plane_of[flat]
    sides = 2 * plane_of + ((vectors * planes[plane_of, :3]).sum(axis=1) < 0)
    sizes, left, moved = np.bincount(sides, areas), np.ones(len(corners), bool), []
    least = min(_MIN_PLANE, _MIN_SHARE * areas.sum())
    for side in np.argsort(-sizes, kind="stable").tolist():
        if sizes[side] < least or not left[sides == side].any():
            continue
        plane = planes[side // 2] * (-1 if side % 2 else 1)
        heights = corners @ plane[:3] + plane[3]
        near = (vectors @ plane[:3] > _PARALLEL * areas) & (np.abs(heights).max(axis=1) < _STEP)
        near = left & (near | (sides == side))
        moved.append(corners[near] - heights[near, :, None] * plane[:3])
        left &= ~near
    return np.concatenate(moved)


def outline_of(polygons: list[Polygon]) -> list[shapely.Polygon]:
    """The anticlockwise outlines of a solid as it is seen from above, the largest first."""
    points, triangles, _ = triangulate(polygons)
    flat = shapely.polygons(points[triangles][..., :2])
    whole = shapely.union_all(flat[shapely.area(flat) > 0], grid_size=1e-6)
    for distance in (_OUTLINE, -2 * _OUTLINE, _OUTLINE):  # this leaves no slit and no pinch
        whole = whole.buffer(distance, join_style="mitre")
    parts = shapely.get_parts(shapely.orient_polygons(whole.simplify(_OUTLINE / 2)))
    return sorted(parts, key=lambda part: -part.area)


def _level(outline: shapely.Polygon, height: float) -> Polygon:
    rings = (np.array(ring.coords)[:-1] for ring in shapely.get_rings(outline))
    return Polygon(tuple(np.column_stack([ring, np.full(len(ring), height)]) for ring in rings))


def footprint(outlines: list[shapely.Polygon], height: float, to_map: MapFrame) -> Shape:
    """LoD0: the outlines at one height."""
    return Shape(surfaces=tuple(to_map.polygon(_level(part, height)) for part in outlines))


def block(outlines: list[shapely.Polygon], bottom: float, top: float, to_map: MapFrame) -> Shape:
    """LoD1: the outlines extruded from one height to another."""
    solids = []
    for outline in outlines:
        floor, roof = (to_map.polygon(_level(outline, height)) for height in (bottom, top))
        walls = (
            Polygon((np.array([low[k - 1], low[k], high[k], high[k - 1]]),))
            for low, high in zip(floor.rings, roof.rings, strict=True)
            for k in range(len(low))
        )
        solids.append(((floor.flipped(), roof, *walls),))
    return Shape(tuple(solids))
