"""The workers behind the public functions."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from citymend.model.errors import CitymendError
from citymend.runs.workers import COMPILE_NOTICE, TIME_LIMIT, Workers

_lock = threading.Lock()
_kept: Workers | None = None


@contextmanager
def workers_for(jobs: int | None, time_limit: float = TIME_LIMIT) -> Iterator[Workers]:
    """A pool for one call. A single worker is kept, so that a notebook's next call is quick."""
    global _kept
    if (jobs is not None and jobs < 1) or not time_limit > 0:
        raise CitymendError("jobs and time_limit must be more than 0.")
    if jobs == 1 and time_limit == TIME_LIMIT:
        with _lock:
            if _kept is None or not _kept.usable:
                _kept = Workers(1, on_compile=_log_compiling)
        yield _kept
    else:
        with Workers(jobs, time_limit, on_compile=_log_compiling) as workers:
            yield workers


@cache
def _log_compiling() -> None:
    logging.getLogger("citymend").warning(COMPILE_NOTICE)
