"""Stand a unit on a given ground height."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely

from citymend.geometry.measures import centroids, normals_and_areas
from citymend.geometry.rays import is_blocked, tree_of
from citymend.geometry.triangulation import triangulate
from citymend.model import labels
from citymend.model.arrays import Floats, Ints
from citymend.model.heights import local_height
from citymend.model.shape import Polygon
from citymend.pipeline.editing.cut import clip
from citymend.pipeline.editing.draft import MIN_AREA, Draft
from citymend.pipeline.prepare.boundary_loops import graph_of

_FLOOR_BAND = 0.05  # metres above the lowest vertex within which a polygon can be the floor
_OUTLINE_BAND = 0.05  # metres inside a floor's outline within which an edge stands on that outline
_DOWN = np.array([0.0, 0.0, -1.0])


def set_ground(draft: Draft, height: float) -> None:
    """Bring the floor to a height of the file, cut off what is lower, and drop walls to it.

    A wall drops from each open edge, but for those over the floor: they are holes in the roof.
    A unit with no floor gets one between those walls.
    """
    origin = draft.frame.snap(np.array([0.0, 0.0, local_height(draft.frame, height)]))
    level, before = origin[2], dict(draft.polygons)
    if not (draft.points[:, 2] > level + _FLOOR_BAND).any():
        draft.notes.append(f"The ground at {height:g} was not set: the building is not above it.")
        return
    floors = _floors(draft)
    feet = np.concatenate([np.empty((0, 3)), *(ring for p in floors for ring in p.rings)])

    def below(points: Floats) -> Floats:
        return draft.frame.snap(np.where(_DOWN < 0, level, points))

    def lowered(ring: Floats) -> Floats:
        on_floor = (np.linalg.norm(ring[:, None] - feet, axis=2) <= draft.weld).any(axis=1)
        on_floor &= ring[:, 2] > level + draft.weld
        return np.where(on_floor[:, None], below(ring), ring)

    draft.move(lowered)
    if (draft.points[:, 2] < level - draft.weld).any():
        clip(draft, origin, _DOWN)
    vertices, edges = draft.open_edges()
    inner = _plan_of(floors).buffer(-_OUTLINE_BAND)
    edges = edges[~shapely.contains_xy(inner, vertices[edges].mean(axis=1)[:, :2])]
    edges = edges[np.linalg.norm(np.ptp(vertices[edges], axis=1)[:, :2], axis=1) > draft.weld]
    roofed = _plan_of(list(draft.polygons.values()))
    tops = [vertices[run] for run in _straight_runs(vertices, edges, draft.weld)]
    for top in tops:
        ends = top[[-1, 0]]
        draft.add([np.vstack([top, below(ends[ends[:, 2] > level + draft.weld])])])
    if not floors:
        _add_floor(draft, [top[[0, -1], :2] for top in tops], roofed, level)
    draft.limits.append((origin, _DOWN, f"The ground at {height:g}"))
    if draft.polygons != before:
        draft.actions.append(f"set its ground to {height:g}")


def _plan_of(polygons: list[Polygon]) -> shapely.Geometry:
    vertices, triangles, _ = triangulate(polygons)
    pieces = shapely.polygons(vertices[triangles][:, :, :2])
    return shapely.union_all(pieces[shapely.area(pieces) > MIN_AREA])


def _straight_runs(vertices: Floats, edges: Ints, tolerance: float) -> Iterator[list[int]]:
    """Chain the edges that go on straight in plan, so that a gable becomes one wall."""
    graph = graph_of(edges.tolist())

    def goes_on(run: list[int], vertex: int) -> bool:
        offsets = vertices[[*run[1:], vertex], :2] - vertices[run[0], :2]
        x, y = offsets[-1] / (np.linalg.norm(offsets[-1]) or 1.0)
        along, across = (offsets @ [[x, -y], [y, x]]).T
        return bool(np.abs(across).max() < tolerance / 2 and 0 < along[-2] < along[-1])

    for run in edges.tolist():
        if run[1] not in graph[run[0]]:
            continue
        for _ in range(2):
            while ahead := [v for v in sorted(graph[run[-1]]) if goes_on(run, v)]:
                run.append(ahead[0])
            run.reverse()
        for a, b in pairwise(run):
            graph[a].discard(b)
            graph[b].discard(a)
        yield run


def _add_floor(draft: Draft, feet: list[Floats], roofed: shapely.Geometry, level: float) -> None:
    """Fill the regions between (2, 2) lines that have a roof: a courtyard has none."""
    lines = shapely.get_parts(shapely.union_all([shapely.LineString(foot) for foot in feet]))
    regions = shapely.get_parts(shapely.polygonize(lines))
    covered = [region for region in regions if roofed.intersection(region).area > region.area / 2]
    for floor in shapely.get_parts(shapely.union_all(covered)):
        rings = shapely.get_rings(shapely.geometry.polygon.orient(floor, -1))
        flat = (np.array(ring.coords[:-1]) for ring in rings)
        draft.add([draft.placed(np.insert(ring, 2, level, axis=1)) for ring in flat])


def _floors(draft: Draft) -> list[Polygon]:
    """The polygons that are labelled as ground, or lie lowest with some of the unit above them."""
    polygons, top = list(draft.polygons.values()), draft.points[:, 2].min() + _FLOOR_BAND
    vertices, triangles, owners = triangulate(polygons)
    if not len(triangles):
        return []
    above = centroids(vertices, triangles) - _FLOOR_BAND * _DOWN
    is_covered = is_blocked(tree_of(vertices[triangles]), above, (0.0, 0.0, 1.0))
    is_level = np.abs(normals_and_areas(vertices, triangles)[0][:, 2]) > np.sqrt(0.5)
    return [
        polygon
        for polygon in (polygons[i] for i in np.unique(owners[is_covered & is_level]))
        if polygon.label == labels.GROUND
        or (polygon.label != labels.ROOF and polygon.rings[0][:, 2].max() <= top)
    ]
