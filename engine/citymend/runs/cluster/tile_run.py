"""A run that sends whole tiles to the Dask workers, if they see the same files as the client.

The client takes the tiles in order: it checks that each was made from the files that it sees
itself, puts its drafts in place, and passes its digest on. Any other file it does as a `Run` does.
"""

import pickle
import secrets
import shutil
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from citymend.formats.crs import CoordinateError
from citymend.formats.kinds import is_ifc
from citymend.model.errors import CitymendError
from citymend.runs.checkpoint import CheckpointError, tile_folder, tiles_folder
from citymend.runs.cluster.backend import DaskBackend
from citymend.runs.cluster.node import find_obstacle
from citymend.runs.cluster.tile import ClientView, Tile, TileResult
from citymend.runs.digest import DigestObserver
from citymend.runs.dispatch import Backend
from citymend.runs.job import Job
from citymend.runs.plan import Plan, Transfer
from citymend.runs.run import Run
from citymend.runs.sources import file_on_disk
from citymend.runs.workers import POLL_INTERVAL

_CLIENT_SHARE = 0.2  # the least of all work that is reading and writing, in a typical city
_SIZE_MARGIN = 1.05  # so that tiles of about one size all go the same way
_TILES_AHEAD = 8  # for each core, so that a slow tile does not idle the others
_SLOWLY = "so this process reads and writes {}, which keeps only a few cores busy"


class TileRun(Run):
    """A `Run` on a cluster. Its `execute` takes the same `cluster` as its backend."""

    def __init__(
        self,
        plan: Plan,
        job: Job,
        observer: DigestObserver,
        cluster: DaskBackend,
        ifc_time_limit: float | None = None,
    ) -> None:
        super().__init__(plan, job, observer, ifc_time_limit=ifc_time_limit)
        self._digests, self._cluster, self._pickled_job = observer, cluster, pickle.dumps(job)
        self._token = f"citymend-{secrets.token_hex(8)}"
        self._tiles = plan.checkpoint and tiles_folder(plan.checkpoint.absolute())
        self._drafts = self._tiles and self._tiles / self._token
        self._waiting: deque[tuple[int, Transfer]] = deque()
        self._sent: deque[Any] = deque()
        self._shares: dict[int, float] = {}  # of all input, that each sent tile has done
        self._sizes: list[float] = []
        self._explained = False

    def _process_plan(self, backend: Backend) -> None:
        transfers = self._plan.transfers
        whole = self._suitable()
        with self._folder_for_drafts(bool(whole)):
            if whole and self._is_shared(whole[0]):
                self._waiting += enumerate(whole)
                self._sizes = [self._spans[transfer][1] for transfer in whole]
                self._cluster.listen(self._token, self._on_progress)
            numbers = {transfer: number for number, transfer in self._waiting}
            for is_whole, group in groupby(transfers, numbers.__contains__):
                self._send_ahead()
                if not is_whole:
                    self.process(list(group), backend)
                    continue
                for transfer in group:
                    if not self._take(transfer, self._next_result(transfer, numbers[transfer])):
                        self.process([transfer], backend)

    def _suitable(self) -> list[Transfer]:
        """The files that go whole to one Dask worker."""
        if not self._plan.many:
            return []
        largest = largest_whole_tile(self._cluster.threads(), self._job)
        return [
            transfer
            for transfer in self._plan.transfers
            if self._spans[transfer][1] <= largest
            if file_on_disk(transfer.source).is_file() and not is_ifc(transfer.source)
            if not transfer.output or transfer.output.is_file() or not transfer.output.exists()
        ]

    def _is_shared(self, transfer: Transfer) -> bool:
        answers = self._cluster.ask_all(find_obstacle, ClientView.of(transfer.source, self._drafts))
        for worker, obstacle in sorted(answers.items()):
            if obstacle:
                self._cluster.note(
                    f"The worker {worker} {obstacle}, {_SLOWLY.format('all files')}."
                )
                return False
        return True

    @contextmanager
    def _folder_for_drafts(self, needed: bool) -> Iterator[None]:
        """Once it is gone, no worker can write an output, even one that was not told to stop."""
        if not (needed and self._tiles and self._drafts):
            yield
            return
        for earlier in self._tiles.glob("citymend-*"):
            _remove(earlier)
        self._make_folder(self._tiles)
        self._make_folder(self._drafts)
        try:
            yield
        finally:
            _remove(self._drafts)

    def _make_folder(self, folder: Path) -> None:
        """A folder that is open to all who may write to the output folder."""
        assert self._tiles is not None
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise CheckpointError(f"{folder}: it cannot be made ({error.strerror}).") from None
        with suppress(OSError):
            shutil.copymode(self._tiles.parent, folder)

    def _send_ahead(self) -> None:
        while self._waiting and len(self._sent) < _TILES_AHEAD * self._cluster.jobs:
            number, transfer = self._waiting.popleft()
            if self.checkpoint and self._tiles:
                name = self._plan.checkpoint_name(transfer)
                self._make_folder(tile_folder(self._tiles, name))
                self.checkpoint.hand_over(name)
            tile = Tile(
                replace(self._plan, transfers=(transfer,)),
                self._pickled_job,
                Path.cwd(),
                ClientView.of(transfer.source, self._drafts),
                self._digests.new_digest(transfer.source),
                (self._token, number),
            )
            self._shares[number] = 0.0
            self._sent.append(self._cluster.start_tile(pickle.dumps(tile)))

    def _on_progress(self, number: int, share: float) -> None:
        if number in self._shares:
            self._shares[number] = share * self._sizes[number]

    def _next_result(self, transfer: Transfer, number: int) -> TileResult:
        while True:
            self._send_ahead()
            ahead = sum(share for n, share in self._shares.copy().items() if n >= number)
            self._observer.progress(self._spans[transfer][0] + ahead)
            with suppress(TimeoutError):
                result: TileResult = pickle.loads(self._sent[0].result(POLL_INTERVAL))
                self._sent.popleft()
                del self._shares[number]
                return result

    def _take(self, transfer: Transfer, result: TileResult) -> bool:
        """Finish a tile that has come back. False if it has to be done here after all."""
        source = transfer.source
        if result.crash:
            self.resumable = True
            error = CitymendError(f"{source}: the process that read it {result.crash}.")
            self._observer.failed(source, error)
            return True
        if path := result.staging.first_difference():
            result.obstacle = f"did not see {path} as it is now"
            if self._tiles:  # its outcomes may rest on that file
                _remove(tile_folder(self._tiles, self._plan.checkpoint_name(transfer)))
        elif result.digest:
            try:
                result.staging.publish()
            except OSError as error:
                result.obstacle = f"left a draft that cannot be moved ({error.strerror})"
        if result.obstacle or not result.digest:
            self._give_back(source, result)
            return False
        try:
            self._digests.take(source, result.digest)
        except CoordinateError as error:  # it does not fit on one map with the others
            raise CitymendError(f"{source}: {error}.") from None
        self.selection.seen.merge(result.seen)
        for sentence in result.notes:
            self._observer.note(sentence)
        for output in result.written:
            self._observer.written(output)
        return True

    def _give_back(self, source: Path, result: TileResult) -> None:
        for draft in result.staging.drafts.values():
            with suppress(OSError):
                draft.unlink()
        if result.obstacle and not self._explained:
            self._explained = True
            way = _SLOWLY.format("such files")
            self._cluster.note(f"{source}: its worker {result.obstacle}, {way}.")


def largest_whole_tile(threads: Sequence[int], job: Job) -> float:
    """The share of all input above which a tile is done sooner by all Dask workers than by one.

    Args:
        threads: how many each Dask worker has.
    """
    if len(threads) == 1:
        return 1.0
    # Times are shares of what one core would take for all input. One tile may take half as long
    # as the whole run, or as long as the client would need to read and write all files.
    reads_little = job.action == "generalize" or job.options.method == "kinetic"
    time = max(1 / (2 * sum(threads)), 0 if reads_little else _CLIENT_SHARE)
    return time * min(threads) * _SIZE_MARGIN


def _remove(folder: Path) -> None:
    """Remove a folder. It is renamed first, so that no worker can add to it meanwhile."""
    with suppress(OSError):
        folder = folder.rename(folder.with_name(f"citymend-{secrets.token_hex(8)}"))
    shutil.rmtree(folder, ignore_errors=True)
