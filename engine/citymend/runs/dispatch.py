"""Feeding a stream of units to workers, and giving the outcomes back in the same order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Protocol

from citymend.formats.document import Fragment
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.runs.job import Job
from citymend.runs.retries import settle
from citymend.runs.tasks import Item, Task, families
from citymend.runs.workers import SPELL, CallGroup, Workers

Known = Callable[[Unit], Outcome | None]

# A task has about this many polygons: some tens of milliseconds, so that sending it costs little.
_TASK_SIZE = {"validate": 900, "repair": 200, "generalize": 1}
_UNIT_SIZE = 5  # what a unit costs besides its polygons
_AHEAD = 12_000  # polygons read ahead for each worker, so that a slow unit does not idle the others
_MOST_AHEAD = 400_000  # for all workers together
_FILES_AHEAD = 32


class Backend(Protocol):
    """Where tasks run."""

    @property
    def jobs(self) -> int:
        """How many run at a time."""

    def start(self, task: Task) -> Any:
        """A future of what `settle` gives, with `done()` and `result(timeout)`."""

    def close(self) -> None:
        """Drop the tasks that are left."""


class Local:
    """Runs tasks on this machine's workers. Closing it leaves the workers open."""

    def __init__(self, workers: Workers) -> None:
        self.jobs = workers.jobs
        self._calls = CallGroup(workers)
        self._threads = ThreadPoolExecutor(workers.jobs + 1, "citymend-tasks")

    def start(self, task: Task) -> Any:
        return self._threads.submit(settle, task, self._calls)

    def close(self) -> None:
        self._calls.cancel()
        self._threads.shutdown(cancel_futures=True)


@dataclass(slots=True)
class Building:
    """A building's units. `outcomes` is set once they are known."""

    units: list[Unit]
    outcomes: list[Outcome] | None = None

    @property
    def size(self) -> int:
        return sum(_UNIT_SIZE + len(unit.shape.polygons) for unit in self.units)


@dataclass(slots=True)
class Shipment:
    """A parcel. `buildings` is set, with their outcomes, unless no worker could do them."""

    parcel: Fragment
    buildings: list[Building] | None = None

    @property
    def size(self) -> int:
        return _UNIT_SIZE + self.parcel.size


@dataclass(frozen=True, slots=True)
class Mark:
    """Goes through `flow` in its place among the buildings.

    Attributes:
        ends: whether what came before should be sent off now: a file ends, or the input pauses.
    """

    value: Any
    ends: bool = False


Entry = Building | Shipment | Mark
WAITING = Mark(None)  # `flow` adds it now and then while a slow unit holds up the rest


def process_units(
    units: Iterable[Unit], job: Job, workers: Workers
) -> Generator[tuple[Unit, Outcome], None, None]:
    """Each unit with its outcome, in order. Closing the generator cancels the rest."""
    backend = Local(workers)
    try:
        for entry in flow(buildings_of(units), job, backend):
            if isinstance(entry, Building):
                yield from zip(entry.units, entry.outcomes or (), strict=True)
    finally:
        backend.close()


def buildings_of(units: Iterable[Unit], known: Known | None = None) -> Iterator[Building]:
    """Each building with its parts. It needs no work if all their outcomes are `known`."""
    for building in map(Building, families(units)):
        outcomes = list(filter(None, map(known, building.units))) if known else []
        if len(outcomes) == len(building.units):
            building.outcomes = outcomes
        yield building


def flow(
    entries: Iterable[Entry], job: Job, backend: Backend, all_shapes: bool = True
) -> Iterator[Entry]:
    """The same entries, with their outcomes. Only so many are held at a time.

    Shipments and buildings without outcomes must be parted by a mark that `ends`.
    """
    waiting: deque[_Batch] = deque()
    size = ends = 0
    for batch in _batches(entries, _TASK_SIZE[job.action]):
        batch.start(job, backend, all_shapes)
        waiting.append(batch)
        size, ends = size + batch.size, ends + batch.ends
        while waiting and (
            waiting[0].is_done()
            or ends > _FILES_AHEAD
            or (size > min(_AHEAD * backend.jobs, _MOST_AHEAD) and len(waiting) > 2 * backend.jobs)
        ):
            first = waiting.popleft()
            size, ends = size - first.size, ends - first.ends
            yield from first.finish()
    while waiting:
        yield from waiting.popleft().finish()


@dataclass(slots=True)
class _Batch:
    entries: list[Entry] = field(default_factory=list)
    open: list[Building] = field(default_factory=list)
    shipments: list[Shipment] = field(default_factory=list)
    size: int = 0
    ends: bool = False
    future: Any = None

    def start(self, job: Job, backend: Backend, all_shapes: bool) -> None:
        if self.open or self.shipments:
            items = [[Item(u, *job.steering(u)) for u in each.units] for each in self.open]
            parcels = [shipment.parcel for shipment in self.shipments]
            task = Task(job.action, job.options, job.as_declared, items, parcels, all_shapes)
            self.future = backend.start(task)

    def is_done(self) -> bool:
        return self.future is None or self.future.done()

    def finish(self) -> Iterator[Entry]:
        while self.future is not None:
            try:
                results = iter(self.future.result(SPELL))
            except TimeoutError:
                yield WAITING
                continue
            for building in self.open:
                building.outcomes = [next(results) for _ in building.units]
            for shipment, settled in zip(self.shipments, results, strict=True):
                if settled is not None:
                    shipment.buildings = [Building(*each) for each in settled]
            break
        yield from self.entries


def _batches(entries: Iterable[Entry], limit: int) -> Iterator[_Batch]:
    batch = _Batch()
    for entry in entries:
        batch.entries.append(entry)
        if isinstance(entry, Mark):
            batch.size, batch.ends = batch.size + 1, entry.ends
        else:
            batch.size += entry.size
            if isinstance(entry, Shipment):
                batch.shipments.append(entry)
            elif entry.outcomes is None:
                batch.open.append(entry)
        if batch.ends or batch.size >= limit or entry is WAITING:
            yield batch
            batch = _Batch()
    yield batch
