"""Runs with the real engine whose tiles go whole to a Dask worker give what a local run gives."""

import re
import shutil
import zipfile
from pathlib import Path

import pytest

from citymend.model.options import Options
from citymend.runs.cluster.tile_run import TileRun, largest_whole_tile
from citymend.runs.job import Job
from tests.runs.clusters import dask_cluster
from tests.runs.towns import flat, street, write_town

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask"), 1) as cluster:
        yield cluster


@pytest.fixture
def compare(cli, cluster, tmp_path, monkeypatch):
    """Runs a line here and there. Gives the files that the client read, and the cluster's notes."""
    write_town(tmp_path / "tiles" / "a.city.json", street(4) | {"flat": flat()})
    write_town(tmp_path / "tiles" / "more" / "b.city.jsonl", street(3), {"H1": "H0"}, spacing=30)
    assert cli("repair tiles/a.city.json -o tiles/c.gml --method local -q").status == 1
    own, process = [], TileRun.process

    def spy(run, transfers, backend):
        own.extend(transfer.source.name for transfer in transfers)
        process(run, transfers, backend)

    def results(line):
        (tmp_path / "out").mkdir()
        done = cli(line)
        files = {p: p.is_file() and p.read_bytes() for p in (tmp_path / "out").rglob("*")}
        shutil.rmtree(tmp_path / "out")
        return (done.status, re.sub(r" in [\d.]+ \w+", "", done.out), files), done.err.splitlines()

    def call(line):
        here, notes = results(line)
        there, more = results(f"{line} --scheduler {cluster.address}")
        assert there == here
        assert here[2]
        assert [note for note in more if "a few cores" not in note] == notes
        return own, [note for note in more if note not in notes]

    monkeypatch.setenv("OGR_CURRENT_DATE", "2026-01-01T00:00:00.000Z")  # a GeoPackage has the time
    monkeypatch.setattr(TileRun, "process", spy)
    return call


@pytest.mark.parametrize(
    "line",
    [
        *(f"repair tiles -o out --report out/r.{kind}" for kind in ("json", "csv", "html", "gpkg")),
        "repair tiles -o out --to .obj --id H1 --id nobody --report out/r.json",
        "validate tiles --report out/r.html",
        "measure tiles -o out/table.csv --surfaces",
        "measure tiles -o out/table.gpkg --merge-parts",
    ],
)
def test_outputs_reports_and_notes_are_those_of_a_local_run(compare, line):
    assert compare(line) == ([], [])


def test_a_bad_file_gets_the_error_of_a_local_run(compare):
    Path("tiles/b.gml").write_bytes(Path("tiles/c.gml").read_bytes()[:-900])
    assert compare("repair tiles -o out --report out/r.json") == (["b.gml"], [])


def test_tiles_that_unpack_an_image_under_one_name_do_not_replace_each_other(compare):
    for name in "xy":
        with zipfile.ZipFile(f"tiles/{name}.obj.zip", "w") as archive:
            triangle = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl m\nf 1/1 2/1 3/1\n"
            archive.writestr(f"{name}.obj", f"mtllib m.mtl\n{triangle}")
            archive.writestr("m.mtl", "newmtl m\nmap_Kd wall.png\n")
            archive.writestr("wall.png", name)
    own, _ = compare("repair tiles/x.obj.zip tiles/y.obj.zip -o out --to .obj")
    assert "x.obj.zip" not in own


@pytest.mark.parametrize(
    ("line", "obstacle"),
    [
        ("repair /proc/self/cwd/tiles -o out", "does not see the same"),
        ("repair tiles -o /proc/self/cwd/out", "cannot write to the same"),
    ],
)
def test_a_worker_with_other_files_under_the_same_names_gets_buildings(
    compare, cluster, line, obstacle
):
    if not Path("/proc/self/cwd").exists():
        pytest.skip("no path here leads elsewhere for each process")
    shutil.copytree("tiles", cluster.folder / "tiles", dirs_exist_ok=True)
    (cluster.folder / "out").mkdir(exist_ok=True)
    own, (note,) = compare(line)
    assert len(own) == 3
    assert obstacle in note
    assert not list((cluster.folder / "out").iterdir())


@pytest.mark.parametrize(
    ("threads", "tiles", "method", "whole"),
    [
        ([8], 1, "auto", True),
        ([1, 1], 2, "auto", False),
        ([1, 1], 4, "auto", True),
        ([1] * 64, 3, "auto", False),
        ([8] * 8, 3, "auto", True),
        ([8] * 8, 3, "kinetic", False),
        ([8] * 8, 100, "kinetic", True),
    ],
)
def test_a_tile_that_would_keep_the_others_waiting_is_shared_out(threads, tiles, method, whole):
    job = Job("repair", Options(method=method))
    assert (1 / tiles <= largest_whole_tile(threads, job)) == whole
