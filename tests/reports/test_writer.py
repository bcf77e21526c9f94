import base64
import csv
import io
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from lxml import html
from PIL import Image

from citymend.model.errors import CitymendError
from citymend.model.frame import Frame
from citymend.model.outcome import Change, Outcome
from citymend.reports import html_report
from citymend.reports.records import unit_record
from citymend.reports.writer import ReportWriter
from citymend.validation.unit import validate_unit
from tests.buildings import box, house, unit_of

SOUND = unit_of(box(), "sound", frame=Frame(np.array([1000.0, 2000.0, 0.0])))
OPEN = unit_of(house()[:-1], "open", frame=Frame(np.array([1020.0, 2000.0, 0.0])))


def written(path, *units):
    with ReportWriter(path, {"input": "town.gml"}) as report:
        for unit in units:
            report.write(unit_record(unit, validate_unit(unit)), unit)
    return path.read_text("utf-8-sig")


def page_data(text):
    return json.loads(html.fromstring(text).get_element_by_id("data").text)


def test_json_names_the_polygons_and_the_place_in_file_coordinates(tmp_path):
    report = json.loads(written(tmp_path / "r.json", SOUND, OPEN))
    assert (report["version"], report["input"]) == (1, "town.gml")
    assert report["summary"]["statuses"] == {"invalid": 1, "valid": 1}
    sound, broken = report["units"]
    assert (sound["id"], sound["lod"], sound["errors"]) == ("sound", "2", [])
    assert "status" not in sound
    [hole] = broken["errors"]
    assert (hole["code"], hole["name"], hole["location"]) == (302, "CS-OUTEREDGE", [1023, 2010, 0])
    assert hole["polygons"] == ["p0", "p1", "p2", "p3", "p4"]
    assert len(hole["path"]) == 6


def test_a_repair_adds_what_was_done():
    change = Change(("closed a hole",), 24.0, 0.0, 0, 0.0, np.float64(240))
    outcome = Outcome("repaired", validate_unit(OPEN).errors, method="local", change=change)
    record = unit_record(OPEN, outcome)
    assert (record["status"], record["method"], record["volume"]) == ("repaired", "local", 240)
    assert (record["actions"], record["labeller"]) == (["closed a hole"], None)


def test_each_format_names_the_labeller(tmp_path):
    record = unit_record(OPEN, Outcome("repaired", method="shrinkwrap", labeller="graph-cut"))
    for name in ("r.json", "r.csv", "r.html"):
        with ReportWriter(tmp_path / name) as report:
            report.write(record, OPEN)
    rows = csv.DictReader(io.StringIO((tmp_path / "r.csv").read_text("utf-8-sig")))
    page = page_data((tmp_path / "r.html").read_text("utf-8"))
    (unit,) = json.loads((tmp_path / "r.json").read_text())["units"]
    assert {each["labeller"] for each in (unit, *rows, *page["units"])} == {"graph-cut"}


@pytest.mark.parametrize("name", ["r.json", "r.CSV", "r.html"])
def test_a_report_of_no_units_is_whole(tmp_path, name):
    read = {"r.json": json.loads, "r.html": page_data}.get(name)
    text = written(tmp_path / name)
    assert read(text)["units"] == [] if read else len(text.splitlines()) == 1


def test_csv_has_a_row_for_each_fault_and_for_each_sound_unit(tmp_path):
    rows = list(csv.DictReader(io.StringIO(written(tmp_path / "r.csv", SOUND, OPEN))))
    assert [(r["id"], r["status"], r["code"], r["x"]) for r in rows] == [
        ("sound", "valid", "", ""),
        ("open", "invalid", "302", "1023.0"),
    ]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@A1", " =1", "\t=1", "a;=1", 'a,"\n=1'])
def test_an_id_never_becomes_a_formula(tmp_path, name):
    text = written(tmp_path / "r.csv", replace(SOUND, id=name))
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))]


def test_an_id_stays_text_in_the_page(tmp_path):
    name = '</script><!-- <img src="x"> $data & Zürich'
    text = written(tmp_path / "r.html", replace(OPEN, id=name))
    assert page_data(text)["units"][0]["id"] == name
    assert not html.fromstring(text).xpath("//*[@src or @href]")


def test_the_page_has_a_plan_and_a_picture_with_the_fault_in_red(tmp_path):
    data = page_data(written(tmp_path / "r.html", SOUND, OPEN))
    assert data["summary"]["errors"] == {"302": 1}
    outline = np.reshape(data["units"][1]["outline"], (-1, 2))
    assert (outline.min(axis=0).tolist(), outline.max(axis=0).tolist()) == ([200, 0], [260, 100])
    [worst] = data["pictures"]
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(worst["image"]))))
    assert worst["unit"] == 1
    assert ((pixels[..., 0] > 200) & (pixels[..., 1] < 70)).sum() > 300


def test_a_page_that_is_full_still_counts_every_unit(tmp_path, monkeypatch):
    monkeypatch.setattr(html_report, "MAX_UNITS", 2)
    data = page_data(written(tmp_path / "r.html", *[SOUND] * 5, OPEN))
    assert [unit["status"] for unit in data["units"]] == ["valid", "valid", "invalid"]
    assert data["summary"]["units"] == 6


@pytest.mark.parametrize(("name", "cause"), [("r.pdf", "must end in"), ("no/r.json", "folder")])
def test_a_report_that_cannot_be_written_is_refused_at_once(tmp_path, name, cause):
    with pytest.raises(CitymendError, match=cause):
        ReportWriter(tmp_path / name)


def test_a_failed_run_leaves_the_earlier_report_and_its_own_error(tmp_path):
    path = tmp_path / "r.json"
    before = written(path, SOUND)
    with pytest.raises(FileNotFoundError), ReportWriter(path):
        (tmp_path / "missing").read_text()
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == before


def test_writing_reports_loads_no_compiled_code():
    code = "import sys, citymend.reports.writer; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_page_of_several_files_counts_them_in_its_title(tmp_path):
    with ReportWriter(tmp_path / "r.html", {"inputs": ["a.gml", "b.gml"]}):
        pass
    assert page_data((tmp_path / "r.html").read_text("utf-8"))["input"] == "2 files"
