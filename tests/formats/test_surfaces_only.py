"""A shape without solids is written as the kind of geometry that the file declared."""

import json

import pytest
import trimesh
from lxml import etree

from citymend.formats.opening import open_document
from citymend.model.shape import Shape
from tests.formats import samples as s
from tests.formats.checks import (
    halves,
    only_unit,
    schema_errors,
    signatures,
    signatures_of,
    write_checked,
)
from tests.formats.citygml.test_writing import as_citygml3, find, material_targets
from tests.formats.meshes.test_meshes import KINDS, trimesh_file


def connected(unit):
    """The house without its ground, and with one roof cut in two."""
    _, roof, *rest = unit.shape.polygons
    return Shape(surfaces=(*halves(roof), *rest))


def disconnected(unit):
    """One roof, cut in two, and the ground, which does not touch it."""
    ground, roof, *_ = unit.shape.polygons
    return Shape(surfaces=(*halves(roof), ground))


def non_manifold(unit):
    """Three polygons meet at some edges."""
    return Shape(surfaces=(*unit.shape.polygons, halves(unit.shape.polygons[1])[0]))


CHANGES = pytest.mark.parametrize("change", [connected, disconnected, non_manifold])
POLYGONS = [s.polygon(f"A{n}", ring) for n, (ring, _) in enumerate(s.HOUSE)]
THEMATIC = "".join(s.surfaces())
LINKING = "".join(s.surface(label, f"As{n}", [f"#A{n}"]) for n, (_, label) in enumerate(s.HOUSE))


def aggregate(kind, name, members):
    return f'<gml:{kind} gml:id="{name}">{"".join(map(s.member, members))}</gml:{kind}>'


def own_surfaces(members, composite=False):
    members = [aggregate("CompositeSurface", "shell", members)] if composite else members
    geometry = aggregate("MultiSurface", "own", members)
    return f"<bldg:lod2MultiSurface>{geometry}</bldg:lod2MultiSurface>"


LAYOUTS = {  # the building's own geometry, and its thematic surfaces
    "thematic surfaces": ("", THEMATIC),
    "multi": (own_surfaces(POLYGONS), ""),
    "multi of links": (own_surfaces(s.links()), THEMATIC),
    "multi that is linked to": (own_surfaces(POLYGONS), LINKING),
    "composite": (own_surfaces(POLYGONS, composite=True), ""),
    "composite of links": (own_surfaces(s.links(), composite=True), THEMATIC),
}


def citygml(folder, content, version="2.0"):
    text = s.citygml(s.building(content=content), version=version, after=s.appearance())
    return s.saved(folder, "in.gml", as_citygml3(text) if version == "3.0" else text)


def count(path, tag):
    return len(list(etree.parse(str(path)).iter(f"{{*}}{tag}")))


@CHANGES
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("version", ["1.0", "2.0", "3.0"])
def test_citygml_keeps_its_kind_of_geometry(tmp_path, version, layout, change):
    own, thematic = LAYOUTS[layout]
    path = citygml(tmp_path, thematic + own if version == "3.0" else own + thematic, version)
    assert schema_errors(path, version) == []
    shape, output = change(only_unit(path)), write_checked(path, change)
    assert schema_errors(output, version) == []
    assert count(output, "Solid") == 0
    composite = layout.startswith("composite") and change is connected
    assert count(output, "CompositeSurface") == composite
    if own:
        assert len(find(output, "shell" if composite else "own")) == len(shape.surfaces)
    else:
        assert find(output, "A").find("{*}lod2MultiSurface") is None
    polygons = only_unit(output).shape.polygons
    assert {p.id for p in polygons} >= {p.id for p in shape.surfaces} - {None}
    walls = {p.id for p in shape.surfaces} & {"A3", "A4", "A5", "A6"}
    assert material_targets(output, ".5 .5 .5") == walls


@CHANGES
def test_a_bare_citygml_composite_surface_stays_while_it_is_one(tmp_path, change):
    geometry = aggregate("CompositeSurface", "shell", POLYGONS)
    path = citygml(tmp_path, f"<bldg:lod2MultiSurface>{geometry}</bldg:lod2MultiSurface>")
    wanted = "CompositeSurface" if change is connected else "MultiSurface"
    assert only_unit(write_checked(path, change)).declared == wanted


def test_an_unchanged_composite_surface_in_two_parts_becomes_a_multi_surface(tmp_path):
    path = citygml(tmp_path, own_surfaces(POLYGONS[:2], composite=True))
    assert count(write_checked(path, lambda unit: unit.shape), "CompositeSurface") == 0


def cityjson(folder, name, declared):
    text = s.sequence("A", textured=True) if name.endswith("l") else s.cityjson(textured=True)
    text = text if isinstance(text, str) else json.dumps(text)
    return s.saved(folder, name, text.replace("MultiSurface", declared))


@CHANGES
@pytest.mark.parametrize("declared", ["MultiSurface", "CompositeSurface"])
@pytest.mark.parametrize("name", ["in.json", "in.jsonl"])
def test_cityjson_keeps_its_kind_of_geometry(tmp_path, name, declared, change):
    path = cityjson(tmp_path, name, declared)
    output = write_checked(path, change)
    assert schema_errors(output) == []
    (geometry,) = json.loads(output.read_bytes().splitlines()[-1])["CityObjects"]["A"]["geometry"]
    assert geometry["type"] == (declared if change is connected else "MultiSurface")
    sources = [polygon.source for polygon in change(only_unit(path)).surfaces]
    assert geometry["material"]["paint"]["values"] == [[None, 0, 0, 1, 1, 1, 1][n] for n in sources]
    semantics = geometry["semantics"]
    assert [semantics["surfaces"][n]["number"] for n in semantics["values"]] == sources


@CHANGES
@pytest.mark.parametrize("declared", ["MultiSurface", "CompositeSurface"])
@pytest.mark.parametrize("name", ["o.gml", "o.json"])
def test_an_export_keeps_the_kind_of_geometry(tmp_path, name, declared, change):
    path, output = cityjson(tmp_path, "in.jsonl", declared), tmp_path / name
    unit = only_unit(path)
    open_document(path).write(output, {unit.key: change(unit)})
    assert schema_errors(output) == []
    assert signatures_of(only_unit(output)) == signatures(change(unit).surfaces, unit.frame)
    assert "Solid" not in output.read_text()
    composite = declared == "CompositeSurface" and change is connected
    assert ("CompositeSurface" in output.read_text()) == composite


@pytest.mark.parametrize("kind", KINDS)
def test_a_mesh_gets_all_the_surfaces_as_plain_faces(tmp_path, kind):
    path = trimesh_file(tmp_path, kind, trimesh.creation.box((4, 3, 2)))
    unit, output = only_unit(path), tmp_path / f"out{path.suffix}"
    shape = Shape(surfaces=tuple(unit.shape.polygons[1:]))
    assert open_document(path).write(output, {unit.key: shape}) == []
    assert signatures_of(only_unit(output)) == signatures(shape.surfaces, unit.frame)

    city = cityjson(tmp_path, "in.json", "MultiSurface")
    notes = open_document(city).write(output, {("A", "2"): connected(only_unit(city))})
    assert not any("sheets" in note for note in notes)
    house = trimesh.load_mesh(output)
    assert house.area == pytest.approx(2 * 10 * 13**0.5 + 2 * 30 + 2 * 24)
