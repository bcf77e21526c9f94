"""The client's connection to a Dask cluster."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from citymend.model.errors import CitymendError
from citymend.runs.cluster import node
from citymend.runs.reporting import installed_version
from citymend.runs.tasks import Task
from citymend.runs.workers import POLL_INTERVAL

_TIMEOUT = 10.0  # seconds for the scheduler to answer
_RESUBMISSIONS = 3  # of a task that Dask gave up because workers died under it
_RECOUNT_INTERVAL = 5.0  # seconds between two counts of the workers, as a cluster may grow
_AFTER_BUILDINGS = -(10**12)  # the priority of tiles: the client may be waiting for buildings


class DaskBackend:
    """A `dispatch.Backend` on the scheduler at `address`. Raises CitymendError.

    Args:
        note: takes a sentence on the cluster, which has no place in a report.
    """

    def __init__(self, address: str, time_limit: float, note: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise CitymendError("--scheduler needs Dask: pip install 'citymend[cluster]'") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self.address, self.note, self._time_limit = address, note, time_limit
        self._killed_worker = distributed.KilledWorker
        try:
            self._client = distributed.Client(address, timeout=_TIMEOUT, set_as_default=False)
            self._threads: dict[str, int] = self._client.nthreads()
        except (OSError, ValueError, RuntimeError) as error:
            raise CitymendError(f"{address}: no Dask scheduler answers there ({error}).") from None
        self._counted, self._started = time.monotonic(), 0
        if not self._threads:
            note(f"{address} has no workers yet; waiting for them.")

    @property
    def jobs(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_INTERVAL:
            self._recount()
        return max(sum(self._threads.values()), 1)

    def threads(self) -> list[int]:
        """How many each Dask worker has. It waits for the first of them."""
        while not self._threads:
            _RetryingFuture(self, self._submitter(0, int)).wait()  # a task makes a cluster grow
            self._recount()
        return list(self._threads.values())

    def start(self, task: Task) -> "_RetryingFuture":
        return self._start(0, node.run_buildings, task)

    def start_tile(self, order: bytes) -> "_RetryingFuture":
        """A future of what `tile.process_tile` gives."""
        return self._start(_AFTER_BUILDINGS, node.run_tile, order)

    def ask_all(self, function: Callable[..., Any], *args: Any) -> dict[str, Any]:
        """What a quick function gives in each Dask worker that answers, by its address."""
        return dict(self.guarded(lambda: self._client.run(function, *args, on_error="ignore")))

    def listen(self, topic: str, listener: Callable[..., None]) -> None:
        """Have the items of each of the workers' messages passed on, on another thread."""
        self.guarded(lambda: self._client.subscribe_topic(topic, lambda news: listener(*news[1])))

    def close(self) -> None:
        try:
            self._client.close(timeout=1)
        except (OSError, CancelledError):
            return

    def guarded(self, function: Callable[[], Any]) -> Any:
        """Call Dask, and turn its failures into one clear error."""
        try:
            return function()
        except (CitymendError, self._killed_worker):
            raise
        except (Exception, CancelledError) as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise CitymendError(f"{self.address}: the scheduler was lost.") from None
            raise CitymendError(
                f"{self.address}: a Dask worker cannot run citymend {installed_version()}; install "
                f"that version on all of them ({type(error).__name__}: {error})."
            ) from None

    def _recount(self) -> None:
        self._threads, self._counted = self.guarded(self._client.nthreads), time.monotonic()

    def _start(self, priority: int, function: Callable[..., Any], work: Any) -> "_RetryingFuture":
        self._started += 1  # earlier tasks go first, since results are taken in order
        arguments = work, self._time_limit, installed_version()
        submit = self._submitter(priority - self._started, function, *arguments)
        return _RetryingFuture(self, submit)

    def _submitter(self, priority: int, *call: Any) -> Callable[[], Any]:
        return lambda: self._client.submit(*call, pure=False, priority=priority)


class _RetryingFuture:
    """A task that is sent again if Dask gives up on it."""

    def __init__(self, cluster: DaskBackend, submit: Callable[[], Any]) -> None:
        self._cluster, self._submit, self._retries = cluster, submit, _RESUBMISSIONS
        self._future = cluster.guarded(submit)
        self._ended: threading.Event | None = None

    def done(self) -> bool:
        return bool(self._future.done())

    def result(self, timeout: float) -> Any:
        """Raises TimeoutError if the task is not done in time. Fetching may take longer."""
        while True:
            if not self.done():
                self._await_end(timeout)
            try:
                return self._cluster.guarded(self._future.result)
            except self._cluster._killed_worker:
                if not self._retries:
                    raise CitymendError(f"{self._cluster.address}: workers keep dying.") from None
                self._future, self._ended = self._cluster.guarded(self._submit), None
                self._retries -= 1

    def wait(self) -> None:
        """Wait for the task, in a way that Ctrl-C ends on Windows too."""
        while not self.done():
            with suppress(TimeoutError):
                self.result(POLL_INTERVAL)

    def _await_end(self, timeout: float) -> None:
        """Asking Dask again and again would cost the client more than all its other work."""
        if self._ended is None:
            ended = self._ended = threading.Event()
            self._cluster.guarded(lambda: self._future.add_done_callback(lambda _: ended.set()))
        if not self._ended.wait(timeout):
            raise TimeoutError
