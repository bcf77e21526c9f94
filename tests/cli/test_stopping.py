"""Runs that are interrupted, killed or out of disk, with the real program."""

import json
import os
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from citymend.runs import checkpoint
from tests.buildings import box
from tests.cli.program import complete, names_in, started
from tests.runs.processes import is_gone, wait_for
from tests.runs.towns import street, write_town

resource = pytest.importorskip("resource", reason="these send POSIX signals")

VERSION_1 = Path(__file__).parent / "fixtures" / "checkpoint-1.sql"
REPAIR = "repair tiles -o out --report r.json --jobs 1"


@pytest.fixture
def tiles(tmp_path, sabotage):
    """The worker hangs on the last unit of the second tile."""
    write_town(tmp_path / "tiles" / "a.city.json", {f"a{i}": box() for i in range(3)})
    second = {f"b{i}": box() for i in range(100)} | {"stall": box()}
    write_town(tmp_path / "tiles" / "b.city.json", second)
    (sabotage / "stall").touch()


def stop(run, how, sabotage, first_output):
    wait_for(lambda: (sabotage / "stalled").exists() and first_output.exists())
    family = psutil.Process(run.pid).children(recursive=True)
    time.sleep(1.5)  # outcomes are saved once a second
    os.killpg(run.pid, how)
    status, message = run.wait(30), run.stderr.read()
    wait_for(lambda: all(is_gone(member.pid) for member in family))
    return status, message


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_no_process_and_resumes(tmp_path, tiles, sabotage, how):
    with started(REPAIR, tmp_path) as run:
        status, message = stop(run, how, sabotage, tmp_path / "out" / "a.city.json")
    assert not (tmp_path / "out" / "b.city.json").exists()
    assert not (tmp_path / "r.json").exists()
    if how == signal.SIGINT:
        assert status == 130
        assert "--resume" in message
        assert "Traceback" not in message
        assert not list(tmp_path.rglob(".*"))
        refused = complete(f"{REPAIR} --resume --method local", tmp_path)
        assert refused.returncode == 2
        assert "other options" in refused.stderr

    (sabotage / "stall").unlink()
    (sabotage / "log").unlink()
    first = (tmp_path / "out" / "a.city.json").stat()
    assert complete(f"{REPAIR} --resume", tmp_path).returncode == 0
    redone = (sabotage / "log").read_text().split()
    assert "stall" in redone
    assert not {"a0", "b0", "b50"} & set(redone)
    assert (tmp_path / "out" / "a.city.json").stat().st_ino == first.st_ino
    assert names_in(tmp_path / "out") == ["a.city.json", "b.city.json"]
    assert not list(tmp_path.rglob(".*"))

    files = [tmp_path / "out" / "b.city.json", tmp_path / "r.json"]
    resumed = [file.read_bytes() for file in files]
    assert {unit["labeller"] for unit in json.loads(resumed[1])["units"]} == {"carving"}
    complete(REPAIR, tmp_path)
    assert [file.read_bytes() for file in files] == resumed


def test_a_full_disk_leaves_the_earlier_output_whole(tmp_path, sabotage):
    source = write_town(tmp_path / "a.city.json", {"B": box()})
    source.write_text(source.read_text().replace('"place": 0', f'"story": "{"x" * 400_000}"'))
    (tmp_path / "b.city.json").write_text("earlier")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    done = complete("repair a.city.json -o b.city.json", tmp_path, preexec_fn=small_disk)
    assert done.returncode == 2
    assert "b.city.json: it cannot be written" in done.stderr
    assert "--resume" in done.stderr
    assert (tmp_path / "b.city.json").read_text() == "earlier"
    assert names_in(tmp_path) == ["a.city.json", "b.city.json", "b.city.json.checkpoint"]


def test_a_disk_that_is_already_full_is_noticed_first(cli, tmp_path, monkeypatch):
    write_town(tmp_path / "a.json", street(2))
    full = shutil.disk_usage(tmp_path)._replace(free=10)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: full)
    assert "MB free" in cli("repair a.json -o b.json").err


def test_shapes_that_are_read_back_from_the_checkpoint_are_the_same(cli, tmp_path, monkeypatch):
    write_town(tmp_path / "a.json", street(6))
    assert cli("repair a.json -o memory.json").status == 0
    monkeypatch.setattr(checkpoint, "_POLYGONS_IN_MEMORY", 1)
    assert cli("repair a.json -o disk.json").status == 0
    assert Path("disk.json").read_bytes() == Path("memory.json").read_bytes()


@pytest.fixture
def stopped(tmp_path):
    """A run of citymend 0.1 that stopped after the first two of four houses."""
    shutil.copy(VERSION_1.with_name("street.city.json"), tmp_path / "a.json")
    with closing(sqlite3.connect(tmp_path / "b.json.checkpoint")) as database:
        database.executescript(VERSION_1.read_text())
    return "repair a.json -o b.json --report r.json"


def methods():
    return [unit["method"] for unit in json.loads(Path("r.json").read_text())["units"]]


@pytest.mark.parametrize("flags", ["", "--order 2018"])
def test_a_version_1_checkpoint_is_resumed(cli, stopped, flags):
    assert cli(f"{stopped} --resume {flags}").status == 0
    assert methods() == [None, "remembered", None, "local"]
    assert cli("validate b.json").status == 0
    assert not Path("b.json.checkpoint").exists()


@pytest.mark.parametrize("flag", ["", "--resume"])
def test_a_checkpoint_is_not_used_unasked_or_for_another_input(cli, stopped, flag):
    if flag:
        Path("a.json").write_text(Path("a.json").read_text() + "\n")
    assert cli(f"{stopped} {flag}").status == 0
    assert methods() == [None, "local", None, "local"]


def test_a_version_1_checkpoint_is_resumed_with_a_profile_that_has_grown(cli, stopped):
    tolerances = '"normals":20.0,"contact":0.0', '"normals":180.0,"contact":0.01'
    with closing(sqlite3.connect("b.json.checkpoint")) as database, database:
        database.execute("update run set recipe = replace(recipe, ?, ?)", tolerances)
    assert "other options" in cli(f"{stopped} --resume").err
    assert cli(f"{stopped} --resume --profile citydoctor").status == 0
    assert "remembered" in methods()


def test_a_checkpoint_of_solids_is_not_resumed_as_declared(cli, stopped):
    assert "other options" in cli(f"{stopped} --resume --as-declared").err
    assert cli(f"{stopped} --resume").status == 0
    assert "remembered" in methods()


@pytest.mark.parametrize("flag", ["--labels fill", "--doubt 5%"])
def test_a_version_1_checkpoint_is_not_resumed_with_a_flag_that_it_did_not_have(cli, stopped, flag):
    assert "other options" in cli(f"{stopped} --resume {flag}").err


def test_two_runs_cannot_share_an_output(cli, stopped):
    with closing(sqlite3.connect("b.json.checkpoint")) as other:
        other.execute("begin exclusive")
        assert "another run" in cli(stopped).err


def test_a_foreign_file_in_the_checkpoints_place_is_kept(cli, stopped):
    Path("b.json.checkpoint").write_text("My notes. " * 100)
    assert cli(stopped).status == 2
    assert Path("b.json.checkpoint").read_text().startswith("My notes.")
