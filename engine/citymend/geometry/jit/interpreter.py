"""Run a kernel as plain Python, with the result that its machine code would give."""

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

# Python is a hundred times slower than machine code, so it is for small work only.
_LARGEST_CALL = 100_000  # array elements passed
_ALLOWANCE = 8.0  # seconds of Python at a stretch; a house needs about one
_RECOVERY = 0.25  # seconds of the allowance that come back with each second


class _Thread(threading.local):
    interpreting = False  # if so, the kernels that a kernel calls are run as Python too


class Allowance:
    """Tells a person's small requests, with pauses between them, from a batch of work."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._spent, self._since = clock, 0.0, clock()
        self.used_up = False

    def spend(self, seconds: float) -> None:
        now = self._clock()
        self._spent = max(0.0, self._spent - _RECOVERY * (now - self._since)) + seconds
        self._since = now
        self.used_up |= self._spent > _ALLOWANCE


thread = _Thread()
allowance = Allowance()


def is_affordable(args: tuple[Any, ...]) -> bool:
    """Whether a call is small, and this process has not turned out to have much to do."""
    return not allowance.used_up and sum(array.size for array in _arrays(args)) <= _LARGEST_CALL


def interpret(function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    """Call a kernel as Python. If it raises, the arrays that it was given are as before.

    It raises where a NaN is made, since `min` and `int` treat one otherwise in machine code.
    """
    before = [(array, array.copy()) for array in _arrays(args) if array.flags.writeable]
    thread.interpreting = True
    try:
        with np.errstate(all="ignore", invalid="raise"):
            return _plain(function(*args))
    except Exception:
        for array, copy in before:
            array[...] = copy
        raise
    finally:
        thread.interpreting = False


def _arrays(value: Any) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for member in value:
            yield from _arrays(member)


def _plain(value: Any) -> Any:
    """With Python's numbers in place of numpy's, as machine code returns them."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value
