"""Functions for workers to run. They import little, so that workers start quickly."""

import ctypes
import os
import sys
import time
from pathlib import Path

from citymend.geometry.compiling import preparing
from citymend.runs.workers import announce


def crash():
    if sys.platform == "win32":  # there ctypes turns the fault into an exception
        os.abort()
    ctypes.string_at(0)


def hang(marker=None):
    """Hangs as native code does: with the interpreter's lock held."""
    if marker:
        Path(marker).write_text(f"{os.getpid()} {Path.cwd()}", "utf-8")
    if sys.platform == "win32":
        ctypes.PyDLL("kernel32").Sleep(600_000)
    ctypes.PyDLL(None).sleep(600)


def exhaust_memory():
    memory = b"x" * 300_000_000
    time.sleep(600)
    return memory


def print_and_write():
    print("from Python")
    os.write(1, b"from C")
    os.write(2, b"from C")
    Path("litter").write_text("")
    return sys.stdin.read(), Path.cwd()


def many_short_attempts():
    for attempt in range(6):
        announce(attempt)
        time.sleep(0.3)
    return "done"


def long_compilation():
    with preparing("compiling"):
        time.sleep(1.5)
    return "done"


def attempt_in_order(actions, *, skip, on_attempt):
    for name, action in actions.items():
        if name not in skip:
            on_attempt(name)
            action()
            return name
    crash()
