"""A real Dask scheduler and workers, all on loopback and with no dashboards."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

from tests.runs.processes import wait_for

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask_cluster(folder, *threads):
    """A worker for each number of threads, all registered. They work in `folder`."""
    folder.mkdir(exist_ok=True)
    with ExitStack() as stack:

        def start(command, *arguments):
            line = [sys.executable, "-m", f"distributed.cli.dask_{command}", *_LOOPBACK, *arguments]
            environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
            with (folder / f"{command}.log").open("a") as log:
                process = subprocess.Popen(line, stderr=log, cwd=folder, env=environment)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        file, log = folder / "scheduler.json", folder / "worker.log"
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        workers = [start("worker", address, f"--nthreads={n}", "--no-nanny") for n in threads]
        wait_for(lambda: log.read_text().count("Registered to") >= len(workers))
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers, folder=folder)
