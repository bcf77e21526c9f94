import json

import pytest
import trimesh

from citymend.formats.document import CityObject
from citymend.formats.export import export
from citymend.formats.opening import open_document
from citymend.model.errors import CitymendError
from citymend.model.shape import Shape
from citymend.model.unit import Unit
from tests import buildings
from tests.formats import samples as s
from tests.formats.checks import (
    dangling,
    only_unit,
    schema_errors,
    signatures_of,
    solid_of,
    units_of,
    volume,
)

CITY = s.cityjson(textured=True)
SOURCES = {
    "in.gml": s.citygml(after=s.appearance(), crs="EPSG:28992"),
    "in.json": CITY
    | {"metadata": {"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/28992"}},
}


def exported(folder, source, name):
    document = open_document(s.saved(folder, source, SOURCES[source]))
    changes = {unit.key: solid_of(unit.shape.polygons) for unit in document.units()}
    return folder / name, " ".join(document.write(folder / name, changes))


@pytest.mark.parametrize(
    ("source", "name"),
    [("in.gml", "o.json"), ("in.gml", "o.jsonl"), ("in.json", "o.gml"), ("in.json", "o.jsonl")],
)
def test_city_formats_carry_labels_textures_and_attributes(tmp_path, source, name):
    output, notes = exported(tmp_path, source, name)
    assert signatures_of(only_unit(output)) == s.expected(textured=True)
    assert schema_errors(output) == []
    assert output.suffix != ".gml" or not dangling(output)
    document = open_document(output)
    assert next(document.objects()).attributes["name"] == "Caf\xe9"
    assert document.crs.endswith("28992")
    assert "leaves out other objects" in notes


@pytest.mark.parametrize(
    ("kind", "labelled", "lost"),
    [("obj", True, "attributes"), ("off", False, "labels"), ("ply", True, "attributes"),
     ("stl", False, "labels"), ("gltf", True, "ids and"), ("glb", True, "not found")],
)  # fmt: skip
def test_mesh_exports_note_what_they_leave_out(tmp_path, kind, labelled, lost):
    output, notes = exported(tmp_path, "in.json", f"o.{kind}")
    unit = only_unit(output)
    assert volume(unit.shape.boundary) == pytest.approx(240)
    assert ({p.label for p in unit.shape.polygons} == {label for _, label in s.HOUSE}) == labelled
    assert lost in notes
    assert trimesh.load_mesh(output).extents == pytest.approx(
        [6, 5, 10] if "gl" in kind else [6, 10, 5]
    )


def test_gltf_carries_attributes(tmp_path):
    output, _ = exported(tmp_path, "in.json", "o.gltf")
    assert (
        json.loads(output.read_bytes())["nodes"][0]["extras"]
        == CITY["CityObjects"]["A"]["attributes"]
    )


@pytest.mark.parametrize("name", ["o.gml", "o.json", "o.obj", "o.stl"])
def test_courtyards_further_bodies_and_odd_values(tmp_path, name):
    court = buildings.prism(
        [(0, 0), (9, 0), (9, 9), (0, 9)], holes=[[(3, 3), (3, 6), (6, 6), (6, 3)]]
    )
    shape = Shape(((tuple(court),), (tuple(buildings.box((20, 0, 0), (21, 1, 1))),)))
    attributes = {
        "a": None,
        "b": [1, 2.5],
        "c": {"d": True},
        "e": "\x01",
        "storeysAboveGround": "two",
    }
    item = CityObject("{1 2}", units=[Unit("{1 2}", "2.2", shape)], attributes=attributes)
    export(tmp_path / name, [item])
    volumes = [volume(unit.shape.boundary) for unit in units_of(tmp_path / name).values()]
    assert volumes == pytest.approx([216, 1])
    assert name not in ("o.gml", "o.json") or schema_errors(tmp_path / name) == []


def test_a_format_that_cannot_be_written_is_refused_before_the_work(tmp_path):
    document = open_document(s.saved(tmp_path, "in.json", CITY))
    with pytest.raises(CitymendError, match="can be exported to"):
        document.check_output(tmp_path / "o.ifc")


def test_a_further_body_does_not_take_the_id_of_a_part(tmp_path):
    bodies = [(tuple(buildings.box((x, 0, 0), (x + 1, 1, 1))),) for x in (0, 5, 10)]
    part = Unit("B-part1", "2", Shape((bodies[2],)))
    objects = [
        CityObject("B", units=[Unit("B", "2", Shape(tuple(bodies[:2])))]),
        CityObject(part.id, "BuildingPart", "B", [part]),
    ]
    export(tmp_path / "o.json", objects)
    units = units_of(tmp_path / "o.json")
    assert sorted(name for name, _ in units) == ["B", "B-part1", "B-part2"]
    assert signatures_of(units[part.key]) == signatures_of(part)
