import json
import re
import tracemalloc

import numpy as np
import pytest

from citymend.formats import limits
from citymend.formats.opening import open_document
from citymend.model.errors import CitymendError
from tests.formats import samples as s
from tests.formats.checks import only_unit, signatures_of, units_of, with_roof_cut, write_checked


def geometry(city, name="A"):
    return city["CityObjects"][name]["geometry"][0]


def nested(kind, depth):
    city = s.cityjson()
    shape = geometry(city)
    for _ in range(depth):
        shape["boundaries"] = [shape["boundaries"]]
        shape["semantics"]["values"] = [shape["semantics"]["values"]]
    shape["type"] = kind
    return city


def version_one():
    city = s.cityjson() | {"version": "1.0"}
    city["vertices"] = (np.array(city["vertices"]) / 1000 + s.CORNER).tolist()
    geometry(city)["lod"] = 2
    del city["transform"]
    return city


def among_others():
    city = s.cityjson()
    instance = {"type": "GeometryInstance", "template": 0, "boundaries": [0]}
    instance["transformationMatrix"] = np.eye(4).ravel().tolist()
    city["geometry-templates"] = {
        "templates": [geometry(s.cityjson())],
        "vertices-templates": city["vertices"],
    }
    city["CityObjects"]["A"]["geometry"] += [
        {"type": "MultiSurface", "lod": "0", "boundaries": [[[0, 1, 2]]]},
        {"type": "Solid", "lod": "1", "boundaries": []},
    ]
    city["CityObjects"] |= {"T": {"type": "SolitaryVegetationObject", "geometry": [instance]}}
    city["CityObjects"] |= {"E": {"type": "Building", "geometry": []}, "X": {"type": "+Noise"}}
    return city


def with_nulls(values):
    city = s.cityjson()
    geometry(city)["texture"] = {"photo": {"values": values}}
    geometry(city)["material"] = {"paint": {"values": values and [None] * 7}}
    return city


FORMS = {
    "plain": s.cityjson(),
    "solid": nested("Solid", 1),
    "composite solid": nested("CompositeSolid", 2),
    "1.0": version_one(),
    "templates and empty geometry": among_others(),
    "null textures": with_nulls([[[None]]] * 7),
    "null polygons": with_nulls([None] * 7),
    "null themes": with_nulls(None),
    "indented": json.dumps(s.cityjson(), indent="\t").replace("\n", "\r\n"),
    "whole numbers with a point": re.sub(
        r"(?<=[\[ ])(\d+)(?=[,\]])", r"\1.0", json.dumps(s.cityjson())
    ),
    "numbers as text": re.sub(r"(?<=[\[ ])([\d.]+)(?=[,\]])", r'"\1"', json.dumps(s.cityjson())),
    "vertices first": dict(reversed(s.cityjson().items())),
    "braces in strings": s.cityjson() | {"metadata": {"title": '}{"]],"vertices":[[\\'}},
    "NaN in attributes": json.dumps(s.cityjson()).replace("5.0}", "NaN}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_house_and_can_be_changed(tmp_path, form):
    path = s.saved(tmp_path, "in.json", FORMS[form])
    unit = only_unit(path)
    assert (unit.key, unit.problem, signatures_of(unit)) == (("A", "2"), None, s.expected())
    assert only_unit(write_checked(path, with_roof_cut)).declared == "Solid"


@pytest.mark.parametrize("values", [None, [None] * 7, [0], [99] * 7])
def test_null_and_short_labels(tmp_path, values):
    city = s.cityjson()
    geometry(city)["semantics"]["values"] = values
    polygons = only_unit(s.saved(tmp_path, "in.json", city)).shape.polygons
    assert [polygon.label for polygon in polygons[1:]] == [None] * 6


def test_parts_come_together_and_are_chosen_with_their_building(tmp_path):
    city = s.cityjson(["P\xe9 1", "B", "Q"])
    city["CityObjects"]["\xc4"] = {"type": "Building", "children": ["P\xe9 1", "Q"]}
    for name in ("P\xe9 1", "Q"):
        city["CityObjects"][name] |= {"type": "BuildingPart", "parents": ["\xc4"]}
    geometry(city, "Q")["lod"] = "2.2"
    geometry(city, "B")["lod"] = "1.3"
    path = s.saved(tmp_path, "in.json", city)

    def ids(**options):
        return [name for name, _ in units_of(path, **options)]

    assert [unit.parent for unit in units_of(path).values()] == ["\xc4", "\xc4", None]
    assert ids(ids=frozenset("\xc4")) == ids(lods=frozenset("2")) == ["P\xe9 1", "Q"]
    assert ids(lods=frozenset(["2.2"])) == ["Q"]
    assert ids(bbox=(85_025, 446_000, 85_030, 446_001)) == ["B"]


def test_repeated_ids_are_both_kept(tmp_path):
    text = json.dumps(s.cityjson("AB")).replace('"B"', '"A"')
    path = s.saved(tmp_path, "in.json", text)
    assert list(units_of(path)) == [("A", "2"), ("A~2", "2")]
    write_checked(path, lambda unit: unit.id == "A~2" and with_roof_cut(unit))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[[[0, ", "[[[99, ", "vertex index"),
        ("[[[0, ", "[[[-1, ", "vertex index"),
        ("[[[0, ", "[[[null, ", "vertex index"),
        ("[[[0, ", "[[[0.5, ", "vertex index"),
        ("[[[0, ", "[[[true, ", "vertex index"),
        ("[[[0, ", f"[[[{2**63}, ", "vertex index"),
        ("[[0, 0, 0]", "[[0, NaN, 0]", "not a finite number"),
        ("[[0, 0, 0]", "[[0, -Infinity, 0]", "not a finite number"),
        ("[[0, 0, 0]", "[[0, 0]", "not a finite number"),
        ("[[0, 0, 0]", "[null", "not a finite number"),
        ("MultiSurface", "Solid", "not nested as those of a Solid"),
    ],
)
def test_bad_geometry_makes_only_its_unit_unreadable(tmp_path, old, new, cause):
    path = s.saved(tmp_path, "in.json", json.dumps(s.cityjson("AB")).replace(old, new, 1))
    bad, good = units_of(path).values()
    assert cause in bad.problem
    assert signatures_of(good) == s.expected(shift=(20, 0, 0))
    write_checked(path, lambda unit: not unit.problem and with_roof_cut(unit))


def test_too_many_polygons_make_a_unit_unreadable(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "POLYGONS", 6)
    assert "limit of 6 polygons" in only_unit(s.saved(tmp_path, "in.json", s.cityjson())).problem


PLAIN = json.dumps(s.cityjson())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN[:-20], "cut off"),
        (PLAIN[:200], "cut off"),
        (PLAIN + "]", "more text follows"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON, not CityJSON"),
        ('{"type": "CityJSON"}', "no CityObjects"),
        (PLAIN.replace("0.001,", "0,"), "transform"),
        (PLAIN.replace("5.0}", "[" * 100_000 + "]" * 100_000 + "}"), "nested deeper"),
        (PLAIN.replace("5.0}", "[" * 300 + "]" * 300 + "}"), "nested deeper"),
        (s.sequence()[:-30], "line 3: the JSON is cut off"),
        (s.sequence().partition("\n")[2], "transform is missing"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_file_is_refused_clearly(tmp_path, text, cause):
    with pytest.raises(CitymendError, match=rf"in\.json.*{cause}"):
        units_of(s.saved(tmp_path, "in.json", text))


@pytest.mark.parametrize("window", [1, 7, 50])
def test_the_window_may_end_anywhere(tmp_path, monkeypatch, window):
    monkeypatch.setattr("citymend.formats.cityjson.text._WINDOW", window)
    monkeypatch.setattr("citymend.formats.cityjson.text._CHUNK", 3 * window)
    plain = json.dumps(s.cityjson(textured=True) | {"+size": 1.5e22}, indent=1)
    for margin in range(12):
        path = s.saved(tmp_path, "in.json", " " * margin + plain)
        assert signatures_of(only_unit(path)) == s.expected(textured=True)
    damaged = plain.replace('"boundaries":', '"boundaries"')
    line = damaged[: damaged.index('"boundaries"')].count("\n") + 1
    with pytest.raises(CitymendError, match=f"line {line}: .*damaged"):
        units_of(s.saved(tmp_path, "in.json", damaged))


def test_the_text_is_not_held_in_memory(tmp_path):
    city = s.cityjson()
    city["CityObjects"] |= {f"N{n}": {"type": "+Note", "text": "x" * 10**5} for n in range(200)}
    path = s.saved(tmp_path, "in.json", city)
    tracemalloc.start()
    try:
        assert signatures_of(only_unit(path)) == s.expected()
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 2
    finally:
        tracemalloc.stop()


def test_a_file_that_is_overwritten_while_it_is_open_is_named(tmp_path):
    document = open_document(s.saved(tmp_path, "in.json", s.cityjson(map(str, range(99)))))
    s.saved(tmp_path, "in.json", "{}")
    with pytest.raises(CitymendError, match=r"in\.json: it has changed"):
        list(document.units())


def test_a_bad_texture_index_drops_only_that_polygons_texture(tmp_path):
    city = s.cityjson(textured=True)
    geometry(city)["texture"]["photo"]["values"][2][0][1] = 999
    polygons = only_unit(s.saved(tmp_path, "in.json", city)).shape.polygons
    assert [bool(polygon.uvs) for polygon in polygons] == [n != 2 for n in range(7)]
    assert polygons[3].uvs["photo"][0] == pytest.approx(s.UVS[3])
