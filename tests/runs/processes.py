"""Watching processes from a test."""

import time

import psutil
import pytest

needs_posix = pytest.mark.skipif(psutil.WINDOWS, reason="it needs POSIX signals, links or sh")


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
