"""Tell listeners what a process does for want of machine code. This imports nothing heavy."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

# `compiling` includes waiting for another process to compile.
Activity = Literal["compiling", "interpreting", "loading"]
Listener = Callable[[Activity | None], None]


class CodeRequest(NamedTuple):
    """A kernel, and the types of the arguments that it needs machine code for."""

    module: str
    name: str
    signature: Any


class NotCompiled(Exception):
    """A kernel has no machine code for the arguments that it was given."""


_listeners: list[Listener] = []
_activities: list[Activity] = []
_compilers: list[Callable[[CodeRequest, float], None]] = []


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
    """Mark a block as time that loaded code would not take, and that no time limit counts."""
    _activities.append(activity)
    try:
        _tell()
        yield
    finally:
        _activities.remove(activity)
        _tell()


def take_requests(compiler: Callable[[CodeRequest, float], None]) -> None:
    """In a worker: from now on, tell `compiler` of each call that ran as Python, and how long."""
    _compilers.append(compiler)


def in_worker() -> bool:
    """Whether this process is one of our workers, and so runs no code of a user's."""
    return bool(_compilers)


def request_code(request: CodeRequest, seconds: float) -> None:
    """Ask for a kernel to be compiled in the background, if this process has a way to."""
    for compiler in _compilers:
        compiler(request, seconds)


def _tell() -> None:
    for listener in tuple(_listeners):
        listener(min(_activities, default=None))  # compiling comes first
