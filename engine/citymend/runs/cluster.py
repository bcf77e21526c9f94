"""Run tasks on a Dask cluster.

The client reads and writes all files, so the cluster needs no shared disk. Each Dask worker hands
its tasks to a pool of our own workers, which gives it the same time limit and crash handling as a
local run, and so the same results.
"""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from importlib.metadata import version
from typing import Any

from citymend.model.errors import CitymendError
from citymend.runs.retries import run_task
from citymend.runs.tasks import Task
from citymend.runs.workers import Workers

_TIMEOUT = 10.0  # seconds for the scheduler to answer
_RESUBMISSIONS = 3  # of a task that Dask gave up because workers died under it
_RECOUNT_EVERY = 50  # tasks between two counts of the workers, as a cluster may grow or shrink

_lock = threading.Lock()
_pools: dict[float, Workers] = {}


class DaskBackend:
    """A `dispatch.Backend` on the scheduler at `address`. Raises CitymendError."""

    def __init__(self, address: str, time_limit: float, note: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise CitymendError("--scheduler needs Dask: pip install 'citymend[cluster]'") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self.address, self._time_limit = address, time_limit
        self._version = version("citymend")
        self._killed_worker = distributed.KilledWorker
        try:
            self._client = distributed.Client(address, timeout=_TIMEOUT, set_as_default=False)
            threads = sum(self._client.nthreads().values())
        except (OSError, ValueError, RuntimeError) as error:
            raise CitymendError(f"{address}: no Dask scheduler answers there ({error}).") from None
        self._threads, self._started = threads, 0
        if not threads:
            note(f"{address} has no workers yet; waiting for them.")

    @property
    def jobs(self) -> int:
        return max(self._threads, 1)

    def start(self, task: Task) -> "_RetryingFuture":
        self._started += 1
        if self._started % _RECOUNT_EVERY == 0:
            self._threads = sum(self.guarded(self._client.nthreads).values())
        return _RetryingFuture(self, task)

    def close(self) -> None:
        try:
            self._client.close(timeout=1)
        except (OSError, CancelledError):
            return

    def submit(self, task: Task) -> Any:
        """A Dask future of what `run_task` gives."""
        arguments = (_run_remotely, task, self._time_limit, self._version)
        # Earlier tasks go first, since results are taken in order.
        return self.guarded(
            lambda: self._client.submit(*arguments, pure=False, priority=-self._started)
        )

    def guarded(self, function: Callable[[], Any]) -> Any:
        """Call Dask, and turn its failures into one clear error."""
        try:
            return function()
        except (TimeoutError, CitymendError, self._killed_worker):
            raise
        except (Exception, CancelledError) as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise CitymendError(f"{self.address}: the scheduler was lost.") from None
            raise CitymendError(
                f"{self.address}: a Dask worker cannot run citymend {self._version}; install that "
                f"version on all of them ({type(error).__name__}: {error})."
            ) from None


class _RetryingFuture:
    """A task that is sent again if Dask gives up on it."""

    def __init__(self, cluster: DaskBackend, task: Task) -> None:
        self._cluster, self._task = cluster, task
        self._future, self._retries = cluster.submit(task), _RESUBMISSIONS

    def done(self) -> bool:
        return bool(self._future.done())

    def result(self, timeout: float | None = None) -> Any:
        while True:
            try:
                return self._cluster.guarded(lambda: self._future.result(timeout))
            except self._cluster._killed_worker:
                if not self._retries:
                    raise CitymendError(f"{self._cluster.address}: workers keep dying.") from None
                self._future, self._retries = self._cluster.submit(self._task), self._retries - 1


def _run_remotely(task: Task, time_limit: float, wanted: str) -> object:
    """Run a task in a Dask worker, on the pool that it keeps."""
    import distributed

    if version("citymend") != wanted:
        raise CitymendError(
            f"A Dask worker has citymend {version('citymend')} and the client has {wanted}."
        )
    with _lock:
        if time_limit not in _pools:
            _pools[time_limit] = Workers(distributed.get_worker().state.nthreads, time_limit)
    return run_task(task, _pools[time_limit].run)
