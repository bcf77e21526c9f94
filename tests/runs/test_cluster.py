"""Runs on a cluster whose workers, scheduler or client are lost on the way."""

import os
import signal
import time
from pathlib import Path

import psutil
import pytest

from tests.buildings import box
from tests.cli.program import complete, names_in, started
from tests.runs.clusters import dask_cluster
from tests.runs.processes import is_gone, needs_posix, wait_for
from tests.runs.towns import write_town

pytest.importorskip("distributed")

pytestmark = needs_posix

LOCAL = "repair tiles -o out --report r.json --jobs 1"


@pytest.fixture
def tiles(tmp_path, sabotage):
    """Eight tiles of a size. The worker hangs on the last unit of the second."""
    for name in "abcdefgh":
        last = "stall" if name == "b" else f"{name}-last"
        town = {f"{name}{i}": box() for i in range(60)} | {last: box()}
        write_town(tmp_path / "tiles" / f"{name}.city.json", town)
    (sabotage / "stall").touch()


def results(folder):
    return {
        path.name: path.read_bytes() for path in [*(folder / "out").iterdir(), folder / "r.json"]
    }


def unbroken(folder):
    for path in (folder / "out").iterdir():
        path.unlink()
    assert complete(LOCAL, folder).returncode == 0
    return results(folder)


def stalled(sabotage):
    """The process that hangs, once it does."""
    file = sabotage / "stalled"
    process = psutil.Process(int(wait_for(lambda: file.exists() and file.read_text())))
    file.unlink()
    return process


def repaired(sabotage):
    """The ids of the units that were worked on since the last call."""
    ids = set((sabotage / "log").read_text().split())
    (sabotage / "log").unlink()
    return ids


def test_a_tile_whose_worker_is_killed_is_done_again_in_place(tmp_path, tiles, sabotage):
    before = (tmp_path / "tiles" / "b.city.json").read_bytes()
    (sabotage / "stall").unlink()
    complete(LOCAL, tmp_path)
    expected = results(tmp_path)
    (sabotage / "stall").touch()
    with dask_cluster(tmp_path / "dask", 1, 1) as cluster:
        line = f"repair tiles -o tiles --overwrite --report r.json --scheduler {cluster.address}"
        with started(line, tmp_path) as client:
            victim = stalled(sabotage).parent()
            orphans = victim.children()
            assert (tmp_path / "tiles" / "b.city.json").read_bytes() == before
            (sabotage / "stall").unlink()
            victim.kill()
            assert (client.wait(200), client.stderr.read()) == (0, "")
    wait_for(lambda: all(is_gone(orphan.pid) for orphan in orphans))
    assert (tmp_path / "r.json").read_bytes() == expected.pop("r.json")
    assert {path.name: path.read_bytes() for path in (tmp_path / "tiles").iterdir()} == expected


def test_a_run_is_stopped_and_resumed_here_and_there(tmp_path, tiles, sabotage):
    def stop(line, how):
        with started(line, tmp_path) as client:
            hanging = stalled(sabotage)
            wait_for((tmp_path / "out" / "a.city.json").exists)
            time.sleep(1.5)  # outcomes are saved once a second
            os.killpg(client.pid, how)
            assert client.wait(30) == (130 if how == signal.SIGINT else -how)
            assert how == signal.SIGKILL or "--resume" in client.stderr.read()
        wait_for(lambda: is_gone(hanging.pid))
        assert [path.name for path in (tmp_path / "out").glob("*.json")] == ["a.city.json"]
        assert how == signal.SIGKILL or not list(tmp_path.rglob("*.part"))
        return repaired(sabotage)

    with dask_cluster(tmp_path / "dask", 1) as cluster:
        there = f"{LOCAL} --scheduler {cluster.address}"
        assert {"a0", "b0"} <= stop(there, signal.SIGINT)
        first = (tmp_path / "out" / "a.city.json").stat()
        for line, how in ((LOCAL, signal.SIGINT), (there, signal.SIGKILL)):
            assert not {"a0", "b0", "b30"} & stop(f"{line} --resume", how)
        (sabotage / "stall").unlink()
        done = complete(f"{there} --resume", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert not {"a0", "b0", "b30"} & repaired(sabotage)
    assert (tmp_path / "out" / "a.city.json").stat().st_ino == first.st_ino
    assert results(tmp_path) == unbroken(tmp_path)


def test_one_building_cannot_sink_a_tile_nor_one_tile_the_run(tmp_path, sabotage):
    faults = {"crash-ok": box(), "hang-ok": box(), "fine": box()}
    for name, town in (("a", faults), ("b", {"stall": box()}), ("c", {"C": box()})):
        write_town(tmp_path / "tiles" / f"{name}.city.json", town)
    with dask_cluster(tmp_path / "dask", 1) as cluster:
        line = f"{LOCAL} --time-limit 2s"
        there = f"{LOCAL} --scheduler {cluster.address}"
        assert complete(f"{there} --time-limit 2s", tmp_path).returncode == 0
        found = results(tmp_path)
        assert b"ran past the time limit" in found["r.json"]
        assert b"crashed" in found["r.json"]
        complete(line, tmp_path)
        assert found == results(tmp_path)

        (sabotage / "stall").touch()
        with started(f"{there.replace('out', 'second')} --id stall --id C", tmp_path) as client:
            for _ in range(2):
                children = stalled(sabotage).parent().children()
                (reader,) = (child for child in children if Path(child.cwd()) == tmp_path)
                reader.kill()
            assert client.wait(100) == 2
            assert "b.city.json: the process that read it was killed" in client.stderr.read()
    assert {"a.city.json", "c.city.json"} == {
        n for n in names_in(tmp_path / "second") if "json" in n
    }


@pytest.mark.parametrize("files", ["tiles/a.json -o b.json", "tiles -o out"])
def test_a_lost_scheduler_ends_the_run_with_one_message(sabotage, tmp_path, monkeypatch, files):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "1s")
    (sabotage / "stall").touch()
    write_town(tmp_path / "tiles" / "a.json", {"crash-ok": box(), "stall": box()})
    with (
        dask_cluster(tmp_path / "dask", 1) as cluster,
        started(f"repair {files} --scheduler {cluster.address}", tmp_path) as client,
    ):
        stalled(sabotage)  # so the crash has cost one attempt
        cluster.scheduler.kill()
        assert client.wait(60) == 2
        assert client.stderr.read().endswith(f"Error: {cluster.address}: the scheduler was lost.\n")
    assert not {"b.json", "out/a.json"} & set(names_in(tmp_path))
