"""Compile the kernels that workers have had to run as Python, in a process of low priority."""

import math
import threading
from collections import defaultdict
from contextlib import suppress

import psutil

from citymend.geometry.compiling import CodeRequest
from citymend.runs.processes.messages import MessageKind, encode
from citymend.runs.processes.slot import Call, WorkerSlot

_PATIENCE = 3.0  # seconds to wait at first: a short run is over before any code would be


class BackgroundCompiler:
    """Takes requests for machine code, and meets first the one that has cost most time.

    Args:
        slot: for the compiling worker, which lives only while there are requests.
    """

    def __init__(self, slot: WorkerSlot) -> None:
        self.slot = slot
        self._seconds: defaultdict[CodeRequest, float] = defaultdict(float)
        self._tried: set[CodeRequest] = set()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None

    def request(self, request: CodeRequest, seconds: float) -> None:
        """Note that a call took `seconds` as Python. Any thread may do so."""
        with self._lock:
            if request in self._tried or self._closed.is_set():
                return
            self._seconds[request] += seconds
            if self._thread is None:
                self._thread = threading.Thread(
                    target=self._serve, name="citymend-compiler", daemon=True
                )
                self._thread.start()

    def close(self) -> None:
        """Stop at once. The kernels that are finished stay on disk."""
        with self._lock:
            self._closed.set()
            thread = self._thread
        self.slot.shut()
        if thread:
            thread.join()

    def _serve(self) -> None:
        self._closed.wait(_PATIENCE)
        while not self._closed.is_set():
            with self._lock:
                if not self._seconds:
                    self.slot.release()
                    self._thread = None
                    return
                request = max(self._seconds, key=self._seconds.__getitem__)
                del self._seconds[request]
                self._tried.add(request)
            with suppress(Exception):  # a worker that needs the code compiles it, and reports
                self.slot.run(Call(encode(MessageKind.CALL, (_compile, (request,), {})), math.inf))
        self.slot.release()


def _compile(request: CodeRequest) -> None:
    from citymend.geometry.jit.kernel import compile_request

    with suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 5))
    compile_request(request)
