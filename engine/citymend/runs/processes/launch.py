"""Start and end the worker processes and their watchdog.

They are plain subprocesses. Unlike those of `multiprocessing`, they never import the user's
main script, and may be started from a daemon process such as a Dask worker.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from citymend.model.errors import CitymendError
from citymend.runs.processes import watchdog
from citymend.runs.processes.python import ADVICE, find_python

Process = subprocess.Popen[bytes]

_SERVE = (
    f"import sys; assert sys.version_info[:2] == {sys.version_info[:2]}; "
    "sys.path[:] = sys.argv[1:]; "
    "from citymend.runs.processes.worker import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PIPE_SIZE = 2**20  # bytes; the most that Linux grants by default


class Launcher:
    """Starts and ends workers, which share one scratch folder and one watchdog."""

    def __init__(self) -> None:
        self._python = find_python()
        try:
            self._scratch = Path(tempfile.mkdtemp(prefix="citymend-"))
        except OSError as error:
            raise CitymendError(f"cannot make a temporary folder: {error.strerror}") from error
        self._lock = threading.Lock()
        self._watchdog = _spawn(
            [self._python, "-I", "-S", watchdog.__file__, str(self._scratch)],
            stdout=subprocess.DEVNULL,
        )

    def start(self) -> Process:
        """A new worker, in a folder of its own."""
        environment = {**os.environ, **_ONE_THREAD, "PYTHONHASHSEED": "0"}
        if cache := environment.get("NUMBA_CACHE_DIR"):
            environment["NUMBA_CACHE_DIR"] = str(Path(cache).absolute())
        process = _spawn(
            [self._python, "-c", _SERVE, *(str(Path(folder).absolute()) for folder in sys.path)],
            stdout=subprocess.PIPE,
            cwd=tempfile.mkdtemp(dir=self._scratch),
            env=environment,
        )
        self._tell(f"+{process.pid}")
        _widen_pipes(process)
        return process

    def end(self, process: Process) -> int:
        """Kill a worker if it still runs, and return its exit status."""
        process.kill()
        self._tell(f"-{process.pid}")
        return _reap(process)

    def failure(self, what: str) -> CitymendError:
        """The error for a process that never became a worker."""
        return CitymendError(f"a worker process could not start: {self._python} {what}. {ADVICE}")

    def close(self) -> None:
        """Remove the scratch folder and let the watchdog go. Call it after the last `end`."""
        shutil.rmtree(self._scratch, ignore_errors=True)
        if not self._scratch.exists():
            self._watchdog.kill()
        _reap(self._watchdog)

    def _tell(self, line: str) -> None:
        assert self._watchdog.stdin is not None
        with self._lock, suppress(OSError):
            self._watchdog.stdin.write(f"{line}\n".encode())
            self._watchdog.stdin.flush()


def kill_family(process: Process) -> None:
    """Kill a process and all that it started, which may hold its pipes open."""
    with suppress(psutil.Error):
        for child in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
    process.kill()


def _spawn(command: list[str], **settings: Any) -> Process:
    """Start Python where the terminal's Ctrl-C does not reach it: the parent decides."""
    if sys.platform == "win32":
        settings["creationflags"] = (
            subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        )
    else:
        settings["start_new_session"] = True
    errors = None if os.environ.get("CITYMEND_DEBUG") else subprocess.DEVNULL
    try:
        return subprocess.Popen(command, stdin=subprocess.PIPE, stderr=errors, **settings)
    except OSError as error:
        raise CitymendError(f"cannot start {command[0]} as a worker: {error.strerror}") from error


def _widen_pipes(process: Process) -> None:
    """Let a whole call pass at once, without waking the other side for every 64 kB."""
    if sys.platform == "linux":
        import fcntl

        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_SIZE)


def _reap(process: Process) -> int:
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return process.wait()
