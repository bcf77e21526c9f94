"""What runs in a Dask worker. Its threads share one GIL, so they only pass work on and wait."""

import math
import pickle
import threading
from concurrent.futures import wait
from functools import cached_property
from typing import Any

from citymend.model.errors import CitymendError
from citymend.runs.cluster.shared_workers import PoolServer
from citymend.runs.cluster.tile import ClientView, TileResult, process_tile
from citymend.runs.reporting import installed_version
from citymend.runs.retries import run_task
from citymend.runs.tasks import Task
from citymend.runs.workers import POLL_INTERVAL, WorkerLost, Workers

_TILE_ATTEMPTS = 2  # a process may be killed once for the memory that others took

_lock = threading.Lock()
_nodes: dict[tuple[str, float], "_Node"] = {}


def run_buildings(task: Task, time_limit: float, version: str) -> object:
    """What `run_task` gives."""
    return run_task(task, _node(time_limit, version).workers.run)


def run_tile(order: bytes, time_limit: float, version: str) -> bytes:
    """What `process_tile` gives. The tile's process is ended if the client no longer waits."""
    node = _node(time_limit, version)
    try:
        with _lock:
            pool, readers = node.server.address, node.readers
    except OSError as error:
        return pickle.dumps(TileResult(obstacle=f"cannot share its processes ({error})"))
    for _ in range(_TILE_ATTEMPTS):
        future = readers.submit(process_tile, order, pool)
        while not wait([future], POLL_INTERVAL).done:
            if node.task_is_cancelled() and future.cancel():
                return pickle.dumps(TileResult(obstacle="was told to stop"))
        try:
            return future.result()
        except WorkerLost as lost:
            if lost.cause == "start":
                raise
            crash = str(lost)
    return pickle.dumps(TileResult(crash=crash))


def find_obstacle(view: ClientView) -> str | None:
    """Why this Dask worker cannot do whole tiles, if it cannot."""
    return view.obstacle()


class _Node:
    """The processes that a Dask worker keeps."""

    def __init__(self, dask: Any, time_limit: float) -> None:
        self._dask = dask
        self.workers = Workers(dask.state.nthreads, time_limit)

    @cached_property
    def readers(self) -> Workers:
        """The tile processes. Only the buildings that they hand on have a time limit."""
        return Workers(self.workers.jobs, math.inf)

    @cached_property
    def server(self) -> PoolServer:
        """Its messages are those of progress: a topic, and what to publish under it."""
        return PoolServer(self.workers, lambda news: self._dask.log_event(news[0], news[1:]))

    def task_is_cancelled(self) -> bool:
        """Whether the task of this thread is no longer wanted, as Dask cannot stop a thread."""
        task = self._dask.state.tasks.get(self._dask.get_current_task())
        closing = self._dask.status.name in ("closing", "closed", "failed")
        return closing or task is None or task.state == "cancelled"


def _node(time_limit: float, version: str) -> _Node:
    import distributed

    if installed_version() != version:
        raise CitymendError(
            f"A Dask worker has citymend {installed_version()} and the client has {version}."
        )
    dask = distributed.get_worker()
    with _lock:
        if (dask.id, time_limit) not in _nodes:
            _nodes[dask.id, time_limit] = _Node(dask, time_limit)
        return _nodes[dask.id, time_limit]
