import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import psutil
import pytest

from citymend.runs.retries import submit_with_retries
from citymend.runs.workers import WorkerLost, Workers
from tests.runs import calls
from tests.runs.processes import is_gone, wait_for

ROOT = Path(__file__).parents[2]


@pytest.fixture
def workers():
    with Workers(1, time_limit=1.0) as pool:
        yield pool


def hanging_worker(marker):
    pid, folder = wait_for(lambda: marker.exists() and marker.read_text("utf-8")).split(" ", 1)
    return int(pid), Path(folder)


def test_a_worker_is_reused_and_survives_an_exception(workers):
    pid = workers.run(os.getpid)
    with pytest.raises(ValueError, match="invalid literal"):
        workers.run(int, "x")
    assert workers.run(os.getpid) == pid != os.getpid()


def test_what_a_worker_prints_and_writes_stays_out_of_sight(workers, capfd):
    seen, folder = workers.run(calls.print_and_write)
    assert seen == ""
    assert (folder / "litter").exists()
    workers.close()
    assert not folder.exists()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("action", "cause"), [(calls.crash, "crash"), (calls.hang, "time")])
def test_a_lost_worker_costs_one_call(workers, action, cause):
    doomed, later = workers.submit(action), workers.submit(abs, -1)
    assert doomed.exception().cause == cause
    assert later.result() == 1


def test_a_worker_that_takes_too_much_memory_is_stopped():
    with Workers(1, memory_limit=200_000_000) as workers, pytest.raises(WorkerLost) as caught:
        workers.run(calls.exhaust_memory)
    assert caught.value.cause == "memory"


def test_a_worker_that_died_while_idle_costs_nothing(workers):
    pid = workers.run(os.getpid)
    psutil.Process(pid).kill()
    wait_for(lambda: is_gone(pid))
    assert workers.run(abs, -1) == 1


def test_the_limit_is_for_each_attempt(workers):
    assert workers.run(calls.many_short_attempts) == "done"


def test_compiling_is_told_and_not_counted():
    told = threading.Event()
    with Workers(1, time_limit=0.8, on_compile=told.set) as workers:
        assert workers.run(calls.long_compilation) == "done"
    assert told.is_set()


def test_cancel_ends_a_running_call(tmp_path):
    with Workers(1) as workers:
        future = workers.submit(calls.hang, tmp_path / "marker")
        pid, _ = hanging_worker(tmp_path / "marker")
        assert future.cancel()
        assert wait([future], timeout=0).done
        assert workers.run(os.getpid) != pid
        assert is_gone(pid)


def test_close_cancels_all_and_leaves_no_process(tmp_path):
    before = set(psutil.Process().children())
    with Workers(1) as workers:
        futures = [workers.submit(calls.hang, tmp_path / "marker") for _ in range(3)]
        hanging_worker(tmp_path / "marker")
    assert all(future.cancelled() for future in futures)
    assert set(psutil.Process().children()) <= before


def test_threads_share_a_pool():
    with Workers(2) as workers, ThreadPoolExecutor(5) as threads:
        results = threads.map(lambda n: workers.run(abs, -n), range(200))
        assert list(results) == list(range(200))


def test_a_script_needs_no_main_guard_and_its_workers_die_with_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import sys; sys.path.insert(0, {str(ROOT)!r})\n"
        "from citymend.runs.workers import Workers\n"
        "from tests.runs.calls import hang\n"
        f"Workers(1).run(hang, {str(tmp_path / 'marker')!r})\n",
        "utf-8",
    )
    with subprocess.Popen([sys.executable, script]) as parent:
        try:
            _, folder = hanging_worker(tmp_path / "marker")
            children = psutil.Process(parent.pid).children(recursive=True)
        finally:
            parent.kill()
    assert len(children) == 2 or psutil.WINDOWS  # the worker and the watchdog; there also launchers
    wait_for(lambda: all(is_gone(child.pid) for child in children))
    assert not folder.exists()


def test_lost_attempts_are_skipped(workers):
    actions = {"first": calls.crash, "second": calls.hang, "third": os.getpid}
    assert submit_with_retries(workers, calls.attempt_in_order, actions).result() == "third"


def test_attempts_end_when_the_loss_is_outside_any(workers):
    with pytest.raises(WorkerLost, match=r"first crashed .*; the worker crashed"):
        submit_with_retries(workers, calls.attempt_in_order, {"first": calls.crash}).result()
