import gzip
import json
import os
import re
import subprocess
import zipfile
from contextlib import nullcontext
from pathlib import Path

import pytest
from PIL import Image

from citymend.formats.citygml.document import CityGmlDocument
from citymend.formats.opening import open_document
from citymend.model.edits import Edits
from citymend.runs.project import new_project, save_project
from tests.buildings import box, house
from tests.cli.program import COMMAND, names_in
from tests.formats import samples
from tests.runs.processes import needs_posix
from tests.runs.towns import broken_house, flat, street, write_town


@pytest.fixture
def town(tmp_path):
    return write_town(tmp_path / "town.city.json", street(4))


def units_in(report):
    return json.loads(Path(report).read_text())["units"]


def test_validate_then_repair_then_validate(cli, town):
    checked = cli("validate town.city.json --report before.json")
    assert checked.status == 1
    assert "town.city.json: 4 units" in checked.out
    assert "302  Shell is not closed" in checked.out
    report = json.loads(Path("before.json").read_text())
    assert (report["version"], report["input"]) == (1, "town.city.json")
    assert [len(unit["errors"]) for unit in report["units"]] == [0, 1, 0, 1]
    assert "status" not in report["units"][0]

    repaired = cli("repair town.city.json -o out.city.json --report after.json")
    assert repaired.status == 0
    assert "Wrote out.city.json and after.json" in repaired.out
    assert [unit["status"] for unit in units_in("after.json")] == ["valid", "repaired"] * 2
    assert cli("validate out.city.json -q") == cli("repair out.city.json -o again.city.json -q")
    assert Path("again.city.json").read_bytes() == Path("out.city.json").read_bytes()
    assert not [name for name in names_in(town.parent) if not name.endswith(".json")]


def test_a_unit_that_is_left_is_named_and_cannot_steer_the_terminal(cli, tmp_path):
    write_town(tmp_path / "a.json", {"wall\x1b]0;x\x07": flat()})
    done = cli("repair a.json -o b.json --method local")
    assert done.status == 1
    assert r"wall\x1b]0;x\x07 (LoD 2)" in done.out
    assert Path("b.json").exists()


def test_parts_that_overlap_show_in_validate_and_stay_in_repair(cli, tmp_path):
    parts = {"west": box(), "east": box((3, 1, 0), (8, 2, 1))}
    source = write_town(tmp_path / "a.json", parts, dict.fromkeys(parts, "B"))
    checked = cli("validate a.json")
    assert checked.status == 1
    assert "601" in checked.out
    assert cli("repair a.json -o b.json").status == 0
    assert json.loads(Path("b.json").read_text()) == json.loads(source.read_text())


def test_a_choice_of_units_leaves_the_others_as_they_are(cli, town):
    done = cli("repair town.city.json -o out.json --id H1 --id H9 --report r.json")
    assert [unit["id"] for unit in units_in("r.json")] == ["H1"]
    assert "No unit has the id H9" in done.err
    cli("validate out.json --bbox 15,0,70,5 --report r.json")
    assert {unit["id"]: unit["valid"] for unit in units_in("r.json")} == {
        "H1": True,
        "H2": True,
        "H3": False,
    }
    nothing = cli("repair town.city.json -o none.json --lod 3")
    assert nothing.status == 2
    assert "no unit matches --lod" in nothing.err
    assert not list(town.parent.glob("none*"))


def test_edits_apply_and_those_that_no_longer_fit_are_named(cli, town):
    project = new_project(town)
    with open_document(town) as document:
        for unit in document.units():
            project = project.with_edits(unit, Edits(decision="leave"))
    save_project(project, Path("work.citymend"))
    write_town(town, {"H0": house(), "H1": broken_house(), "H2": broken_house()})
    done = cli("repair town.city.json -o out.json --edits work.citymend --report r.json")
    assert [unit["status"] for unit in units_in("r.json")] == ["valid", "skipped", "repaired"]
    assert "H2 (LoD 2) were not applied: it has changed" in done.err
    assert "H3 (LoD 2) were not applied: it is not in the input" in done.err
    assert "not applied" in units_in("r.json")[2]["notes"][0]


@pytest.mark.parametrize("command", ["validate bad.json", "repair bad.json -o out.json"])
@pytest.mark.parametrize("fault", ["missing", "empty", "cut off", "foreign"])
def test_a_bad_file_gets_one_message_and_leaves_nothing(cli, tmp_path, command, fault):
    whole = write_town(tmp_path / "whole.jsonl", street(200)).read_bytes()
    content = {"empty": b"", "cut off": whole[:-50], "foreign": b"%PDF-1.7\n"}
    if fault != "missing":
        Path("bad.json").write_bytes(content[fault])
    before = names_in(tmp_path)
    done = cli(f"{command} --report r.html")
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith("Error: bad.json")
    assert done.err.count("\n") == 1
    assert names_in(tmp_path) == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o town.city.json", "add --overwrite"),
        pytest.param("-o link.json", "add --overwrite", marks=needs_posix),
        ("-o .", "add --overwrite"),
        ("--output= --overwrite", "has no name"),
        ("-o out.json --report town.city.json", "file of its own"),
        ("-o out.json --report out.json", "file of its own"),
        ("-o nowhere/out.json", "folder does not exist"),
        ("-o town.city.json/out.json", "folder does not exist"),
        ("-o out.json --report nowhere/r.json", "folder does not exist"),
        ("-o out.ifc", "can be exported to"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(cli, town, monkeypatch, flags, message):
    monkeypatch.setattr("citymend.runs.dispatch.run_task", None)
    if "link.json" in flags:
        Path("link.json").symlink_to(town)
    before = town.read_bytes(), names_in(town.parent)
    done = cli(f"repair town.city.json {flags}")
    assert done.status == 2
    assert message in done.err
    assert (town.read_bytes(), names_in(town.parent)) == before


@needs_posix
@pytest.mark.parametrize(
    "flags",
    ["-o locked/out.json", "-o locked/new/", "-o link.json", "-o out.json --report locked/r.json"],
)
def test_a_read_only_folder_is_refused_before_the_work(tmp_path, flags):
    (tmp_path / "in.json").write_text("Reading this would give another error.")
    (tmp_path / "locked").mkdir(0o555)
    (tmp_path / "link.json").symlink_to("locked/out.json")
    # Permissions bind root only once it has given up the right to override them.
    bound = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    command = [*bound, *COMMAND, "repair", "in.json", *flags.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert re.fullmatch(r"Error: l\S+: it cannot be \w+ \(Permission denied\)\.\n", done.stderr)
    assert names_in(tmp_path) == ["in.json", "link.json"]


def test_overwrite_repairs_in_place(cli, town):
    assert cli("repair town.city.json -o town.city.json --overwrite").status == 0
    assert cli("validate town.city.json").status == 0


def test_a_folder_is_mirrored_and_a_bad_file_costs_that_file(cli, town):
    write_town(Path("tiles/north/a.city.jsonl"), street(2))
    Path("tiles/b.city.json.gz").write_bytes(gzip.compress(town.read_bytes()))
    Path("tiles/c.gml").write_text("<CityModel")
    Path("tiles/readme.txt").write_text("Tiles.")
    with zipfile.ZipFile("tiles/d.zip", "w") as archive:
        archive.write(town, "e.city.json")
        archive.write(town, "f.city.json")
    expected = ["b.city.json.gz", "d/e.city.json", "d/f.city.json", "north/a.city.jsonl"]
    for _ in range(2):  # the second run must not take the first one's output for input
        done = cli("repair tiles -o tiles/out --report r.json")
        assert done.status == 2
        assert done.err.count("Error:") == done.err.count("c.gml") == 1
        assert names_in(Path("tiles/out")) == expected
    assert [unit["file"] for unit in units_in("r.json")][-1] == "tiles/north/a.city.jsonl"
    assert len(units_in("r.json")) == 14
    assert cli("validate tiles/out").status == 0


def test_several_inputs_go_into_a_folder_in_any_format(cli, town):
    write_town(Path("other/village.json"), street(2))
    assert cli("repair *.city.json other/village.json -o out --to gml").status == 0
    assert names_in(Path("out")) == ["town.gml", "village.gml"]
    assert cli("validate out").status == 0
    assert "is a folder" in cli("repair town.city.json other -o one.json").err
    write_town(Path("other/town.city.json"), street(2))
    assert "both" in cli("repair town.city.json other -o out").err


def test_with_no_display_the_samples_are_repaired(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("citymend.cli.studio.has_display", lambda: False)
    done = cli("")
    assert done.status == 0
    assert "no display" in done.out
    assert done.out.count("  repaired ") == 2
    assert not names_in(tmp_path)
    assert cli("town.gml").status == 2


def test_ifc_is_taken_whole_beside_other_files(cli, town, warm_worker, monkeypatch):
    pytest.importorskip("ifcopenshell")
    from tests.bim.cottage import cottage

    monkeypatch.setattr("citymend.runs.run.Workers", lambda *_, **__: nullcontext(warm_worker))
    cottage(Path("cottage.ifc"), middle=((4.04, 0.3, 0), (4.24, 4.7, 3)))
    assert cli("validate cottage.ifc").status == 1
    assert cli("repair cottage.ifc town.city.json -o out --report r.json").status == 0
    assert {unit["file"] for unit in units_in("r.json")} == {"cottage.ifc", "town.city.json"}
    assert cli("validate out").status == 0
    assert "taken whole" in cli("validate cottage.ifc --id X").err


def test_film_passes_its_flags_to_the_studio(cli, town):
    assert cli("film town.city.json --id H3 -o h.gif --size 200x160 --length 0.5s").status == 0
    with Image.open("h.gif") as film:
        assert (film.size, film.is_animated) == ((200, 160), True)


def test_resolve_overlaps_rebuilds_parts_after_their_repair(cli, tmp_path):
    parts = {"west": box(), "east": box((3, 1, 0), (8, 2, 1))[1:]}
    write_town(tmp_path / "a.json", parts, dict.fromkeys(parts, "B"))
    assert cli("repair a.json -o b.json --resolve-overlaps --report r.json").status == 0
    west, east = units_in("r.json")
    assert [error["code"] for error in east["errors"]] == [302, 601]
    assert (west["volume"], east["volume"]) == (24, 4)
    assert cli("validate b.json").status == 0


def test_a_part_keeps_its_labeller_when_its_overlap_is_resolved(cli, tmp_path):
    parts = {"west": box(), "east": box((3, 1, 0), (8, 2, 1))[1:]}
    write_town(tmp_path / "a.json", parts, dict.fromkeys(parts, "B"))
    cli("repair a.json -o b.json --method shrinkwrap --resolve-overlaps --report r.json")
    west, east = units_in("r.json")
    assert (west["labeller"], east["labeller"], east["volume"]) == (None, "carving", 4)


def test_generalize_adds_one_lod2(cli, tmp_path):
    write_town(tmp_path / "a.json", {"B": broken_house()}, lod="3")
    assert cli("generalize a.json -o b.json").status == 0
    cli("validate b.json --report r.json")
    assert {unit["lod"]: unit["valid"] for unit in units_in("r.json")} == {"3": False, "2": True}
    again = cli("generalize b.json -o c.json")
    assert "since they have an LoD2: 1" in again.err
    assert Path("c.json").read_bytes() == Path("b.json").read_bytes()


def test_a_report_on_standard_output_is_alone_there(cli, town, monkeypatch):
    with town.open() as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        done = cli("validate - --report -")
    assert len(json.loads(done.out)["units"]) == 4
    assert "Standard input: 4 units" in done.err


@pytest.mark.parametrize("command", ["validate in.gml", "repair in.gml -o out.gml"])
def test_the_workers_read_citygml(cli, tmp_path, monkeypatch, command):
    samples.saved(tmp_path, "in.gml", samples.citygml(samples.building("A"), samples.building("B")))
    monkeypatch.setattr(CityGmlDocument, "_objects_of", None)
    result = cli(command)
    assert (result.status, "2 units" in result.out) == (0, True)
