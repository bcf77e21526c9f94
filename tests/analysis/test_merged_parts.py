import json
from dataclasses import replace
from pathlib import Path

import pytest
from lxml import etree

from citymend.analysis import merged_parts
from citymend.formats.opening import open_document
from citymend.model.options import DEFAULTS
from citymend.model.shape import Shape
from citymend.model.unit import Unit
from citymend.pipeline.refusal import Refusal
from citymend.validation.unit import validate_unit
from tests.buildings import box, unit_of
from tests.formats import samples
from tests.formats.checks import dangling, repeated_ids, schema_errors, units_of, volume
from tests.runs.towns import flat, write_town

PARTS = {"main": box(), "annex": box((4, 0, 0), (6, 2, 1))}
SHED = {"shed": box((8, 0, 0), (9, 1, 1))}


def merged(*solids):
    units = [unit_of(polygons, f"P{n}") for n, polygons in enumerate(solids)]
    return merged_parts.merge_parts([(unit, unit.shape) for unit in units], DEFAULTS)


def with_parts(path, parts):
    return write_town(path, parts, dict.fromkeys(parts, "B"))


def report():
    return {record["id"]: record for record in json.loads(Path("r.json").read_bytes())["units"]}


@pytest.mark.parametrize(
    ("other", "total"),
    [
        (box((4, 0, 0), (6, 2, 1)), 28),
        (box((3, 1, 0), (6, 2, 3)), 31),
        (box((1, 1, 2), (2, 2, 3)), 25),
        (box((1, 1, 0.5), (2, 2, 1)), 24),
        (box((4.01, 1, 0), (6, 2, 1)), 26),
    ],
    ids=["beside", "overlapping", "on top", "inside", "a crack apart"],
)
def test_parts_become_one_shell(other, total):
    shape = merged(other, box())["P1", "2"].shape
    assert [len(solid) for solid in shape.solids] == [1] and shape.members == ("P1", "P0")
    assert volume(shape.boundary) == pytest.approx(total, abs=0.07)
    assert validate_unit(Unit("B", "2", shape)).valid
    inputs = [*box(), *other]
    assert all(polygon.label == inputs[polygon.source].label for polygon in shape.boundary)


def test_parts_that_are_apart_or_share_an_edge_are_left_alone():
    assert merged(box(), box((4, 3, 0), (5, 4, 2)), box((0, -2, 0), (4, -0.1, 2))) == {}


def test_the_solids_of_one_unit_are_merged_too():
    unit = unit_of([*PARTS["main"], *PARTS["annex"]])
    shape = Shape(((unit.shape.surfaces[:6],), (unit.shape.surfaces[6:],)))
    (outcome,) = merged_parts.merge_parts([(replace(unit, shape=shape), shape)], DEFAULTS).values()
    assert len(outcome.shape.solids) == 1 and outcome.change.volume == 28


def test_a_union_that_is_refused_leaves_the_parts_with_the_reason(monkeypatch):
    def refuse(*_):
        raise Refusal("it is so")

    monkeypatch.setattr(merged_parts, "united", refuse)
    for outcome in merged(*PARTS.values()).values():
        assert (outcome.status, outcome.shape) == ("review", None) and "it is so" in outcome.reason


@pytest.mark.parametrize("name", ["a.city.json", "a.city.jsonl"])
@pytest.mark.parametrize("parts_first", [False, True])
def test_the_building_gets_the_shell_and_the_attributes_that_agree(
    cli, tmp_path, name, parts_first
):
    path = with_parts(tmp_path / name, PARTS)
    *header, city = map(json.loads, path.read_bytes().splitlines())
    objects = city["CityObjects"]
    objects["main"]["attributes"]["storeys"], objects["annex"]["attributes"]["storeys"] = 2, 1
    city["CityObjects"] = dict(sorted(objects.items(), reverse=parts_first))
    path.write_text("\n".join(map(json.dumps, [*header, city])))
    assert cli(f"repair {name} -o out-{name} --merge-parts --report r.json").status == 0
    objects = json.loads(Path(f"out-{name}").read_bytes().splitlines()[-1])["CityObjects"]
    assert list(objects) == ["B"] and "children" not in objects["B"]
    assert objects["B"]["attributes"] == {"place": 0}
    assert volume(units_of(Path(f"out-{name}"))["B", "2"].shape.boundary) == pytest.approx(28)
    for record in report().values():
        assert (record["merged_into"], record["attributes_dropped"]) == ("B", ["storeys"])


@pytest.mark.parametrize("output", ["out.city.json", "out.gml"])
def test_a_body_apart_and_a_held_one_stay_parts(cli, tmp_path, output):
    with_parts(tmp_path / "a.city.json", PARTS | SHED | {"wall": flat()})
    cli(f"repair a.city.json -o {output} --merge-parts")
    units = units_of(Path(output))
    assert {key[0]: unit.parent for key, unit in units.items()} == dict.fromkeys(
        ["main", "shed", "wall"], "B"
    )
    assert volume(units["main", "2"].shape.boundary) == pytest.approx(28)


def test_a_part_with_more_than_a_unit_stays_as_an_object(cli, tmp_path):
    path = with_parts(tmp_path / "a.city.json", PARTS)
    city = json.loads(path.read_bytes())
    plan = {"type": "MultiSurface", "lod": "0", "boundaries": [[[0, 1, 2, 3]]]}
    city["CityObjects"]["annex"]["geometry"].append(plan)
    path.write_text(json.dumps(city))
    cli("repair a.city.json -o out.city.json --merge-parts")
    objects = json.loads(Path("out.city.json").read_bytes())["CityObjects"]
    assert objects["B"]["children"] == ["annex"] and objects["annex"]["geometry"] == [plan]


@pytest.fixture
def pair(tmp_path):
    """Two textured houses side by side, as the parts of one building in CityGML."""
    parts = []
    for name, east in (("A", 0), ("Z", 6)):
        surfaces = samples.surfaces(name, place=lambda ring, east=east: ring + (east, 0, 0))  # noqa: RUF005
        content = (
            f'<gen:stringAttribute name="code"><gen:value>{name}</gen:value></gen:stringAttribute>'
            '<gen:intAttribute name="same"><gen:value>1</gen:value></gen:intAttribute>'
            f"{samples.appearance(name, 'app:appearance', f'{name}.png')}"
            f"<bldg:roofType>1030</bldg:roofType>{samples.solid(samples.links(name))}"
        )
        part = samples.building(name, content + "".join(surfaces), "BuildingPart")
        parts.append(f"<bldg:consistsOfBuildingPart>{part}</bldg:consistsOfBuildingPart>")
    return samples.saved(tmp_path, "a.gml", samples.citygml(samples.building("B", "".join(parts))))


@pytest.mark.parametrize("way", ["gml gml", "gml city.json", "city.json city.json"])
@pytest.mark.parametrize("more", ["", "--triangulate"])
def test_labels_and_textures_stay_where_they_were(cli, pair, way, more):
    source, output = way.split()
    cli("repair a.gml -o a.city.json")
    assert (
        cli(f"repair a.{source} -o out.{output} --merge-parts {more} --report r.json").status == 0
    )
    with open_document(Path(f"out.{output}")) as document:
        (item,) = document.objects()
    (unit,) = item.units
    assert validate_unit(unit).valid and volume(unit.shape.boundary) == pytest.approx(480)
    assert item.attributes.keys() == {"name", "same", "roofType"}
    assert report()["Z"]["attributes_dropped"] == ["code"]
    assert len(unit.shape.polygons) == (28 if more else 12)
    for number, polygon in enumerate(unit.shape.polygons):
        points = unit.frame.to_file(polygon.rings[0]) - samples.CORNER
        is_east = points[:, 0].mean() > 6
        assert item.images["2"][number]["photo"].uri == ("Z.png" if is_east else "A.png")
        wanted = (points[:, :2] + points[:, 2:] + samples.CORNER[2] - (6 * is_east, 0)) / 20
        assert polygon.uvs["photo"][0] == pytest.approx(wanted, abs=1e-5)
        lowest, highest = points[:, 2].min(), points[:, 2].max()
        if highest < 0.1 or (lowest > 2.9 and points[:, 1].std() > 1):
            assert polygon.label == ("GroundSurface" if highest < 0.1 else "RoofSurface")
    if output == "gml":
        path = Path("out.gml")
        assert not (dangling(path) or repeated_ids(path) or schema_errors(path))
        assert len(etree.parse(path).findall(".//{*}stringAttribute[@name='of']")) == 12
