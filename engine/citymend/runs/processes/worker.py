"""A worker process: it answers calls from its standard input until that is closed."""

import gc
import os
import pickle
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from citymend.geometry.compiling import take_requests, watch_preparation
from citymend.runs.processes.messages import GREETING, MessageKind, encode, receive

_KEEP_ALIVE_INTERVAL = 0.05  # seconds; far below any time limit, and many small buildings long

_replies: IO[bytes] | None = None
_announced = 0.0


def announce(attempt: Any) -> None:
    """Start the time limit anew, and name what is tried next. Outside a worker it does nothing."""
    global _announced
    _announced = time.monotonic()
    _send(encode(MessageKind.ATTEMPT, attempt))


def keep_alive(attempt: Any) -> None:
    """As `announce`, but at a limited rate, so the parent may not know the latest name.

    Each announcement wakes the parent, which costs as much as checking a small building.
    """
    if time.monotonic() - _announced > _KEEP_ALIVE_INTERVAL:
        announce(attempt)


def serve() -> None:
    """The worker's main loop."""
    global _replies
    calls, _replies = _take_pipes()
    _send(GREETING)
    _protect_parent()
    gc.set_threshold(20_000, 20, 100)  # numba's many objects make full collections slow
    take_requests(lambda *request: _send(encode(MessageKind.CODE_REQUEST, request)))
    with (
        suppress(EOFError, BrokenPipeError),
        watch_preparation(lambda activity: _send(encode(MessageKind.PREPARING, activity))),
    ):
        while True:
            _send(_answer(receive(calls)[1]))
    os._exit(0)


def _answer(call: bytes) -> bytes:
    try:
        function, args, kwargs = pickle.loads(call)
        announce(None)  # only now, since unpickling imports the function's modules
        return encode(MessageKind.RETURNED, function(*args, **kwargs))
    except Exception as error:
        trace = traceback.format_exc()
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            return encode(
                MessageKind.RAISED, (RuntimeError(f"{type(error).__name__}: {error}"), trace)
            )
        return encode(MessageKind.RAISED, (error, trace))


def _send(message: bytes) -> None:
    if _replies is not None:
        _replies.write(message)
        _replies.flush()


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off descriptors 0 and 1, where native libraries print."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    return pipes


def _protect_parent() -> None:
    """Be the first to go when memory runs out, and go without a core file or a dialog."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetErrorMode(0x0003)
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")
