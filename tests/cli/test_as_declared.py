"""`repair --as-declared`, from file to file."""

import json
from pathlib import Path

import pytest

import citymend
from citymend.api import pool
from citymend.formats.opening import open_document
from citymend.model.edits import Edits
from citymend.runs.project import new_project, save_project
from tests.buildings import box, polygon
from tests.formats import samples
from tests.runs.towns import broken_house, write_town

BOW_TIE = polygon([(0, 0, 9), (4, 3, 9), (4, 0, 9), (0, 3, 9)], label="RoofSurface")
SHAPES = {"open": broken_house(), "crossed": [*broken_house(), BOW_TIE], "solid": broken_house()}


def redeclare(path, names):
    """Make these objects' solids MultiSurfaces."""
    city = json.loads(path.read_text())
    for name in names:
        (geometry,) = city["CityObjects"][name]["geometry"]
        geometry |= {"type": "MultiSurface", "boundaries": geometry["boundaries"][0]}
        geometry["semantics"]["values"] = geometry["semantics"]["values"][0]
    path.write_text(json.dumps(city))
    return city


def cityjson(folder):
    path = write_town(folder / "in.city.json", SHAPES | {"bench": [BOW_TIE]})
    city = redeclare(path, ["open", "crossed", "bench"])
    city["CityObjects"]["bench"]["type"] = "CityFurniture"
    path.write_text(json.dumps(city))
    return path


def citygml(folder):
    def members(name, polygons):
        return [samples.polygon(f"{name}{n}", p.rings[0]) for n, p in enumerate(polygons)]

    def loose(name, polygons):
        content = "".join(map(samples.member, members(name, polygons)))
        return f"<gml:MultiSurface>{content}</gml:MultiSurface>"

    buildings = [
        samples.building(
            name, f"<bldg:lod2MultiSurface>{loose(name, SHAPES[name])}</bldg:lod2MultiSurface>"
        )
        for name in ("open", "crossed")
    ]
    solid = samples.building("solid", samples.solid(members("solid", SHAPES["solid"])))
    bench = (
        '<gen:GenericCityObject gml:id="bench"><gen:lod2Geometry>'
        f"{loose('bench', [BOW_TIE])}</gen:lod2Geometry></gen:GenericCityObject>"
    )
    return samples.saved(folder, "in.gml", samples.citygml(*buildings, solid, bench))


def records():
    return {unit["id"]: unit for unit in json.loads(Path("r.json").read_text())["units"]}


@pytest.mark.parametrize("make", [cityjson, citygml])
def test_surfaces_stay_surfaces_and_solids_are_closed(cli, tmp_path, make):
    source = make(tmp_path).name
    assert cli(f"repair {source} -o out-{source} --as-declared --report r.json").status == 0
    assert {name: unit["status"] for name, unit in records().items()} == {
        "open": "valid",
        "crossed": "repaired",
        "solid": "repaired",
    }
    with open_document(Path(f"out-{source}")) as document:
        written = {u.id: (u.declared, len(u.shape.polygons)) for u in document.units()}
    assert written == {
        "open": ("MultiSurface", 6),
        "crossed": ("MultiSurface", 8),
        "solid": ("Solid", 7),
    }
    cli(f"validate out-{source} --as-declared --report r.json")
    assert [name for name, unit in records().items() if not unit["valid"]] == ["bench"]


def test_python_writes_the_same_file(cli, tmp_path, warm_worker, monkeypatch):
    monkeypatch.setattr(pool, "_kept", warm_worker)
    source = cityjson(tmp_path)
    cli(f"repair {source.name} -o cli.json --as-declared")
    citymend.write(citymend.repair(citymend.read(source), as_declared=True), "api.json")
    assert Path("api.json").read_bytes() == Path("cli.json").read_bytes()
    assert citymend.repair(source)["open"].status == "repaired"


def test_a_decision_to_leave_holds_and_other_edits_are_named(cli, tmp_path):
    source = cityjson(tmp_path)
    with open_document(source) as document:
        units = {unit.id: unit for unit in document.units()}
    project = new_project(source).with_edits(units["crossed"], Edits(decision="leave"))
    save_project(project.with_edits(units["open"], Edits(closed=((6, 5, 1),))), Path("p"))
    cli(f"repair {source.name} -o out.json --as-declared --edits p --report r.json")
    assert [unit["status"] for unit in records().values()] == ["valid", "skipped", "repaired"]
    assert "not applied" in records()["open"]["notes"][0]


def test_overlapping_surfaces_are_not_rebuilt_as_solids(cli, tmp_path):
    parts = {"west": box(), "east": box((3, 1, 0), (8, 2, 1))}
    city = redeclare(write_town(tmp_path / "a.json", parts, dict.fromkeys(parts, "B")), parts)
    assert cli("repair a.json -o b.json --as-declared --resolve-overlaps").status == 0
    assert json.loads(Path("b.json").read_text()) == city
