"""Send a stream of buildings to workers in batches, and yield the outcomes in the same order."""

from __future__ import annotations

import gc
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from citymend.formats.document import Fragment
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.runs.job import Job
from citymend.runs.retries import run_task
from citymend.runs.tasks import Task, WorkItem, group_by_building
from citymend.runs.workers import POLL_INTERVAL, Workers

Lookup = Callable[[Unit], Outcome | None]  # a unit's outcome, if it is known already

# Polygons in a task: some tens of milliseconds of work, so that sending it costs little.
_TASK_SIZE = {"validate": 900, "repair": 200, "generalize": 1}
_UNIT_OVERHEAD = 5  # what a unit costs besides its polygons, in polygons
_READ_AHEAD = 12_000  # polygons for each worker, so that a slow unit does not idle the others
_MAX_READ_AHEAD = 400_000  # polygons for all workers together, which bounds memory
_MAX_FILES_AHEAD = 32  # as each is open until it is written


class Backend(Protocol):
    """Where tasks run."""

    @property
    def jobs(self) -> int:
        """How many run at a time."""

    def start(self, task: Task) -> Any:
        """A future of what `run_task` gives, with `done()` and `result(timeout)`."""

    def close(self) -> None:
        """Drop the tasks that are left."""


class Pool(Protocol):
    """What a `LocalBackend` needs of `Workers`."""

    jobs: int

    def submit(self, function: Callable[..., Any], /, *args: Any) -> Future[Any]:
        """Queue a call."""


class LocalBackend:
    """Runs tasks on this machine's workers. Closing it leaves the workers open."""

    def __init__(self, workers: Pool) -> None:
        self._workers, self._closed = workers, False
        self._calls: set[Future[Any]] = set()
        self._threads = ThreadPoolExecutor(workers.jobs + 1, "citymend-tasks")

    @property
    def jobs(self) -> int:
        return self._workers.jobs

    def start(self, task: Task) -> Any:
        return self._threads.submit(run_task, task, self._call)

    def close(self) -> None:
        self._closed = True
        for call in self._calls.copy():
            call.cancel()
        self._threads.shutdown(cancel_futures=True)

    def _call(self, function: Callable[..., Any], *args: Any) -> Any:
        """As `Workers.run`, but `close` cancels it."""
        self._calls.add(call := self._workers.submit(function, *args))
        call.add_done_callback(self._calls.discard)
        if self._closed:
            call.cancel()
        return call.result()


@dataclass(slots=True)
class BuildingEntry:
    """A building's units. `outcomes` is set once they are known."""

    units: list[Unit]
    outcomes: list[Outcome] | None = None

    @property
    def size(self) -> int:
        return sum(_UNIT_OVERHEAD + len(unit.shape.polygons) for unit in self.units)


@dataclass(slots=True)
class FragmentEntry:
    """A fragment of a file. `buildings` is set, with outcomes, unless no worker could do them."""

    fragment: Fragment
    buildings: list[BuildingEntry] | None = None

    @property
    def size(self) -> int:
        return _UNIT_OVERHEAD + self.fragment.size


@dataclass(frozen=True, slots=True)
class Marker:
    """A value that passes through `dispatch` in its place among the buildings.

    Attributes:
        ends: whether what came before should be sent off now: a file ends, or the input pauses.
    """

    value: Any
    ends: bool = False


Entry = BuildingEntry | FragmentEntry | Marker
HEARTBEAT = Marker(None)  # `dispatch` yields it now and then while a slow unit holds up the rest


@contextmanager
def tuned_interpreter() -> Iterator[None]:
    """Switch threads often, so that reading does not starve the workers, and collect rarely."""
    interval, thresholds = sys.getswitchinterval(), gc.get_threshold()
    sys.setswitchinterval(0.001)
    gc.set_threshold(50_000, 20, 100)
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        gc.set_threshold(*thresholds)


def process_units(
    units: Iterable[Unit], job: Job, workers: Workers
) -> Generator[tuple[Unit, Outcome], None, None]:
    """Each unit with its outcome, in order. Closing the generator cancels the rest."""
    backend = LocalBackend(workers)
    try:
        for entry in dispatch(building_entries(units), job, backend):
            if isinstance(entry, BuildingEntry):
                yield from zip(entry.units, entry.outcomes or (), strict=True)
    finally:
        backend.close()


def building_entries(units: Iterable[Unit], known: Lookup | None = None) -> Iterator[BuildingEntry]:
    """Each building with its parts. It needs no work if all their outcomes are `known`."""
    for building in map(BuildingEntry, group_by_building(units)):
        outcomes = list(filter(None, map(known, building.units))) if known else []
        if len(outcomes) == len(building.units):
            building.outcomes = outcomes
        yield building


def dispatch(
    entries: Iterable[Entry], job: Job, backend: Backend, all_shapes: bool = True
) -> Iterator[Entry]:
    """Yield the same entries with their outcomes, reading only a bounded number ahead.

    A marker that `ends` must stand between fragments and buildings that lack outcomes.
    """
    pending: deque[_Batch] = deque()
    size = ends = 0
    for batch in _batches(entries, _TASK_SIZE[job.action]):
        batch.start(job, backend, all_shapes)
        pending.append(batch)
        size, ends = size + batch.size, ends + batch.ends
        jobs = backend.jobs
        read_ahead = min(_READ_AHEAD * jobs, _MAX_READ_AHEAD)
        while pending and (
            pending[0].is_done()
            or ends > _MAX_FILES_AHEAD
            or (size > read_ahead and len(pending) > 2 * jobs)
        ):
            first = pending.popleft()
            size, ends = size - first.size, ends - first.ends
            yield from first.finish()
    while pending:
        yield from pending.popleft().finish()


@dataclass(slots=True)
class _Batch:
    """Consecutive entries. Those among them that need work make one task."""

    entries: list[Entry] = field(default_factory=list)
    buildings: list[BuildingEntry] = field(default_factory=list)
    fragments: list[FragmentEntry] = field(default_factory=list)
    size: int = 0
    ends: bool = False
    future: Any = None

    def start(self, job: Job, backend: Backend, all_shapes: bool) -> None:
        if self.buildings or self.fragments:
            items = [[WorkItem(u, *job.settings_for(u)) for u in b.units] for b in self.buildings]
            fragments = [entry.fragment for entry in self.fragments]
            task = Task(job.action, job.options, job.as_declared, items, fragments, all_shapes)
            self.future = backend.start(replace(task, measures=job.measures))

    def is_done(self) -> bool:
        return self.future is None or self.future.done()

    def finish(self) -> Iterator[Entry]:
        while self.future is not None:
            try:
                results = iter(self.future.result(POLL_INTERVAL))
            except TimeoutError:
                yield HEARTBEAT
                continue
            for building in self.buildings:
                building.outcomes = [next(results) for _ in building.units]
            for entry, outcomes in zip(self.fragments, results, strict=True):
                if outcomes is not None:
                    entry.buildings = [BuildingEntry(*each) for each in outcomes]
            break
        yield from self.entries


def _batches(entries: Iterable[Entry], limit: int) -> Iterator[_Batch]:
    batch = _Batch()
    for entry in entries:
        batch.entries.append(entry)
        if isinstance(entry, Marker):
            batch.size, batch.ends = batch.size + 1, entry.ends
        else:
            batch.size += entry.size
            if isinstance(entry, FragmentEntry):
                batch.fragments.append(entry)
            elif entry.outcomes is None:
                batch.buildings.append(entry)
        if batch.ends or batch.size >= limit or entry is HEARTBEAT:
            yield batch
            batch = _Batch()
    yield batch
