"""A real Dask scheduler and workers, all on loopback and with no dashboards."""

import json
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from citymend.cli.commands import run
from tests.buildings import box
from tests.cli.program import started
from tests.runs.processes import is_gone, wait_for
from tests.runs.towns import street, write_town

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def dask(stack, command, *arguments):
    line = [sys.executable, "-m", f"distributed.cli.dask_{command}", *LOOPBACK, *arguments]
    process = stack.enter_context(subprocess.Popen(line, stderr=subprocess.DEVNULL))
    stack.callback(process.kill)
    return process


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """Starts a scheduler and workers, and gives its address and their processes."""
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
    with ExitStack() as stack:

        def start(count):
            file = tmp_path / "scheduler"
            scheduler = dask(stack, "scheduler", "--port", "0", "--scheduler-file", file)
            wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            address = json.loads(file.read_text())["address"]
            assert address.startswith("tcp://127.0.0.1:")
            settings = (address, "--nthreads", "1", "--no-nanny")
            return address, scheduler, [dask(stack, "worker", *settings) for _ in range(count)]

        yield start


def test_a_killed_worker_changes_nothing_in_the_output(cluster, tmp_path, monkeypatch):
    address, _, workers = cluster(2)
    monkeypatch.chdir(tmp_path)
    for name in "abc":
        write_town(tmp_path / "tiles" / f"{name}.city.json", street(80))
    with started(f"repair tiles -o there --scheduler {address} --report there.json", ".") as client:
        # A Dask worker has children once it is in the middle of its first task.
        victim = wait_for(lambda: [w for w in workers if len(psutil.Process(w.pid).children()) > 1])
        orphans = psutil.Process(victim[0].pid).children()
        victim[0].kill()
        assert client.wait(500) == 0, client.stderr.read()
    wait_for(lambda: all(is_gone(orphan.pid) for orphan in orphans))
    assert run(["repair", "tiles", "-o", "here", "--jobs", "1", "--report", "here.json"]) == 0
    for name in ("/a.city.json", "/b.city.json", "/c.city.json", ".json"):
        assert (tmp_path / f"there{name}").read_bytes() == (tmp_path / f"here{name}").read_bytes()


def test_a_lost_scheduler_ends_the_run_with_one_message(sabotage, cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "1s")
    address, scheduler, _ = cluster(1)
    (sabotage / "stall").touch()
    write_town(tmp_path / "a.json", {"crash-ok": box(), "stall": box()})
    with started(f"repair a.json -o b.json --scheduler {address}", tmp_path) as client:
        wait_for((sabotage / "stalled").exists)  # so the crash has cost one attempt
        scheduler.kill()
        assert client.wait(60) == 2
        assert client.stderr.read().endswith(f"Error: {address}: the scheduler was lost.\n")
    assert not (tmp_path / "b.json").exists()
