"""Start the workers before the command line is parsed, so that both load their code at once.

Loading the parser and the readers takes about as long as a worker needs for the engine. So this
module imports little, and only guesses at the flags. A wrong guess changes no result.
"""

import atexit
import gc
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from citymend.runs.workers import Workers

_ACTIONS = {
    "validate": "validate",
    "repair": "repair",
    "measure": "repair",
    "generalize": "generalize",
}
_BYTES_PER_WORKER = 500_000  # of input for each worker that is started before it is needed

_started: "list[Workers]" = []


def begin(arguments: Sequence[str]) -> None:
    """Start the workers that a command line will probably need."""
    if not arguments or arguments[0] not in _ACTIONS:
        return
    gc.set_threshold(50_000, 20, 100)  # imports make many objects, and no garbage
    atexit.register(gc.freeze)  # nor need the end of the process look for any

    from citymend.model.errors import CitymendError
    from citymend.runs.warm_up import warm_up
    from citymend.runs.workers import Workers

    try:
        jobs, needed = guess_workers(arguments[1:])
        if needed:
            _started.append(workers := Workers(jobs))
            for _ in range(needed):
                workers.submit(warm_up, _ACTIONS[arguments[0]])
    except (CitymendError, OSError, ValueError):  # the command itself says what is wrong
        return


def take_workers(jobs: int, time_limit: float, on_compile: Callable[[], None]) -> "Workers":
    """The pool for a run: the one that was begun, if it has this size. The caller closes it."""
    from citymend.runs.workers import Workers

    if _started:
        workers = _started.pop()
        if workers.jobs == jobs:
            workers.time_limit, workers.on_compile = time_limit, on_compile
            return workers
        workers.close()
    return Workers(jobs, time_limit, on_compile=on_compile)


def guess_workers(words: Sequence[str]) -> tuple[int, int]:
    """The size of the pool for a command's arguments, and how many of it have work for sure."""
    from argparse import ArgumentError, ArgumentParser

    from citymend.formats.kinds import is_ifc
    from citymend.runs.workers import available_cores

    parser = ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--jobs", "-j", type=int)
    parser.add_argument("--help", "-h", action="store_true")
    parser.add_argument("--scheduler")
    parser.add_argument("--output", "-o", "--report", "--edits")  # files, but no inputs
    try:
        flags, others = parser.parse_known_args(words)
    except ArgumentError:
        return 0, 0
    jobs = flags.jobs or available_cores()
    if flags.help or flags.scheduler or jobs < 1:
        return 0, 0
    paths = (each for word in others if word for each in _files(Path(word)))
    size = sum(path.stat().st_size for path in islice(paths, jobs) if not is_ifc(path))
    return jobs, min(jobs, math.ceil(size / _BYTES_PER_WORKER) + ("-" in others))


def _files(path: Path) -> Iterator[Path]:
    return filter(Path.is_file, path.rglob("*") if path.is_dir() else [path])
