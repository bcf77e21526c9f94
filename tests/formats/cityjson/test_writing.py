import io
import json
from dataclasses import replace

import numpy as np
import pytest

from citymend.formats.cityjson.sequence import FeatureStream
from citymend.formats.opening import open_document
from citymend.model.shape import Polygon, Shape
from tests.formats import samples as s
from tests.formats.checks import (
    halves,
    only_unit,
    random_edit,
    schema_errors,
    signatures_of,
    solid_of,
    units_of,
    with_roof_cut,
    write_checked,
)


def geometries(path, name="A"):
    return json.loads(path.read_text("utf-8"))["CityObjects"][name]["geometry"]


@pytest.mark.parametrize("scale", [0.001, 0.01, 0.5])
@pytest.mark.parametrize("name", ["in.json", "in.jsonl"])
def test_any_change_reads_back_and_keeps_the_schema(tmp_path, name, scale):
    make = s.sequence if name == "in.jsonl" else s.cityjson
    path = s.saved(tmp_path, name, make("ABC", scale=scale, textured=True))
    assert signatures_of(units_of(path)["A", "2"]) == s.expected(textured=True)
    assert units_of(path)["A", "2"].frame.step.max() <= 0.001
    rng = np.random.default_rng(2)
    for _ in range(5):
        output = write_checked(path, lambda unit: unit.id != "B" and random_edit(unit, rng))
    assert schema_errors(output) == []


def test_unchanged_objects_keep_their_bytes(tmp_path):
    city = s.cityjson("AB", scale=0.0005) | {"extensions": {}, "+census": {"n": 1.50}}
    city["CityObjects"]["A"]["attributes"]["key"] = 2**70 + 1
    text = json.dumps(city, indent=1)
    path = s.saved(tmp_path, "in.json", text)
    data = write_checked(path, lambda unit: unit.id == "A" and with_roof_cut(unit)).read_text(
        "utf-8"
    )
    assert data.endswith(text[text.index('"B"') :])
    assert json.loads(data)["CityObjects"]["A"]["attributes"]["key"] == 2**70 + 1


@pytest.mark.parametrize("rows", [1, 2])
def test_new_vertices_are_written_alike_in_blocks_of_any_size(tmp_path, monkeypatch, rows):
    path = s.saved(tmp_path, "in.json", s.cityjson("ABC", scale=0.01, textured=True))

    def raised(unit):
        return unit.shape.mapped(lambda p: replace(p, rings=tuple(r + 1 for r in p.rings)))

    whole = write_checked(path, raised).read_bytes()
    monkeypatch.setattr("citymend.formats.cityjson.edit._ROWS_AT_ONCE", rows)
    assert write_checked(path, raised).read_bytes() == whole


def test_semantic_objects_and_materials_follow_their_polygons(tmp_path):
    city = s.cityjson(textured=True)
    surfaces = city["CityObjects"]["A"]["geometry"][0]["semantics"]["surfaces"]
    surfaces[6] |= {"type": "Window", "parent": 5}
    surfaces[5]["children"] = [6]

    def change(unit):
        _, roof, other, wall, lost, gable, window = unit.shape.polygons
        closed = replace(wall, label="ClosureSurface")
        return solid_of(
            [*halves(roof), closed, Polygon(lost.rings, "WallSurface"), gable, window], [other]
        )

    body, sheets = geometries(write_checked(s.saved(tmp_path, "in.json", city), change))
    assert body["semantics"] == {
        "surfaces": [
            {"type": "RoofSurface", "number": 1},
            {"type": "ClosureSurface", "number": 3},
            {"type": "WallSurface", "number": 5, "children": [3]},
            {"type": "Window", "number": 6, "parent": 2},
            {"type": "WallSurface"},
        ],
        "values": [[0, 0, 1, 4, 2, 3]],
    }
    assert body["material"] == {"paint": {"values": [[0, 0, 1, 1, 1, 1]]}}
    assert body["texture"]["photo"]["values"][0][3] == [[None]]
    assert (sheets["type"], sheets["lod"]) == ("MultiSurface", "2")
    assert sheets["semantics"]["surfaces"] == [{"type": "RoofSurface", "number": 2}]


def test_a_piece_without_texture_coordinates_gets_them(tmp_path):
    path, output = s.saved(tmp_path, "in.json", s.cityjson(textured=True)), tmp_path / "out.json"
    roof = only_unit(path).shape.polygons[1]
    ring, uvs = roof.rings[0], roof.uvs["photo"][0]
    piece = replace(roof, rings=(np.array([ring[0], ring[1], ring.mean(axis=0)]),), uvs={})
    open_document(path).write(output, {("A", "2"): solid_of([piece])})
    found = only_unit(output).shape.polygons[0].uvs["photo"][0]
    assert found == pytest.approx(np.array([uvs[0], uvs[1], uvs.mean(axis=0)]))


def test_further_bodies_become_parts_with_unused_ids(tmp_path):
    def change(unit):
        polygons = unit.shape.polygons
        return unit.id == "A" and Shape(((tuple(polygons[:4]),), (tuple(polygons[4:]),)))

    output = write_checked(s.saved(tmp_path, "in.json", s.cityjson(["A", "A-part1"])), change)
    objects = json.loads(output.read_text("utf-8"))["CityObjects"]
    assert (objects["A"]["children"], objects["A-part2"]["parents"]) == (["A-part2"], ["A"])


def test_an_added_lod2_leaves_the_detailed_one(tmp_path):
    city = s.cityjson(textured=True)
    city["CityObjects"]["A"]["geometry"][0]["lod"] = "3"
    path, output = s.saved(tmp_path, "in.json", city), tmp_path / "out.json"
    unit = only_unit(path)
    open_document(path).write(output, {}, {unit.key: solid_of(unit.shape.polygons)})
    assert geometries(output)[0] == geometries(path)[0]
    assert signatures_of(units_of(output)["A", "2"]) == s.expected(textured=True)


@pytest.mark.parametrize("scale", [0.001, 0.01])
def test_a_stream_matches_the_file_output_without_reading_ahead(tmp_path, scale):
    path = s.saved(tmp_path, "in.jsonl", s.sequence("ABC", scale=scale, textured=True))
    pipe, lines, read = io.BytesIO(path.read_bytes()), [], []
    for feature in FeatureStream(pipe):
        read.append(path.read_bytes()[: pipe.tell()].count(b"\n"))
        lines.append(feature.render({unit.key: with_roof_cut(unit) for unit in feature.units}))
    assert b"".join(lines) == write_checked(path, with_roof_cut).read_bytes()
    assert read == [2, 2, 3, 4]
