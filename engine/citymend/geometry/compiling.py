"""Notify listeners while kernels are compiled or loaded. Importing this does not load numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

# `compiling` includes waiting for another process to compile.
Activity = Literal["compiling", "loading"]
Listener = Callable[[Activity | None], None]

_listeners: list[Listener] = []
_activities: list[Activity] = []  # kernels compile their callees


@contextmanager
def watch_preparation(listener: Listener) -> Iterator[None]:
    """Tell `listener` of each activity that this process starts, and None when it ends."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def preparing(activity: Activity) -> Iterator[None]:
    """Mark a block as compiling or loading code, which counts against no building's time."""
    _activities.append(activity)
    try:
        _tell()
        yield
    finally:
        _activities.remove(activity)
        _tell()


def _tell() -> None:
    for listener in tuple(_listeners):
        listener(min(_activities, default=None))  # compiling comes first
