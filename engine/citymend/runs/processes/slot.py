"""The parent's end of one worker: it makes a call, and keeps that call within its limits."""

import pickle
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import psutil

from citymend.geometry.compiling import CodeRequest
from citymend.model.errors import CitymendError
from citymend.runs.processes.launch import Launcher, Process, kill_family
from citymend.runs.processes.messages import GREETING, MessageKind, receive

START_LIMIT = 60.0  # seconds until a new worker greets; it takes a tenth of one on an idle machine
_CANCEL_GRACE = 0.5  # seconds that a cancelled call may run on; a new worker costs more
# The exit statuses of a process that was ended from outside, as by a task manager.
_KILLED = (1, signal.SIGTERM) if psutil.WINDOWS else (-signal.SIGKILL, -signal.SIGTERM)


class WorkerLost(CitymendError):
    """A worker process ended during a call.

    Attributes:
        cause: `crash`, `time` or `memory`; `killed` by another process or the system; or `start`
            if the worker ended before the call began.
        attempt: what the call last announced, or None.
    """

    def __init__(self, message: str, cause: str = "crash", attempt: Any = None) -> None:
        super().__init__(message)
        self.cause = cause
        self.attempt = attempt


@dataclass(eq=False)
class Call:
    """One call, from its submission to its end."""

    message: bytes
    time_limit: float
    future: Future[Any] = field(default_factory=Future)
    started: bool = False
    attempt: Any = None
    preparing: str | None = None
    spent: float = 0.0  # seconds in this attempt
    since_cancelled: float = 0.0  # seconds
    stopped: WorkerLost | None = None


class WorkerSlot:
    """Holds one worker, and replaces it when it is lost."""

    def __init__(
        self,
        launcher: Launcher,
        memory_limit: int,
        on_compile: Callable[[], None] | None = None,
        on_request: Callable[[CodeRequest, float], None] | None = None,
    ) -> None:
        self._launcher = launcher
        self._memory_limit = memory_limit
        self._on_compile, self._on_request = on_compile, on_request
        self._lock = threading.Lock()
        self._process: Process | None = None
        self._starting: float | None = None  # seconds that a new worker has not yet greeted for
        self._shut = False
        self.call: Call | None = None

    def run(self, call: Call) -> Any:
        """Make the call and wait for its result. Raises what it raised, or WorkerLost."""
        with self._lock:
            if self._shut:
                raise WorkerLost("the workers were closed")
            if is_new := self._process is None:
                self._process, self._starting = self._launcher.start(), 0.0
            process, self.call = self._process, call
        kind, body = None, b""
        with suppress(EOFError, OSError):
            kind, body = self._exchange(process, call)
        with self._lock:
            self.call, waited = None, self._starting
            status = self.release() if kind is None or call.stopped else None
        if kind == MessageKind.RETURNED:
            return pickle.loads(body)
        if kind == MessageKind.RAISED:
            error, trace = pickle.loads(body)
            error.add_note(f"In the worker:\n{trace}")
            raise error
        if waited is not None and waited > START_LIMIT:
            raise self._launcher.failure(f"did not answer in {START_LIMIT:g} s")
        if not (is_new or call.started):  # it had died while idle
            return self.run(call)
        lost = call.stopped or _crash(status, call.started)
        if waited is not None and lost.cause == "start":
            raise self._launcher.failure(f"ended with exit status {status}")
        lost.attempt = call.attempt
        raise lost

    def tick(self, seconds: float) -> None:
        """Let time pass, and kill the worker if its call is past a limit or no longer wanted."""
        with self._lock:
            call, process = self.call, self._process
            if process is not None and self._starting is not None:
                self._starting += seconds
                if self._starting > START_LIMIT:
                    kill_family(process)
            if call is None or process is None or not call.started or call.preparing:
                return
            call.spent += seconds
            call.since_cancelled += seconds * call.future.cancelled()
            if call.since_cancelled > _CANCEL_GRACE:
                call.stopped = WorkerLost("cancelled")
            elif call.spent > call.time_limit:
                message = f"ran past the time limit of {call.time_limit:g} s"
                call.stopped = WorkerLost(message, "time")
            elif call.spent > seconds and _memory(process) > self._memory_limit:
                message = f"needed more than {self._memory_limit / 2**30:.2g} GiB of memory"
                call.stopped = WorkerLost(message, "memory")
            if call.stopped:
                process.kill()

    def shut(self) -> None:
        """Kill the worker, from any thread, and start no other."""
        with self._lock:
            self._shut = True
            if self._process and self._starting is not None:
                kill_family(self._process)
            elif self._process:
                self._process.kill()

    def release(self) -> int | None:
        """End the worker, if there is one, and return its exit status."""
        process, self._process = self._process, None
        return self._launcher.end(process) if process else None

    def _exchange(self, process: Process, call: Call) -> tuple[int, bytes]:
        assert process.stdin is not None and process.stdout is not None
        if self._starting is not None:
            if not any(line.endswith(GREETING) for line in process.stdout):
                raise EOFError
            with self._lock:
                self._starting = None
        process.stdin.write(call.message)
        process.stdin.flush()
        while True:
            kind, body = receive(process.stdout)
            if kind == MessageKind.ATTEMPT:
                call.attempt, call.spent, call.started = pickle.loads(body), 0.0, True
            elif kind == MessageKind.PREPARING:
                call.preparing = pickle.loads(body)
                if call.preparing == "compiling" and self._on_compile:
                    self._on_compile()
            elif kind == MessageKind.CODE_REQUEST:
                if self._on_request:
                    self._on_request(*pickle.loads(body))
            else:
                return kind, body


def _memory(process: Process) -> int:
    """Resident bytes. On Windows, a virtual environment's Python has the real one as its child."""
    try:
        worker = psutil.Process(process.pid)
        family = [worker, *(worker.children() if psutil.WINDOWS else ())]
        return sum(member.memory_info().rss for member in family)
    except psutil.Error:
        return 0


def _crash(status: int | None, started: bool) -> WorkerLost:
    how = f"exit status {status}"
    if status in _KILLED and (started or not psutil.WINDOWS):
        return WorkerLost("was killed, perhaps for lack of memory", "killed")
    if status is not None and status < 0:
        how = (signal.strsignal(-status) or how).lower()
    if not started:
        return WorkerLost(f"a worker process could not start ({how})", "start")
    return WorkerLost(f"crashed ({how})")
