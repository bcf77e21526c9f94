"""The process of the command line: its signals, its streams and its exit status."""

import math
import os
import signal
import sys
import time
from contextlib import suppress
from typing import NoReturn

from citymend.cli import head_start

_INTERRUPTED = 130  # the exit status that shells give for Ctrl-C
_CLEAN_UP_TIME = 2.0  # seconds after a signal in which a further one is ignored


def main() -> NoReturn:
    """The `citymend` program."""
    last = -math.inf

    def interrupt(*_: object) -> None:
        """Stop through the clean-up code, which a second Ctrl-C must not cut short."""
        nonlocal last
        if time.monotonic() - last > _CLEAN_UP_TIME:
            last = time.monotonic()
            raise KeyboardInterrupt

    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # nohup
            signal.signal(number, interrupt)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each thread would reserve memory
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        head_start.begin(sys.argv[1:])
        from citymend.cli.commands import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = _INTERRUPTED
    if status == _INTERRUPTED:
        with suppress(OSError):
            print("Stopped.", file=sys.stderr)
    sys.exit(status)
