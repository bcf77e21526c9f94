"""Find the walls that units share, over all the files of a run, with the triangles on disk."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from citymend.formats.scratch import database
from citymend.geometry.compiling import preparing
from citymend.model.arrays import Floats, Ints
from citymend.model.measures import PARTY_WALL_GAP, Measures
from citymend.runs.processes.worker import keep_alive
from citymend.runs.workers import WorkerLost, Workers, wait_for

# Whether the triangles face outward; and as doubles the frame's origin and axes, then the corners.
Packed = tuple[bool, bytes]
Batch = list[tuple[int, list[int]]]  # units' numbers, each with those of its neighbours


class Contacts(NamedTuple):
    """Where a unit lies against others.

    Attributes:
        areas: (m,) the shared square metres of each of its triangles.
        patches: as `shared_patches` gives them, if they were asked for.
    """

    areas: Floats
    patches: tuple[Floats, Ints] | None


_BATCH_BYTES = 2_000_000  # of triangles in one call: tens of milliseconds of work
_BATCH_UNITS = 2_000  # in one call, so that units with no neighbour do not pile up
_NEAR = """
    select b.number from boxes a cross join boxes b where a.number = ? and b.number != a.number
    and b.x0 <= a.x1 and b.x1 >= a.x0 and b.y0 <= a.y1 and b.y1 >= a.y0
    and b.z0 <= a.z1 and b.z1 >= a.z0 and b.lod0 <= a.lod1 and b.lod1 >= a.lod0 order by 1
"""


class Neighbours:
    """The units' triangles, with an R-tree of their boxes on the map in which LoD is an axis."""

    def __init__(self) -> None:
        self._table = database(
            "create table triangles(number integer primary key, oriented, measured, numbers);"
            "create virtual table boxes using rtree(number, x0, x1, y0, y1, z0, z1, lod0, lod1);"
        )
        self._lods: dict[str, int] = {}
        self._count = 0

    def add(self, lod: str, measures: Measures | None) -> None:
        """Add the next unit. The frames of all must be on one map."""
        number, self._count = self._count, self._count + 1
        if measures is None or not len(measures.corners):
            return
        frame, (low, high) = measures.frame, measures.box
        middle, half = frame.to_file((low + high) / 2), (high - low + PARTY_WALL_GAP) / 2
        half = half if frame.shifts else half @ np.abs(np.linalg.inv(frame.axes))
        spans = zip((middle - half).tolist(), (middle + half).tolist(), strict=True)
        level = self._lods.setdefault(lod.removesuffix(".0"), len(self._lods))
        box = number, *(end for span in spans for end in span), level, level
        self._table.execute("insert into boxes values (?,?,?,?,?,?,?,?,?)", box)
        numbers = b"".join(a.tobytes() for a in (frame.origin, frame.axes, measures.corners))
        row = number, measures.oriented, bool(measures.totals), numbers
        self._table.execute("insert into triangles values (?,?,?,?)", row)

    def contacts(
        self, workers: Workers, patches: bool
    ) -> Generator[Contacts | WorkerLost | None, None, None]:
        """For each unit in turn, its contacts; None if it has no neighbour or no measures."""
        pending: deque[tuple[Batch, Future[dict[int, Contacts]]]] = deque()

        def results() -> list[Contacts | WorkerLost | None]:
            batch, future = pending.popleft()
            try:
                found = wait_for(future)
            except WorkerLost as lost:
                return [lost if near else None for _, near in batch]
            return [found.get(number) for number, _ in batch]

        try:
            for batch, triangles in self._batches():
                pending.append((batch, workers.submit(_contacts, batch, triangles, patches)))
                if len(pending) > workers.jobs:
                    yield from results()
            while pending:
                yield from results()
        finally:
            for _, future in pending:
                future.cancel()

    def close(self) -> None:
        self._table.close()

    def _batches(self) -> Iterator[tuple[Batch, dict[int, Packed]]]:
        run = self._table.execute
        batch: Batch = []
        triangles, size = dict[int, Packed](), 0
        for number in range(self._count):
            measured = run("select measured from triangles where number = ?", (number,)).fetchone()
            near = [other for (other,) in run(_NEAR, (number,))] if measured == (1,) else []
            batch.append((number, near))
            for needed in {number, *near} - triangles.keys() if near else ():
                query = "select oriented, numbers from triangles where number = ?"
                triangles[needed] = run(query, (needed,)).fetchone()
                size += len(triangles[needed][1])
            if size > _BATCH_BYTES or len(batch) >= _BATCH_UNITS or number + 1 == self._count:
                yield batch, triangles
                batch, triangles, size = [], {}, 0


def _contacts(batch: Batch, triangles: dict[int, Packed], patches: bool) -> dict[int, Contacts]:
    """Run it in a worker."""
    with preparing("loading"):
        from citymend.analysis.shared_walls import shared_areas, shared_patches

    frames, offsets = {}, {}
    for number, (_, numbers) in triangles.items():
        values = np.frombuffer(numbers).reshape(-1, 3)
        frames[number] = values[0], values[1:4]
        offsets[number] = values[4:] @ np.linalg.inv(values[1:4])  # on the map, from the origin
    found = {}
    for number, near in (each for each in batch if each[1]):
        keep_alive(None)
        origin, axes = frames[number]
        own, *others = (
            ((offsets[n] + (frames[n][0] - origin)) @ axes).reshape(-1, 3, 3)
            for n in (number, *near)
        )
        around = [(theirs, bool(triangles[n][0])) for theirs, n in zip(others, near, strict=True)]
        drawn = shared_patches(own, around) if patches else None
        found[number] = Contacts(shared_areas(own, around), drawn)
    return found
