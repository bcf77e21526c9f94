"""A pool of reusable worker processes, so that one building cannot sink a run."""

from __future__ import annotations

import atexit
import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from typing import Any, TypeVar

import psutil

from citymend.model.errors import CitymendError
from citymend.runs.processes.background_compiler import BackgroundCompiler
from citymend.runs.processes.launch import Launcher
from citymend.runs.processes.messages import MessageKind, encode
from citymend.runs.processes.slot import Call, WorkerSlot
from citymend.runs.processes.slot import WorkerLost as WorkerLost
from citymend.runs.processes.worker import announce as announce

T = TypeVar("T")

TIME_LIMIT = 60.0  # seconds for one attempt, by default; real buildings take a few at most
POLL_INTERVAL = 0.25  # seconds of waiting at a time, so that Ctrl-C is noticed soon
COMPILE_NOTICE = "Compiling the engine for this machine. It takes a minute or two, this one time."
_TICK = 0.1  # seconds; time is counted in ticks, so that a suspended run loses none


def available_cores() -> int:
    """The number of processors that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Runs module-level functions in worker processes. Any thread may use it.

    Workers start when they are first needed, in a scratch folder and with their output silenced
    (set CITYMEND_DEBUG to see standard error). None outlives this process, even if it is killed.

    Args:
        jobs: the most workers at a time; by default one a core.
        time_limit: seconds for a call, or for each attempt of a call that uses `announce`.
            Starting a worker and compiling do not count.
        memory_limit: bytes for one worker; by default half of the machine's.
        on_compile: called, from another thread, whenever a worker starts to compile.
    """

    def __init__(
        self,
        jobs: int | None = None,
        time_limit: float = TIME_LIMIT,
        memory_limit: int | None = None,
        on_compile: Callable[[], None] | None = None,
    ) -> None:
        self.jobs = jobs or available_cores()
        self.time_limit, self.on_compile = time_limit, on_compile
        self._owner = os.getpid()
        self._launcher = Launcher()
        memory_limit = memory_limit or psutil.virtual_memory().total // 2
        self._compiler = BackgroundCompiler(WorkerSlot(self._launcher, memory_limit))
        self._slots = [
            WorkerSlot(
                self._launcher, memory_limit, self._tell_of_compiling, self._compiler.request
            )
            for _ in range(self.jobs)
        ]
        self._idle = self._slots.copy()  # a stack, so that light use keeps to one warm worker
        self._calls: queue.SimpleQueue[Call | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._threads = [
            threading.Thread(target=target, name="citymend-workers", daemon=True)
            for target in [self._enforce_limits, *[self._serve] * self.jobs]
        ]
        for thread in self._threads:
            thread.start()
        atexit.register(self.close)

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        """Queue a call. Its future raises what the function raised, or WorkerLost.

        `future.cancel()` succeeds at once, for a running call too. Its worker is replaced unless
        the call ends within half a second.
        """
        call = Call(encode(MessageKind.CALL, (function, args, kwargs)), self.time_limit)
        call.future.add_done_callback(_wake_waiters)
        with self._lock:
            if self._closed.is_set():
                raise CitymendError("the workers were closed")
            self._calls.put(call)
        return call.future

    def run(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
        """Make a call and wait for its result."""
        future = self.submit(function, *args, **kwargs)
        try:
            return wait_for(future)
        finally:
            future.cancel()

    @property
    def compiling(self) -> bool:
        """Whether a worker waits for the compiler now."""
        calls = [slot.call for slot in self._slots]
        return any(call.preparing == "compiling" for call in calls if call)

    @property
    def usable(self) -> bool:
        """Whether the pool is open, and was made by this process and not before a fork."""
        return not self._closed.is_set() and os.getpid() == self._owner

    def close(self) -> None:
        """Cancel all calls and end all workers, at once."""
        if os.getpid() != self._owner:  # a forked copy must leave its parent's workers alone
            return
        with self._lock:
            if self._closed.is_set():
                return
            self._closed.set()
        atexit.unregister(self.close)
        for slot in self._slots:
            slot.shut()
            self._calls.put(None)
        self._compiler.close()
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join()
        for slot in self._slots:
            slot.release()
        self._launcher.close()

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _serve(self) -> None:
        while call := self._calls.get():
            if self._closed.is_set():
                call.future.cancel()
            if not call.future.cancelled():
                self._run_call(call)

    def _run_call(self, call: Call) -> None:
        """Run a call on an idle worker. Its future stays pending, so that it can be cancelled."""
        slot = self._idle.pop()
        result, failure = None, None
        try:
            result = slot.run(call)
        except Exception as error:
            failure = error
        self._idle.append(slot)
        with suppress(InvalidStateError):
            if self._closed.is_set():
                call.future.cancel()
            elif failure is None:
                call.future.set_result(result)
            else:
                call.future.set_exception(failure)

    def _tell_of_compiling(self) -> None:
        if self.on_compile:
            self.on_compile()

    def _enforce_limits(self) -> None:
        while not self._closed.wait(_TICK):
            for slot in (*self._slots, self._compiler.slot):
                slot.tick(_TICK)


def wait_for(future: Future[T]) -> T:
    """A future's result. Unlike `result()`, Ctrl-C ends this wait on Windows too."""
    while not future.done():
        with suppress(TimeoutError):
            future.result(POLL_INTERVAL)
    return future.result()


def _wake_waiters(future: Future[Any]) -> None:
    """Make a cancellation visible to `concurrent.futures.wait`."""
    if future.cancelled():
        future.set_running_or_notify_cancel()
