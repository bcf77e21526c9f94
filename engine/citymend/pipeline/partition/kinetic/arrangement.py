"""The part of the arrangement of planes that the growing polygons have needed so far.

A full arrangement has cubically many cells. This one starts as one box, and a cell is cut by a
plane only when that plane's polygon enters it. It is always a conforming complex of convex cells:
faces meet in whole edges, and cells in whole faces.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product

from citymend.model.arrays import Floats, Point
from citymend.pipeline.partition.cell_complex import BEYOND
from citymend.pipeline.partition.kinetic import exact
from citymend.pipeline.partition.kinetic.exact import Plane, Rational

Key = tuple[int, int]  # an edge's vertices, the lower first


class Face:
    """A convex polygon between two cells, anticlockwise as seen from `front`.

    Attributes:
        since: when the plane's growing polygon took the face; None while it has not.
        passes: how many more polygons the front that took it may go through.
    """

    __slots__ = ("back", "front", "passes", "plane", "ring", "since")

    def __init__(self, ring: list[int], plane: int, back: int, front: int) -> None:
        self.ring, self.plane, self.back, self.front = ring, plane, back, front
        self.since: float | None = None
        self.passes = 0

    def edges(self) -> list[Key]:
        """The edges in ring order."""
        ring = self.ring
        pairs = zip(ring, ring[1:] + ring[:1], strict=True)
        return [(u, v) if u < v else (v, u) for u, v in pairs]


class Arrangement:
    """A box cut into convex cells.

    Attributes:
        planes: the given planes, then the six of the box, which face outward.
        points: each vertex, rounded; `rationals` has it exactly, and `triples` its three planes.
        around: the faces at each edge.
        cells: the faces of each cell.
        on_split: called with a face and the part that was just cut off it.
    """

    def __init__(self, planes: list[Plane], low: Floats, high: Floats) -> None:
        self.first_wall = len(planes)
        self.planes = [*planes, *_walls(low, high)]
        self.equations = exact.equations(self.planes).tolist()
        self.points: list[Point] = []
        self.rationals: list[Rational] = []
        self.triples: list[tuple[int, int, int]] = []
        self.around: dict[Key, list[Face]] = {}
        self.cells: list[list[Face]] = [[]]
        self.faces: list[Face] = []
        self.on_split: Callable[[Face, Face], None] | None = None
        self._lines: dict[Key, tuple[int, int]] = {}
        self._middles: dict[Key, int] = {}
        self._doubt = exact.doubt(float(max(abs(low).sum(), 1) + abs(high).sum()))
        self._build_box()

    def _build_box(self) -> None:
        first = self.first_wall
        for x, y, z in product((0, 1), repeat=3):
            self._add_vertex(first + x, first + 2 + y, first + 4 + z)
        rings = [0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]
        for offset, ring in enumerate(rings):
            self.cells[0].append(self._add_face(ring, first + offset, 0, BEYOND))
        self._lines = {key: (a.plane, b.plane) for key, (a, b) in self.around.items()}

    def _add_vertex(self, p: int, q: int, r: int) -> int:
        point = exact.meet(self.planes[p], self.planes[q], self.planes[r])
        self.rationals.append(point)
        self.points.append(exact.rounded(point))
        self.triples.append((p, q, r))
        return len(self.points) - 1

    def _add_face(self, ring: list[int], plane: int, back: int, front: int) -> Face:
        face = Face(ring, plane, back, front)
        self.faces.append(face)
        for key in face.edges():
            self.around.setdefault(key, []).append(face)
        return face

    def pieces(self, key: Key) -> Iterator[Key]:
        """The edges into which an edge has been cut; itself if it is still whole."""
        stack = [key]
        while stack:
            key = stack.pop()
            if key in self.around:
                yield key
            else:
                middle = self._middles[key]
                stack += (key[0], middle), (key[1], middle)

    def _sides(self, cell: int, plane: int) -> dict[int, int]:
        a, b, c, d = self.equations[plane]
        points, doubt, sides = self.points, self._doubt, {}
        for vertex in {v for face in self.cells[cell] for v in face.ring}:
            x, y, z = points[vertex]
            distance = a * x + b * y + c * z + d
            if distance > doubt:
                sides[vertex] = 1
            elif distance < -doubt:
                sides[vertex] = -1
            else:
                sides[vertex] = exact.side(self.planes[plane], self.rationals[vertex])
        return sides

    def split(self, cell: int, plane: int) -> Face | None:
        """Cut a cell by a plane, and give the new face; None if the plane misses its interior.

        The part behind the plane keeps the cell's number.
        """
        sides = self._sides(cell, plane)
        seen = set(sides.values())
        if 1 not in seen or -1 not in seen:
            return None
        behind, ahead, cut = [], [], []
        for face in self.cells[cell]:
            signs = [sides[v] for v in face.ring]
            if 1 not in signs:
                behind.append(face)
            elif -1 not in signs:
                ahead.append(face)
            else:
                part = self._split_face(face, plane, sides)
                other = face.front if face.back == cell else face.back
                if other != BEYOND:
                    self.cells[other].append(part)
                behind.append(face)
                ahead.append(part)
                cut.append((face, part))

        following = {}
        for face in behind:
            u = face.ring[-1]
            for v in face.ring:
                if not sides[u] and not sides[v]:
                    if face.back == cell:
                        following[v] = u
                    else:
                        following[u] = v
                u = v
        ring = [min(following)]
        while len(ring) < len(following):
            ring.append(following[ring[-1]])

        new = len(self.cells)
        for face in ahead:
            if face.back == cell:
                face.back = new
            else:
                face.front = new
        section = self._add_face(ring, plane, cell, new)
        self.cells[cell] = [*behind, section]
        self.cells.append([*ahead, section])
        if self.on_split:
            for face, part in cut:
                self.on_split(face, part)
        return section

    def _split_face(self, face: Face, plane: int, sides: dict[int, int]) -> Face:
        """Leave `face` with what lies behind the plane, and give the rest as a new face."""
        for u, v in face.edges():
            if sides[u] * sides[v] < 0:
                sides[self._split_edge((u, v), plane)] = 0
        ring = face.ring
        u, v = sorted(v for v in ring if not sides[v])
        face.ring = [v for v in ring if sides[v] <= 0]
        part = Face([v for v in ring if sides[v] >= 0], face.plane, face.back, face.front)
        part.since, part.passes = face.since, face.passes
        self.faces.append(part)
        self.around[u, v] = [face, part]
        self._lines[u, v] = face.plane, plane
        for key in part.edges():
            if key != (u, v):
                faces = self.around[key]
                faces[faces.index(face)] = part
        return part

    def _split_edge(self, key: Key, plane: int) -> int:
        u, v = key
        line, faces = self._lines.pop(key), self.around.pop(key)
        middle = self._middles[key] = self._add_vertex(*line, plane)
        for face in faces:
            ring = face.ring
            at = ring.index(u)
            ring.insert(at if ring[at - 1] == v else at + 1, middle)
        self.around[u, middle], self.around[v, middle] = faces, faces.copy()
        self._lines[u, middle] = self._lines[v, middle] = line
        return middle


def _walls(low: Floats, high: Floats) -> Iterator[Plane]:
    for axis in range(3):
        for sign, bound in ((-1, low[axis]), (1, high[axis])):
            a, b, c = (sign * exact.SCALE * (axis == k) for k in range(3))
            yield a, b, c, -sign * round(float(bound) * exact.SCALE)
