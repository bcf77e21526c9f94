"""The real program, in a process of its own."""

import subprocess
import sys
from contextlib import contextmanager

COMMAND = [sys.executable, "-m", "citymend"]


def complete(line, folder, **settings):
    command = [*COMMAND, *line.split()]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, **settings)


@contextmanager
def started(line, folder):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [*COMMAND, *line.split()]
    with subprocess.Popen(command, cwd=folder, text=True, start_new_session=True, **pipes) as run:
        try:
            yield run
        finally:
            run.kill()


def names_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.*"))
