"""Dividing a mesh into buildings, and a building into solids, where the file does not say."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from citymend.formats.meshes.mesh import Face
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Polygon, Shape

_APART = 0.1  # metres in plan between the boxes of separate buildings
Edge = tuple[int, int]


def components(count: int, pairs: Iterable[tuple[int, int]]) -> list[int]:
    """For each of `count` things, a number that is equal for those that a chain of pairs joins."""
    from scipy.sparse import coo_array, csgraph

    first, second = np.fromiter(pairs, (int, 2)).T
    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return csgraph.connected_components(graph, directed=False)[1].tolist()


def places_of(points: Floats) -> list[int]:
    """For (n, 3) points, a number that is equal for equal points."""
    return np.unique(points + 0.0, axis=0, return_inverse=True)[1].ravel().tolist()


def by_groups(faces: Sequence[Face], points: Floats) -> list[int]:
    """A building's number for each face: its group, joined to those that continue its surface."""
    places = places_of(points)
    numbers: dict[str | None, int] = {}
    groups = [numbers.setdefault(face.group, len(numbers)) for face in faces]
    uses = Counter(
        (group, edge)
        for group, face in zip(groups, faces, strict=True)
        for edge in _edges([places[c] for c in face.corners if 0 <= c < len(places)])
    )
    rims: dict[Edge, int] = {}
    pairs = [(rims.setdefault(edge, group), group) for (group, edge), n in uses.items() if n % 2]
    joined = components(len(numbers), pairs)
    return [joined[group] for group in groups]


def by_plan(faces: Sequence[Face], points: Floats) -> list[int]:
    """A building's number for each face. Pieces belong together if their boxes meet in plan.

    Args:
        points: (n, 3) in metres, with z up.
    """
    import shapely

    sound = list(np.isfinite(points).sum(axis=1) == 3)
    places = places_of(np.nan_to_num(points))
    corners = [[c for c in face.corners if 0 <= c < len(sound) and sound[c]] for face in faces]
    pairs = ((places[ring[0]], places[c]) for ring in corners for c in ring[1:])
    piece = np.array(components(len(places), pairs), int)[places]
    used = np.array(sorted({c for ring in corners for c in ring}), int)
    names, owner = np.unique(piece[used], return_inverse=True)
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
    """One shell, unless the polygons are several closed shells that do not cross.

    Then each is a solid, or a void if it faces inwards within another.
    """
    whole = Shape(((tuple(polygons),),))
    rings = [polygon.rings[0] for polygon in polygons]
    points = np.concatenate(rings)
    places, at = places_of(points), 0
    users: dict[Edge, list[int]] = {}
    for index, ring in enumerate(rings):
        for edge in _edges(places[at : at + len(ring)]):
            users.setdefault(edge, []).append(index)
        at += len(ring)
    if not users or any(len(pair) != 2 for pair in users.values()):
        return whole
    shells: dict[int, list[Polygon]] = {}
    numbers = components(len(rings), ((a, b) for a, b in users.values()))
    for number, polygon in zip(numbers, polygons, strict=True):
        shells.setdefault(number, []).append(polygon)
    if len(shells) == 1 or len(shells) > 1000 or _cross(polygons, numbers):
        return whole
    solids: list[list[tuple[Polygon, ...]]] = []
    for shell in sorted(shells.values(), key=lambda shell: -abs(_volume(shell))):
        around = next(
            (solid for solid in solids if _encloses(solid[0], shell[0].rings[0][0])), None
        )
        if around is None:
            solids.append([tuple(shell)])
        elif _volume(shell) < 0:
            around.append(tuple(shell))
        else:
            return whole
    return Shape(tuple(tuple(solid) for solid in solids))


def _edges(ring: list[int]) -> list[Edge]:
    return [
        (min(a, b), max(a, b)) for a, b in zip(ring, ring[1:] + ring[:1], strict=True) if a != b
    ]


def _fans(shell: Sequence[Polygon]) -> Floats:
    """(m, 3, 3) triangles whose signed sum is the shell."""
    rings = [polygon.rings[0] for polygon in shell]
    fans = [ring[[0, n, n + 1]] for ring in rings for n in range(1, len(ring) - 1)]
    return np.reshape(fans, (-1, 3, 3))


def _volume(shell: Sequence[Polygon]) -> float:
    return float(np.linalg.det(_fans(shell)).sum() / 6)


def _encloses(shell: Sequence[Polygon], point: Floats) -> bool:
    """By the solid angle that the shell takes up."""
    rays = _fans(shell) - point
    rays /= np.linalg.norm(rays, axis=2, keepdims=True) + 1e-300
    spread = 1 + (rays * np.roll(rays, 1, axis=1)).sum(axis=(1, 2))
    return bool(abs(np.arctan2(np.linalg.det(rays), spread).sum()) > np.pi)


def _cross(polygons: list[Polygon], shells: list[int]) -> bool:
    from citymend.geometry.intersection import crossing_pairs  # loads numba
    from citymend.geometry.triangulation import triangulate

    points, triangles, owners = triangulate(polygons)
    unique, places = np.unique(points + 0.0, axis=0, return_inverse=True)
    pairs = np.array(shells)[owners[crossing_pairs(unique, places.ravel()[triangles])]]
    return bool((pairs[:, 0] != pairs[:, 1]).any())
