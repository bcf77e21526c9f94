"""Kinetic partitioning (Yu, Lafarge, Oesau and Hilaire 2022, section 4.2).

Every polygon grows in its plane at the same speed, so time is measured in metres. An event is the
arrival of a polygon at an edge of the arrangement, where its plane meets others. If another polygon
already runs through that edge, the two collide and the newcomer stops there. Otherwise it goes on.

When the queue is empty, each edge of each polygon lies within another polygon or on the box. No
cell then has a reflex edge, so all are convex. That rests on exact tests alone: the times, which
are floating point, only decide which of two polygons stops.
"""

from __future__ import annotations

import heapq
import time
from itertools import count

import numpy as np
import shapely

from citymend.geometry.grouping import parts_of
from citymend.model.arrays import Floats, Point
from citymend.pipeline.partition.cell_complex import BEYOND
from citymend.pipeline.partition.kinetic import exact
from citymend.pipeline.partition.kinetic.arrangement import Arrangement, Face, Key
from citymend.pipeline.partition.kinetic.kinetic_complex import KineticComplex
from citymend.pipeline.partition.kinetic.support_plane import SupportPlane
from citymend.pipeline.refusal import Refusal

_TOUCH = 1e-9  # metres by which a seed must reach into a cell to cut it


class TooLargeError(Refusal):
    """The partition cannot be finished within the time limit."""


def grow(
    supports: list[SupportPlane],
    low: Floats,
    high: Floats,
    passes: int = 0,
    seconds: float = np.inf,
) -> KineticComplex:
    """Grow the supports' polygons within a box until none can move.

    Args:
        supports: distinct planes, whose seeds lie within the box. Seeds may cross each other.
        low: (3,) the box's lower corner; `high` is the upper one.
        passes: how many collisions a polygon goes through before one stops it.
        seconds: the processor time that it may take.

    Raises:
        TooLargeError: if that time is not enough.
    """
    growth = _Growth(supports, low, high, seconds)
    growth.insert_seeds(passes)
    growth.run()
    return growth.partition()


class _Growth:
    def __init__(
        self, supports: list[SupportPlane], low: Floats, high: Floats, seconds: float
    ) -> None:
        self.supports = supports
        self.arrangement = Arrangement(
            [exact.quantize(support.equation) for support in supports], low, high
        )
        self.seeds = [shapely.geometrycollections(support.seeds or None) for support in supports]
        self.guides = [support.guide for support in supports]
        self.queue: list[tuple[float, int, int, Key]] = []
        self.order = count()
        self.now = 0.0
        self.seconds, self.deadline = seconds, time.thread_time() + seconds

    def _check_time(self) -> None:
        if time.thread_time() > self.deadline:
            raise TooLargeError(
                f"it is too large for the time limit: the kinetic partition of "
                f"{len(self.supports)} planes was not finished in {self.seconds:.0f} s"
            )

    def insert_seeds(self, passes: int) -> None:
        """Cut the arrangement until it holds every seed, and give the seeds their faces."""
        seeds = [
            (seed.area, plane, support.lift(shapely.get_coordinates(seed)[:-1]).tolist())
            for plane, support in enumerate(self.supports)
            for seed in support.seeds
        ]
        seeds.sort(key=lambda seed: -seed[0])
        stack = [(0, [(plane, ring) for _, plane, ring in seeds])]
        while stack:
            self._check_time()
            cell, held = stack.pop()
            if not held:
                continue
            plane = held[0][0]
            rest = [seed for seed in held if seed[0] != plane]
            section = self.arrangement.split(cell, plane)
            if section is None:
                stack.append((cell, rest))
                continue
            equation = self.arrangement.equations[plane]
            halves = [(other, _halves(ring, equation)) for other, ring in rest]
            for side, part in enumerate((section.back, section.front)):
                stack.append((part, [(other, two[side]) for other, two in halves if two[side]]))

        by_plane: list[list[Face]] = [[] for _ in self.arrangement.planes]
        for face in self.arrangement.faces:
            by_plane[face.plane].append(face)
        taken = [
            [f for f, far in zip(faces, self._distances(faces), strict=True) if far == 0]
            for faces in by_plane[: len(self.supports)]
            if faces
        ]
        for faces in (*taken, *by_plane[len(self.supports) :]):
            for face in faces:
                face.since, face.passes = 0.0, passes
        for faces in taken:
            if faces:
                self._schedule(faces[0].plane, [key for face in faces for key in face.edges()])
        self.arrangement.on_split = self._after_split

    def _distances(self, faces: list[Face]) -> list[float]:
        """When the polygon of these faces' plane would reach each of them."""
        points, plane = self.arrangement.points, faces[0].plane
        flat = self.supports[plane].flatten(np.array([points[v] for f in faces for v in f.ring]))
        owners = [i for i, face in enumerate(faces) for _ in face.ring]
        shapes = shapely.polygons(shapely.linearrings(flat, indices=owners))
        return shapely.distance(shapes, self.seeds[plane]).tolist()

    def _way_on(self, plane: int, key: Key) -> tuple[Face, Face | None, bool] | None:
        """How a polygon grows past an edge: from which face, to which, and if through another."""
        here = there = None
        others: list[int] = []
        blocked = False
        for face in self.arrangement.around[key]:
            if face.plane == plane:
                if face.since is None:
                    there = face
                elif here is None:
                    here = face
                else:
                    return None
            elif face.front == BEYOND:
                return None
            elif face.since is not None and (self.guides[plane] or not self.guides[face.plane]):
                blocked |= face.plane in others
                others.append(face.plane)
        if here is None or (blocked and not here.passes):
            return None
        return here, there, blocked

    def _schedule(self, plane: int, keys: list[Key]) -> None:
        keys = [key for key in keys if self._way_on(plane, key)]
        if not keys:
            return
        points = self.arrangement.points
        flat = self.supports[plane].flatten(np.array([(points[u], points[v]) for u, v in keys]))
        times = shapely.distance(shapely.linestrings(flat), self.seeds[plane]).tolist()
        for when, key in zip(times, keys, strict=True):
            heapq.heappush(self.queue, (when, next(self.order), plane, key))

    def _after_split(self, face: Face, part: Face) -> None:
        """A face was cut in two: give up the half that its polygon has not reached yet."""
        if face.since is None or face.front == BEYOND:
            return
        first, second = self._distances([face, part])
        later, when = (face, first) if first > second else (part, second)
        if when <= self.now:
            later.since = max(face.since, when)
            return
        later.since = None
        freed: dict[int, list[Key]] = {}
        for key in later.edges():
            for other in self.arrangement.around[key]:
                if other.since is not None and other.front != BEYOND:
                    freed.setdefault(other.plane, []).append(key)
        for plane, keys in freed.items():
            self._schedule(plane, keys)

    def run(self) -> None:
        """Work off the events in order of time."""
        while self.queue:
            when, _, plane, key = heapq.heappop(self.queue)
            if key not in self.arrangement.around:
                self._schedule(plane, list(self.arrangement.pieces(key)))
            elif way := self._way_on(plane, key):
                self._check_time()
                self.now = max(self.now, when)
                here, there, blocked = way
                there = there or self._enter(plane, key)
                there.since, there.passes = self.now, here.passes - blocked
                self._schedule(plane, there.edges())

    def _enter(self, plane: int, key: Key) -> Face:
        """Cut the one cell at this edge that the plane runs into."""
        cells = [cell for face in self.arrangement.around[key] for cell in (face.back, face.front)]
        beside = {
            c for f in self.arrangement.around[key] if f.plane == plane for c in (f.back, f.front)
        }
        for cell in dict.fromkeys(cells):
            if cell not in beside and (section := self.arrangement.split(cell, plane)):
                return section
        raise AssertionError("the cells around an edge do not close")

    def partition(self) -> KineticComplex:
        """Join the arrangement's cells across the faces that no polygon took."""
        arrangement = self.arrangement
        open_ = [(face.back, face.front) for face in arrangement.faces if face.since is None]
        cell_of = np.append(parts_of(len(arrangement.cells), open_), BEYOND)
        faces = sorted((f for f in arrangement.faces if f.since is not None), key=lambda f: f.plane)
        used, corners = np.unique([v for face in faces for v in face.ring], return_inverse=True)
        face_planes = np.array([face.plane for face in faces])
        return KineticComplex(
            supports=self.supports,
            planes=arrangement.planes,
            vertices=np.array(arrangement.points)[used],
            triples=np.array(arrangement.triples)[used],
            corners=corners,
            starts=np.cumsum([0, *(len(face.ring) for face in faces)]),
            face_planes=face_planes,
            normals=exact.equations(arrangement.planes)[face_planes, :3],
            face_cells=cell_of[np.array([(face.back, face.front) for face in faces])],
            face_times=np.array([face.since for face in faces]),
        )


def _halves(ring: list[Point], equation: list[float]) -> tuple[list[Point], list[Point]]:
    """The parts of a convex ring behind and in front of a plane."""
    a, b, c, d = equation
    heights = [a * x + b * y + c * z + d for x, y, z in ring]
    if max(heights) < _TOUCH:
        return ring, []
    if min(heights) > -_TOUCH:
        return [], ring
    behind: list[Point] = []
    ahead: list[Point] = []
    p, g = ring[-1], heights[-1]
    for q, h in zip(ring, heights, strict=True):
        if (g < 0) != (h < 0):
            s = g / (g - h)
            cut = p[0] + s * (q[0] - p[0]), p[1] + s * (q[1] - p[1]), p[2] + s * (q[2] - p[2])
            behind.append(cut)
            ahead.append(cut)
        (behind if h < 0 else ahead).append(q)
        p, g = q, h
    return behind, ahead
