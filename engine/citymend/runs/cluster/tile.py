"""Read, repair and write one whole tile, in a process of its own on a Dask worker's machine.

Its output stays a draft, so a tile can be done twice, or dropped at any moment, with no harm.
"""

import os
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from citymend.formats.staging import Staging, staged
from citymend.model.errors import CitymendError
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.records import Record
from citymend.runs.checkpoint import Checkpoint
from citymend.runs.cluster.shared_workers import PoolAddress, SharedWorkers
from citymend.runs.digest import Digest
from citymend.runs.dispatch import LocalBackend, tuned_interpreter
from citymend.runs.job import Job
from citymend.runs.observer import Observer
from citymend.runs.plan import Plan
from citymend.runs.run import Run
from citymend.runs.selection import Sightings
from citymend.runs.sources import file_hash, file_on_disk

_PROGRESS_INTERVAL = 2.0  # seconds; each message costs the scheduler and the client a little


@dataclass(frozen=True, slots=True)
class ClientView:
    """An input and the folder for drafts, as the client sees them.

    Attributes:
        drafts: a new folder with a random name, so only a machine that shares the disk has it.
    """

    files: Staging
    drafts: Path | None

    @classmethod
    def of(cls, source: Path, drafts: Path | None) -> "ClientView":
        files = Staging()
        files.depend_on(file_on_disk(source).absolute(), linked=True)
        return cls(files, drafts)

    def obstacle(self) -> str | None:
        """Why this process cannot work on the same files, as a predicate; None if it can."""
        if path := self.files.first_difference():
            return f"does not see the same {path}"
        if self.drafts and not os.access(self.drafts, os.W_OK):
            return f"cannot write to the same {self.drafts.parent.parent}"
        return None


@dataclass(frozen=True, slots=True)
class Tile:
    """The order for one tile.

    Attributes:
        plan: the run's, with this one transfer.
        job: pickled, once for all tiles.
        folder: the client's working folder, since messages name paths as they were typed.
        label: the run's random name and the tile's number, which each message of progress has.
    """

    plan: Plan
    job: bytes
    folder: Path
    view: ClientView
    digest: Digest
    label: tuple[str, int]


@dataclass(slots=True)
class TileResult:
    """What came of a tile.

    Attributes:
        digest: None if the tile is left to the client. Unless that is for an `obstacle`, it has an
            error, which the client will meet in its own words.
        crash: how its process ended, if it did so each time.
    """

    staging: Staging = field(default_factory=Staging)
    digest: Digest | None = None
    notes: list[str] = field(default_factory=list)
    written: list[Path] = field(default_factory=list)
    seen: Sightings = field(default_factory=Sightings)
    obstacle: str | None = None
    crash: str | None = None


def process_tile(order: bytes, pool: PoolAddress) -> bytes:
    """The pickled `TileResult` of a pickled `Tile`. The Dask worker needs to open neither."""
    tile: Tile = pickle.loads(order)
    result = TileResult(Staging(tile.view.drafts), obstacle=tile.view.obstacle())
    if not result.obstacle:
        try:
            with (
                _inside(tile.folder),
                staged(result.staging),
                tuned_interpreter(),
                closing(SharedWorkers(pool)) as workers,
            ):
                _run(tile, workers, result)
        except Exception as error:
            result.digest, result.obstacle = None, f"could not do it ({error})"
    return pickle.dumps(result, pickle.HIGHEST_PROTOCOL)


def _run(tile: Tile, workers: SharedWorkers, result: TileResult) -> None:
    plan, job = tile.plan, pickle.loads(tile.job)
    (transfer,) = plan.transfers
    for path in filter(None, (file_on_disk(transfer.source), transfer.output)):
        result.staging.depend_on(path, linked=True)
    result.digest = tile.digest
    observer = _TileObserver(job, result, lambda share: workers.tell((*tile.label, share)))
    run = Run(plan, job, observer)
    run.hash_of = lambda path: _hash_in_run(path, tile.label[0])
    if plan.checkpoint:
        run.checkpoint = Checkpoint.of_tile(plan.checkpoint, plan.checkpoint_name(transfer), job)
    try:
        with closing(LocalBackend(workers)) as backend:
            run.process(plan.transfers, backend)
    finally:
        if run.checkpoint:  # the client meets an error in the input as a run from the start does
            run.checkpoint.close(finished=not (result.digest or run.resumable))
    result.seen = run.selection.seen


@lru_cache(maxsize=16)
def _hash_in_run(path: Path, run: str) -> str:
    """A file's hash, which the tiles of one archive share for as long as one run lasts."""
    return file_hash(path)


@contextmanager
def _inside(folder: Path) -> Iterator[None]:
    """A folder that this machine lacks is of no matter if all paths are absolute."""
    own = Path.cwd()
    with suppress(OSError):
        os.chdir(folder)
    try:
        yield
    finally:
        os.chdir(own)


class _TileObserver(Observer):
    """Gathers a `TileResult`."""

    def __init__(self, job: Job, result: TileResult, tell: Callable[[float], None]) -> None:
        self._job, self._result, self._tell, self._told = job, result, tell, time.monotonic()
        self.needs_shapes = bool(result.digest and result.digest.shapes)

    def unit(
        self, source: Path, unit: Unit, outcome: Outcome, details: Record | None = None
    ) -> None:
        if self._result.digest:
            self._result.digest.add(self._job, unit, outcome, details, self.system_of)

    def progress(self, share: float) -> None:
        if time.monotonic() - self._told > _PROGRESS_INTERVAL:
            self._told = time.monotonic()
            self._tell(share)

    def note(self, sentence: str) -> None:
        self._result.notes.append(sentence)

    def written(self, output: Path) -> None:
        self._result.written.append(output)

    def failed(self, source: Path, error: CitymendError) -> None:
        self._result.digest = None
