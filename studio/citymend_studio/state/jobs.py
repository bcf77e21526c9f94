"""Runs the engine in worker processes, and hands each result to the thread that owns the state."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from typing import Any, TypeVar

from citymend.studio_api.runs import Workers, available_cores

Value = TypeVar("Value")

FILE_TIME_LIMIT = 24 * 3600.0  # seconds; reading a large file is slow, and can be cancelled


class WorkerPools:
    """The worker processes. Each kind of job has its own, so an edit never waits behind a batch.

    Attributes:
        interactive: for the selected unit.
        batch: for whole files. It leaves one core to the window.
        files: for opening files and drawing films.
        warm: whether `interactive` has had work, and so has its code loaded.
    """

    def __init__(self) -> None:
        self.interactive = Workers(1)
        self.batch = Workers(max(1, available_cores() - 1))
        self.files = Workers(1, FILE_TIME_LIMIT)
        self.warm = False

    @property
    def compiling(self) -> bool:
        return self.interactive.compiling or self.batch.compiling or self.files.compiling

    def close(self) -> None:
        for workers in (self.interactive, self.batch, self.files):
            workers.close()


def in_thread(work: Callable[[Callable[[], bool]], Value]) -> Future[Value]:
    """Run `work` on a new thread. It gets a function that says whether it is cancelled."""
    future: Future[Value] = Future()

    def run() -> None:
        with suppress(InvalidStateError):
            try:
                result = work(future.cancelled)
            except Exception as error:
                future.set_exception(error)
            else:
                future.set_result(result)

    threading.Thread(target=run, name="citymend-studio", daemon=True).start()
    return future


class Jobs:
    """Delivers the results of futures on the state's thread.

    Attributes:
        wake: called from any thread when there is something to `deliver`.
    """

    def __init__(self) -> None:
        self.wake: Callable[[], None] = lambda: None
        self._watched: set[Future[Any]] = set()
        self._ready: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    @property
    def idle(self) -> bool:
        return not self._watched and self._ready.empty()

    def post(self, call: Callable[[], None]) -> None:
        """Have the state's thread make a call. Any thread may ask."""
        self._ready.put(call)
        self.wake()

    def watch(
        self,
        future: Future[Value],
        done: Callable[[Value], object],
        failed: Callable[[BaseException], object],
    ) -> Future[Value]:
        """Deliver a job's result or its error, unless the job is dropped first."""

        def finish() -> None:
            if future not in self._watched:
                return
            self._watched.remove(future)
            if future.cancelled():
                return
            if (error := future.exception()) is None:
                done(future.result())
            else:
                failed(error)

        self._watched.add(future)
        future.add_done_callback(lambda _: self.post(finish))
        return future

    def drop(self, *futures: Future[Any] | None) -> None:
        """Cancel jobs. Nothing of them is delivered, even if they have ended."""
        for future in futures:
            if future in self._watched:
                self._watched.remove(future)
                future.cancel()

    def drop_all(self) -> None:
        self.drop(*self._watched)

    def deliver(self, seconds: float = 0.03) -> None:
        """Make the waiting calls, and leave for later those that do not fit in `seconds`."""
        end = time.monotonic() + seconds
        while not self._ready.empty():
            if time.monotonic() > end:
                self.wake()
                return
            self._ready.get()()

    def wait(self) -> None:
        """Deliver until every job has ended. For use with no event loop."""
        while not self.idle:
            self._ready.get()()
