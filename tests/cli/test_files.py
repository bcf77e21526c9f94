"""Inputs with nothing to do, formats that are not written, and the notes in reports."""

import json

import pytest

import citymend
from citymend.model.errors import CitymendError
from tests.formats import samples as s


def shed(folder, kind="GenericCityObject"):
    """The house without a wall, as an object of some type."""
    city = s.cityjson() | {"metadata": {"referenceSystem": "EPSG:28992"}}
    item = city["CityObjects"]["A"]
    item["type"] = kind
    del item["geometry"][0]["boundaries"][-1], item["geometry"][0]["semantics"]
    return s.saved(folder, "shed.json", city)


def test_geometry_without_a_unit_is_refused_until_its_type_is_named(cli, tmp_path):
    path = shed(tmp_path)
    for command in ("validate shed.json", "repair shed.json -o o.json"):
        done = cli(command)
        assert (done.status, "--types GenericCityObject" in " ".join(done.err.split())) == (2, True)
    assert [each.name for each in tmp_path.iterdir()] == ["shed.json"]
    with pytest.raises(CitymendError, match="It holds GenericCityObject"):
        citymend.validate(path)
    done = cli("repair shed.json -o o.json --types generic,Brige")
    assert (done.status, "No unit has the type Brige" in done.err) == (0, True)
    assert citymend.validate(citymend.read("o.json", types="all")).counts == {"valid": 1}


def test_an_empty_input_or_one_of_several_passes_through_with_a_note(cli, tmp_path):
    path = shed(tmp_path, "Bridge")
    s.saved(tmp_path, "empty.json", s.cityjson(()))
    done = cli("repair empty.json -o o.json")
    assert (done.status, "no geometry" in done.err) == (0, True)
    done = cli("repair shed.json empty.json -o out/")
    assert (done.status, "Bridge" in done.err) == (0, True)
    assert (tmp_path / "out/shed.json").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("name", ["o.shp", "o.DWG", "o.geojson.gz", "o.fbx"])
def test_a_format_that_is_not_written_is_refused(cli, tmp_path, name):
    shed(tmp_path, "Building")
    done = cli(f"repair shed.json -o {name}")
    assert (done.status, ".stl" in done.err, (tmp_path / name).exists()) == (2, True, False)


@pytest.mark.parametrize("report", ["r.json", "r.csv", "r.html"])
def test_the_report_has_the_notes_of_an_export(cli, tmp_path, report):
    shed(tmp_path, "Building")
    assert (
        cli(f"repair shed.json -o o.stl --export-origin 85000,446000,0 --report {report}").status
        == 0
    )
    assert "origin is 85000 446000 0 in EPSG:28992" in (tmp_path / report).read_text("utf-8")


def test_to_crs_on_the_command_line_and_in_python(cli, tmp_path):
    path = shed(tmp_path, "Building")
    assert cli("repair shed.json -o a.json --to-crs EPSG:25831").status == 0
    citymend.write(citymend.repair(path), "b.json", to_crs="EPSG:25831")
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    assert json.loads((tmp_path / "a.json").read_text())["transform"]["translate"][1] > 5.7e6
    assert citymend.validate("a.json").valid
    assert cli("repair shed.json -o c.json --to-crs Mars").status == 2
