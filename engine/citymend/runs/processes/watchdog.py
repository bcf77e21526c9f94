"""The watchdog: a process that outlives a killed parent, to end its workers and clear up.

A worker that hangs in native code cannot notice that its parent has gone. This script is told
`+pid` and `-pid` on standard input, and acts when that is closed. It needs the standard library
alone.
"""

import os
import signal
import sys


def watch(scratch: str) -> None:
    """Wait for the end of standard input, then end the workers that are left."""
    workers: set[int] = set()
    for line in sys.stdin:
        (workers.add if line[0] == "+" else workers.discard)(int(line[1:]))
    for pid in workers:
        try:
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        except OSError:
            continue

    import shutil
    import time

    for _ in range(20):  # Windows keeps a folder until the last process in it has ended
        shutil.rmtree(scratch, ignore_errors=True)
        if not os.path.exists(scratch):  # noqa: PTH110
            break
        time.sleep(0.05)


if __name__ == "__main__":
    watch(sys.argv[1])
