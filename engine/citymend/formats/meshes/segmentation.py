"""Mesh segmentation: faces into buildings, and a building's faces into solids and voids."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from citymend.formats.meshes.mesh import MeshFace, name_numbers
from citymend.geometry.containment import contains
from citymend.geometry.grouping import parts_of
from citymend.geometry.intersection import crossing_pairs
from citymend.geometry.measures import cone_volumes
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Polygon, Shape

_APART = 0.1  # metres in plan between separate buildings: wider than a crack in one
_MOST_SHELLS = 1000  # closed shells in a unit, past which the quadratic nesting test is skipped
_WALL = 0.1  # the sine of the angle, about 6 degrees, by which a wall may lean
Edge = tuple[int, int]


def point_numbers(points: Floats) -> list[int]:
    """Number (n, 3) points so that equal points have the same number."""
    return np.unique(points + 0.0, axis=0, return_inverse=True)[1].ravel().tolist()


def by_objects(faces: Sequence[MeshFace], points: Floats) -> list[int]:
    """Number each face's building. Each object is one, unless it is a piece of one.

    A piece has only walls, or no wall, as when an exporter makes an object of each face. It joins
    the objects whose surface it continues.

    Args:
        points: (n, 3) in metres, with z up.
    """
    numbers = name_numbers(face.owner for face in faces)
    objects = [numbers[face.owner] for face in faces]
    if len(numbers) == 1:
        return objects
    corners = [[c for c in face.corners if 0 <= c < len(points)] for face in faces]
    fans = [(n, r[0], *pair) for n, r in enumerate(corners) for pair in pairwise(r[1:])]
    face, a, b, c = np.array(fans, int).reshape(-1, 4).T
    normals = np.zeros((len(faces), 3))
    np.add.at(normals, face, np.cross(points[b] - points[a], points[c] - points[a]))
    slope, limit = np.abs(normals[:, 2]), _WALL * np.linalg.norm(normals, axis=1)
    walls, others = (np.bincount(objects, kind) > 0 for kind in (slope < limit, slope > limit))
    pieces = walls != others
    if pieces.all():
        return by_plan(faces, points)
    return (
        _joined(faces, np.nan_to_num(points), objects, pieces.tolist()) if pieces.any() else objects
    )


def by_groups(faces: Sequence[MeshFace], points: Floats) -> list[int]:
    """Number each face's building. Groups that share a boundary edge are one building."""
    numbers = name_numbers(face.group for face in faces)
    return _joined(faces, points, [numbers[face.group] for face in faces], [True] * len(numbers))


def _joined(
    faces: Sequence[MeshFace], points: Floats, groups: list[int], may_join: list[bool]
) -> list[int]:
    """Each face's group, after joining those that share a boundary edge if one of them may."""
    vertex_of = point_numbers(points)
    uses = Counter(
        (group, edge)
        for group, face in zip(groups, faces, strict=True)
        for edge in _edges([vertex_of[c] for c in face.corners if 0 <= c < len(vertex_of)])
    )
    boundary_edges: dict[Edge, int] = {}
    pairs = [
        (boundary_edges.setdefault(edge, group), group)
        for (group, edge), n in uses.items()
        if n % 2
    ]
    joined = parts_of(len(may_join), [(a, b) for a, b in pairs if may_join[a] or may_join[b]])
    return joined[groups].tolist()


def by_plan(faces: Sequence[MeshFace], points: Floats) -> list[int]:
    """Number each face's building. Components whose boxes meet in plan are one building.

    Args:
        points: (n, 3) in metres, with z up.
    """
    import shapely

    finite = list(np.isfinite(points).sum(axis=1) == 3)
    vertex_of = point_numbers(np.nan_to_num(points))
    corners = [[c for c in face.corners if 0 <= c < len(finite) and finite[c]] for face in faces]
    pairs = [(vertex_of[ring[0]], vertex_of[c]) for ring in corners for c in ring[1:]]
    component = parts_of(len(vertex_of), pairs)[vertex_of]
    used = np.array(sorted({c for ring in corners for c in ring}), int)
    names, owner = np.unique(component[used], return_inverse=True)
    low, high = np.full((len(names), 2), np.inf), np.full((len(names), 2), -np.inf)
    np.minimum.at(low, owner, points[used, :2])
    np.maximum.at(high, owner, points[used, :2])
    boxes = shapely.box(*(low - _APART / 2).T, *(high + _APART / 2).T)
    tree = shapely.STRtree(boxes)
    joined = np.arange(len(names))
    seen = np.zeros(len(names), bool)
    for start in range(len(names)):  # a flood, as all pairs could be too many to hold
        waiting = [] if seen[start] else [start]
        while waiting:
            near = tree.query(boxes[waiting.pop()])
            near = near[~seen[near]]
            seen[near], joined[near] = True, start
            waiting += near.tolist()
    building: Ints = np.full(len(points), -1)
    building[used] = joined[owner]
    return [int(building[ring[0]]) if ring else -1 for ring in corners]


def split_into_solids(polygons: list[Polygon]) -> Shape:
    """Group polygons into solids. They stay one shell unless they are closed and do not cross.

    Each closed shell is then a solid, or a void if it faces inwards within another.
    """
    whole = Shape(((tuple(polygons),),))
    rings = [polygon.rings[0] for polygon in polygons]
    points = np.concatenate(rings)
    vertex_of, at = point_numbers(points), 0
    users: dict[Edge, list[int]] = {}
    for index, ring in enumerate(rings):
        for edge in _edges(vertex_of[at : at + len(ring)]):
            users.setdefault(edge, []).append(index)
        at += len(ring)
    if not users or any(len(pair) != 2 for pair in users.values()):
        return whole
    shell_of = parts_of(len(rings), list(users.values()))
    count = int(shell_of.max()) + 1
    if not 1 < count <= _MOST_SHELLS:
        return whole
    points, triangles, owners = triangulate(polygons)
    points, welded = np.unique(points + 0.0, axis=0, return_inverse=True)
    triangles, owners = welded.ravel()[triangles], shell_of[owners]
    if np.diff(owners[crossing_pairs(points, triangles)]).any():
        return whole
    volumes = np.bincount(owners, cone_volumes(points, triangles), count)
    surfaces = [triangles[owners == shell] for shell in range(count)]
    solids: list[list[int]] = []
    for shell in np.argsort(-np.abs(volumes), kind="stable").tolist():
        probe = points[surfaces[shell][:1]].mean(axis=1)
        around = (s for s in solids if contains(points, surfaces[s[0]], probe).any())
        if (solid := next(around, None)) is None:
            solids.append([shell])
        elif volumes[shell] < 0:
            solid.append(shell)
        else:
            return whole
    shells = [tuple(polygons[n] for n in np.flatnonzero(shell_of == s)) for s in range(count)]
    return Shape(tuple(tuple(shells[shell] for shell in solid) for solid in solids))


def _edges(ring: list[int]) -> list[Edge]:
    return [
        (min(a, b), max(a, b)) for a, b in zip(ring, ring[1:] + ring[:1], strict=True) if a != b
    ]
