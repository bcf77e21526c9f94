"""Tells those who ask when compilation starts and ends. Importing this does not load numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_listeners: list[Callable[[bool], None]] = []
_depth = 0  # kernels compile their callees; numba's compiler lock guards this count


@contextmanager
def watch_compilation(listener: Callable[[bool], None]) -> Iterator[None]:
    """Call `listener(True)` when this process starts to compile, and with False when it ends."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def compilation() -> Iterator[None]:
    """Marks the time spent in compiling, or in waiting for another process to compile."""
    global _depth
    _depth += 1
    try:
        if _depth == 1:
            _tell(True)
        yield
    finally:
        _depth -= 1
        if _depth == 0:
            _tell(False)


def _tell(compiling: bool) -> None:
    for listener in tuple(_listeners):
        listener(compiling)
