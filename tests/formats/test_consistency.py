"""What a repair and an export keep true: boxes, parts, labels, addresses, units and templates."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from lxml import etree

from citymend.formats.opening import ReadOptions, open_document
from citymend.model.shape import Polygon, Shape
from tests.formats import samples as s
from tests.formats.checks import (
    dangling,
    repeated_ids,
    schema_errors,
    solid_of,
    units_of,
    volume,
)

BASE = "http://www.opengis.net/citygml"
POLYGONS = [s.polygon(f"A{n}", ring) for n, (ring, _) in enumerate(s.HOUSE)]
LOW, HIGH = s.CORNER.tolist(), np.add(s.CORNER, [6, 10, 5]).tolist()


def changed(path, change, **options):
    """Write `change(unit)` for the first unit."""
    with open_document(path, ReadOptions(**options)) as document:
        unit = next(document.units())
        document.write(output := path.with_name(f"out-{path.name}"), {unit.key: change(unit)})
    return output


def shifted(unit, by):
    return [Polygon((p.rings[0] + by,), p.label) for p in unit.shape.polygons]


def sunk(unit):
    return solid_of(shifted(unit, (0, 0, -2)))


def in_pieces(unit):
    sheet = Polygon((np.array([[0.0, 0, 9], [1, 0, 9], [1, 1, 9]]),))
    return Shape(((tuple(unit.shape.polygons),), (tuple(shifted(unit, (20, 0, 0))),)), (sheet,))


def envelope(low, high):
    corners = f"<gml:lowerCorner>{low[0]} {low[1]} {low[2]}</gml:lowerCorner>"
    corners += f"<gml:upperCorner>{high[0]} {high[1]} {high[2]}</gml:upperCorner>"
    return f"<gml:boundedBy><gml:Envelope>{corners}</gml:Envelope></gml:boundedBy>"


def with_part(content, version="2.0"):
    name = "buildingPart" if version == "3.0" else "consistsOfBuildingPart"
    return f"<bldg:{name}>{s.building('P', content, 'BuildingPart')}</bldg:{name}>"


def in_version(text, version):
    if version == "3.0":
        text = text.replace("bldg:lod", "lod").replace("CompositeSurface", "Shell")
    return text


def test_envelopes_fit_the_repair_and_the_file_holds_it(tmp_path):
    box = envelope(LOW, HIGH)
    building = s.building(content=box + with_part(box + s.solid(POLYGONS)))
    output = changed(s.saved(tmp_path, "in.gml", s.citygml(building, before=box)), sunk)
    heights = [float(z) for z in re.findall(r"(\S+)</gml:\w+Corner", output.read_text())]
    assert heights == [-1, 6, -1, 4, -1, 4]
    assert schema_errors(output) == []


@pytest.mark.parametrize("name", ["in.json", "in.jsonl"])
def test_extents_fit_the_repair_and_the_file_holds_it(tmp_path, name):
    city, extent = s.cityjson("P"), {"geographicalExtent": LOW + HIGH}
    objects = city["CityObjects"]
    objects["P"] |= {"type": "BuildingPart", "parents": ["A"], **extent}
    objects["A"] = {"type": "Building", "children": ["P"], **extent}
    texts = [city | {"metadata": extent}]
    if name == "in.jsonl":
        feature = {"type": "CityJSONFeature", "id": "A", "CityObjects": objects}
        texts = [s.cityjson(()) | {"metadata": extent}, feature | {"vertices": city["vertices"]}]
    output = changed(s.saved(tmp_path, name, "\n".join(map(json.dumps, texts))), sunk)
    texts = [json.loads(line) for line in output.read_text().splitlines()]
    boxes = [texts[0]["metadata"], *texts[-1]["CityObjects"].values()]
    assert [box["geographicalExtent"][2::3] for box in boxes] == [[-1, 6], [-1, 4], [-1, 4]]


@pytest.mark.parametrize("version", ["1.0", "2.0", "3.0"])
@pytest.mark.parametrize("lod", [1, 2])
def test_a_part_splits_into_siblings_and_a_sheet_has_a_valid_place(tmp_path, version, lod):
    building = s.building(content=with_part(in_version(s.solid(POLYGONS, lod), version), version))
    output = changed(s.saved(tmp_path, "in.gml", s.citygml(building, version=version)), in_pieces)
    parts = etree.parse(output).iter("{*}BuildingPart")
    assert [etree.QName(p.getparent().getparent()).localname for p in parts] == ["Building"] * 2
    assert len(units_of(output)["P", str(lod)].shape.surfaces) == 1
    assert schema_errors(output, version) == []


@pytest.mark.parametrize("kind", ["Building", "Bridge"])
def test_a_cityjson_part_splits_into_siblings(tmp_path, kind):
    city = s.cityjson("P")
    city["CityObjects"]["P"] |= {"type": f"{kind}Part", "parents": ["A"]}
    city["CityObjects"]["A"] = {"type": kind, "children": ["P"]}
    output = changed(s.saved(tmp_path, "in.json", city), in_pieces, types=frozenset(["bridges"]))
    objects = json.loads(output.read_text())["CityObjects"]
    assert objects["A"]["children"] == ["P", "P-part1"]
    assert (objects["P-part1"]["type"], objects["P-part1"]["parents"]) == (f"{kind}Part", ["A"])
    assert schema_errors(output) == []


@pytest.mark.parametrize(
    ("values", "kept"),
    [([[*range(7)]], 7), ([[n] for n in range(7)], 7), ([0, 1, 2], 3), ([*range(6), 99], 6)],
)
def test_labels_that_do_not_match_the_faces_are_recovered_or_reported(tmp_path, values, kept):
    city = s.cityjson()
    city["CityObjects"]["A"]["geometry"][0]["semantics"]["values"] = values
    document = open_document(s.saved(tmp_path, "in.json", city))
    labels = [polygon.label for polygon in next(document.units()).shape.polygons]
    assert labels == [label for _, label in s.HOUSE[:kept]] + [None] * (7 - kept)
    assert ("lost" in document.notes[0]) == (kept < 7)


OTHERS = [
    ("2.0", "bridge", "Bridge", "Solid"),
    ("2.0", "tunnel", "Tunnel", "Solid"),
    ("2.0", "generics", "GenericCityObject", "Geometry"),
    ("3.0", "bridge", "Bridge", "Solid"),
    ("3.0", "generics", "GenericOccupiedSpace", "Solid"),
]


@pytest.mark.parametrize(("version", "module", "kind", "holder"), OTHERS)
def test_other_types_are_written_and_exported_as_their_schemas_ask(
    tmp_path, version, module, kind, holder
):
    content = in_version(s.solid(POLYGONS).replace("lod2Solid", f"lod2{holder}"), version)
    item = f'<o:{kind} xmlns:o="{BASE}/{module}/{version}" gml:id="A">{content}</o:{kind}>'
    path = s.saved(tmp_path, "in.gml", s.citygml(item.replace("bldg:", "o:"), version=version))
    types = frozenset([module])
    assert (units_of(path), open_document(path).other_geometry()) == ({}, [kind])

    def labelled(unit):
        return in_pieces(unit).mapped(lambda polygon: replace(polygon, label="WallSurface"))

    output = changed(path, labelled, types=types)
    assert schema_errors(output, version) == []
    for name in ("o.json", "o.gml", None):
        units = units_of(output, types=types).values()
        assert sum(volume(unit.shape.boundary) for unit in units) == pytest.approx(480)
        assert sum(len(unit.shape.surfaces) for unit in units) == 1
        if name:
            open_document(output, ReadOptions(types=types)).write(output := tmp_path / name, {})
            assert schema_errors(output) == []


MATRIX = [0, -2, 0, 0, 2, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]


def instances(name):
    """Two buildings that are one template, turned and four times as large in plan."""
    if name == "in.json":
        city = s.cityjson()
        template, points = city["CityObjects"]["A"]["geometry"], np.array(city["vertices"]) / 1000
        city["geometry-templates"] = {"templates": template, "vertices-templates": points.tolist()}
        instance = {"type": "GeometryInstance", "template": 0, "transformationMatrix": MATRIX}
        geometry = [instance | {"boundaries": [0]}]
        objects = {key: {"type": "Building", "geometry": geometry} for key in "AB"}
        return city | {"CityObjects": objects, "vertices": [[0, 0, 0]]}
    members = "".join(
        s.member(s.polygon(f"T{n}", r - s.CORNER)) for n, (r, _) in enumerate(s.HOUSE)
    )
    inline = f'<gml:MultiSurface gml:id="T">{members}</gml:MultiSurface>'
    inline = f"<relativeGeometry>{inline}</relativeGeometry>"
    head = (
        f"<transformationMatrix>{' '.join(map(str, MATRIX))}</transformationMatrix><referencePoint>"
    )
    head += f"<gml:Point><gml:pos>{' '.join(map(str, LOW))}</gml:pos></gml:Point></referencePoint>"
    wrapper = "<ImplicitGeometry>{}</ImplicitGeometry>"
    wrapper = f"<lod2ImplicitRepresentation>{wrapper}</lod2ImplicitRepresentation>"
    shapes = {"A": inline, "B": '<relativeGeometry xlink:href="#T"/>'}
    return s.citygml(
        *(s.building(k, wrapper.format(head + v)) for k, v in shapes.items()), version="3.0"
    )


@pytest.mark.parametrize("name", ["in.json", "in.gml"])
def test_an_instance_is_a_unit_and_its_repair_leaves_the_template_to_the_others(tmp_path, name):
    path = s.saved(tmp_path, name, instances(name))
    output = changed(path, lambda unit: solid_of(unit.shape.polygons))
    for unit in (*units_of(path).values(), *(after := units_of(output)).values()):
        points = unit.frame.to_file(np.concatenate([p.rings[0] for p in unit.shape.polygons]))
        assert points.min(axis=0) == pytest.approx(s.CORNER - [20, 0, 0], abs=1e-6)
        assert volume(unit.shape.polygons) == pytest.approx(960)
    assert [unit.declared for unit in after.values()] == ["Solid", "MultiSurface"]
    if name == "in.gml":  # CityJSON's schema has no place for the instance that is left
        assert not (schema_errors(output, "3.0") or dangling(output) or repeated_ids(output))


def test_addresses_units_and_wrap_modes_go_both_ways(tmp_path):
    city = s.cityjson(textured=True)
    city["appearance"]["textures"][0]["wrapMode"] = "mirror"
    given = {"CountryName": "Chile", "Locality": "A & B", "Postcode": "007", "floor": "2"}
    given |= {"ThoroughfareName": "Elm Row", "ThoroughfareNumber": 4}
    area = {"value": 12.5, "uom": "sq_ft"}
    attributes = {
        "area": area,
        "measuredHeight": {"value": 20, "uom": "urn:ogc:def:uom:EPSG::9002"},
    }
    city["CityObjects"]["A"] |= {"address": [given, {"postcode": "1"}], "attributes": attributes}
    path = s.saved(tmp_path, "in.json", city)
    for name in ("o.gml", "o.json"):
        open_document(path).write(path := tmp_path / name, {})
        assert schema_errors(path) == []
    back = json.loads(path.read_text())
    first = {"country": "Chile", "locality": "A & B", "postcode": "007"}
    first |= {"thoroughfareName": "Elm Row", "thoroughfareNumber": "4"}
    assert back["CityObjects"]["A"]["address"] == [first, {"postcode": "1"}]
    rest = {"area": area, "measuredHeight": 6.096, "address": {"floor": "2"}}
    assert back["CityObjects"]["A"]["attributes"] == rest
    assert back["appearance"]["textures"][0]["wrapMode"] == "mirror"


def test_an_address_of_citygml_3_is_read(tmp_path):
    fields = "<Locality><NameElement>Ulm</NameElement></Locality><Thoroughfare><NameElement>Weg"
    fields += "</NameElement><Number>3</Number></Thoroughfare>"
    fields += "<PostCode><Identifier>089</Identifier></PostCode>"
    address = f'<Address xmlns="urn:oasis:names:tc:ciq:xal:3">{fields}</Address>'
    address = f"<Address><xalAddress>{address}</xalAddress></Address>"
    content = in_version(s.solid(POLYGONS), "3.0") + f"<bldg:address>{address}</bldg:address>"
    path = s.saved(tmp_path, "in.gml", s.citygml(s.building(content=content), version="3.0"))
    found = {
        "locality": "Ulm",
        "thoroughfareName": "Weg",
        "thoroughfareNumber": "3",
        "postcode": "089",
    }
    assert next(open_document(path).objects()).addresses == [found]


@pytest.mark.parametrize("lod", ["1", "1.3", "2.2", "2.7", "3", "4", "high"])
def test_exports_are_valid_at_every_lod(tmp_path, lod):
    city = s.cityjson(textured=True)
    geometry = city["CityObjects"]["A"]["geometry"][0]
    geometry["lod"] = lod
    for surface, label in zip(
        geometry["semantics"]["surfaces"], ["Window", "+Panel", "FloorSurface"], strict=False
    ):
        surface["type"] = label
    document = open_document(s.saved(tmp_path, "in.json", city))
    (unit,) = document.units()
    for name in ("o.gml", "o.jsonl"):
        document.write(tmp_path / name, {unit.key: in_pieces(unit)})
        assert schema_errors(tmp_path / name) == []


@pytest.mark.parametrize("joint", ["\n", "", "\r\n\ufeff"])
def test_sequences_that_are_joined_keep_their_own_transforms(tmp_path, joint):
    text = s.sequence("A").rstrip() + joint + s.sequence("B", scale=0.01)
    document = open_document(s.saved(tmp_path, "in.jsonl", text))
    changes = {unit.key: sunk(unit) for unit in document.units()}
    for name in ("o.jsonl", "o.json"):
        document.write(tmp_path / name, changes)
        units = units_of(tmp_path / name).values()
        assert [volume(unit.shape.boundary) for unit in units] == pytest.approx([240, 240])
        assert [
            u.frame.to_file(u.shape.boundary[0].rings[0])[0, 2] for u in units
        ] == pytest.approx([-1, -1])


def test_a_building_whose_part_changes_keeps_the_spelling_of_its_attributes(tmp_path):
    city = s.cityjson("P")
    city["CityObjects"]["P"] |= {"type": "BuildingPart", "parents": ["A"]}
    city["CityObjects"]["A"] = {"type": "Building", "children": ["P"], "attributes": {"h": 9.25}}
    path = s.saved(tmp_path, "in.json", json.dumps(city).replace("9.25", "9.2500"))
    assert (
        '"children": ["P","P-part1"], "attributes": {"h": 9.2500}'
        in changed(path, in_pieces).read_text()
    )
