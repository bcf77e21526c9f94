import re
from dataclasses import replace

import numpy as np
import pytest
from lxml import etree

from citymend.formats.opening import open_document
from citymend.model.errors import CitymendError
from citymend.model.shape import Polygon, Shape
from tests.formats import samples as s
from tests.formats.checks import (
    dangling,
    halves,
    only_unit,
    random_edit,
    repeated_ids,
    schema_errors,
    signatures_of,
    solid_of,
    units_of,
    with_roof_cut,
    write_checked,
)

SURFACES = "".join(s.surfaces())
PANE = np.array([[1, 0, 1], [2, 0, 1], [2, 0, 2], [1, 0, 2]]) + s.CORNER


def find(path, name):
    found = etree.parse(str(path)).xpath("//*[@*[local-name()='id']=$name]", name=name)
    return found[0] if found else None


def material_targets(path, colour):
    """The ids that a material is put on."""
    materials = etree.parse(str(path)).iter("{*}X3DMaterial")
    chosen = (m for m in materials if m.findtext("{*}diffuseColor") == colour)
    return {target.text[1:] for material in chosen for target in material.iter("{*}target")}


def surface_of(path, polygon):
    return next(find(path, polygon).iterancestors("{*}MultiSurface")).getparent().getparent()


def as_citygml3(text):
    text = re.sub("<gen:stringAttribute.*?</gen:stringAttribute>", "", text)
    text = re.sub(r"bldg:(lod\d)", r"\1", text).replace("bldg:boundedBy", "boundary")
    text = re.sub(r"bldg:(\w+Surface)", r"con:\1", text).replace(
        "app:appearanceMember", "appearanceMember"
    )
    text = text.replace("surfaceDataMember", "surfaceData")
    text = re.sub(
        r'<app:target uri="(.*?)">.*?ring="(.*?)">(.*?)</app:TexCoordList></app:target>',
        r"<app:textureParameterization><app:TextureAssociation><app:target>\1</app:target>"
        r"<app:textureParameterization><app:TexCoordList><app:textureCoordinates>\3"
        r"<app:ring>\2</app:ring></app:TexCoordList></app:textureParameterization>"
        r"</app:TextureAssociation></app:textureParameterization>",
        text,
    )
    return text.replace(
        "xmlns:gml", 'xmlns:con="http://www.opengis.net/citygml/construction/3.0" xmlns:gml'
    )


def with_window():
    window = s.surface("Window", "win", [s.polygon("pane", PANE)], 3, wrapper="opening")
    walls = s.surfaces(lod=3)
    walls[5] = s.surface("WallSurface", "As5", [s.polygon("A5", s.HOUSE[5][0])], 3, window)
    return s.citygml(s.building(content="".join(walls)), after=s.appearance())


@pytest.mark.parametrize("version", ["1.0", "2.0", "3.0"])
def test_any_change_reads_back_and_keeps_the_schema(tmp_path, version):
    part = s.building("P", "".join(s.surfaces("P")), "BuildingPart")
    member = "bldg:buildingPart" if version == "3.0" else "bldg:consistsOfBuildingPart"
    content = f"{SURFACES}<{member}>{part}</{member}>"
    text = s.citygml(s.building(content=content), version=version, after=s.appearance())
    path = s.saved(tmp_path, "in.gml", as_citygml3(text) if version == "3.0" else text)
    assert schema_errors(path, version) == []
    assert signatures_of(units_of(path)["A", "2"]) == s.expected(textured=True)
    rng = np.random.default_rng(1)
    for _ in range(12):
        assert (
            schema_errors(write_checked(path, lambda unit: random_edit(unit, rng)), version) == []
        )


def test_unchanged_objects_keep_their_bytes(tmp_path):
    ade = "<x:Thing xmlns:x=\"urn:x\" a = '1'><x:lod2Solid></x:lod2Solid></x:Thing>"
    text = s.citygml(ade, s.building(content=SURFACES + ade), s.building("B")).replace("\n", "\r\n")
    path = s.saved(tmp_path, "in.gml", text)
    data = (
        write_checked(path, lambda unit: unit.id == "A" and with_roof_cut(unit))
        .read_bytes()
        .decode()
    )
    assert data.startswith(text[: text.index("<bldg:Building")])
    assert data.endswith(text[text.index("</bldg:Building>") :])
    assert data.count("<x:Thing") == 2
    assert "\n" not in data.replace("\r\n", "")


def test_ids_surfaces_and_materials_follow_their_polygons(tmp_path):
    def change(unit):
        ground, roof, other, wall, lost, *gables = unit.shape.polygons
        patch = Polygon(lost.rings, "WallSurface")
        return solid_of(
            [ground, replace(roof, label="WallSurface"), other, *halves(wall), patch, *gables]
        )

    path = s.saved(tmp_path, "in.gml", s.citygml(after=s.appearance()))
    output = write_checked(path, change)
    ids = [polygon.id for polygon in only_unit(output).shape.polygons]
    assert [ids[n] for n in (0, 1, 2, 4, 6, 7)] == ["A0", "A1", "A2", "A3", "A5", "A6"]
    assert etree.tostring(find(output, "As2")) == etree.tostring(find(path, "As2"))
    assert find(output, "A3r").getparent().getparent() is not None
    assert surface_of(output, ids[3]).findtext("*/{*}value") == "As3"
    relabelled = find(output, "As1")
    assert (etree.QName(relabelled).localname, relabelled.findtext("*/{*}value")) == (
        "WallSurface",
        "As1",
    )
    assert find(output, "As4") is None
    assert material_targets(output, "1 0 0") == {"A1"}
    assert material_targets(output, ".5 .5 .5") == set(ids[3:])
    assert write_checked(path, change, "again.gml").read_bytes() == output.read_bytes()


def test_further_bodies_become_parts_and_sheets_stay(tmp_path):
    def change(unit):
        ground, roof, other, *walls = unit.shape.polygons
        return Shape(
            (((ground, *walls[:2]),), (tuple(walls[2:]),)), (roof, replace(other, label=None))
        )

    output = write_checked(s.saved(tmp_path, "in.gml", s.citygml()), change)
    main, part = units_of(output).values()
    assert [polygon.label for polygon in main.shape.surfaces] == [None, "RoofSurface"]
    assert (part.kind, part.parent, [p.id for p in part.shape.boundary]) == (
        "BuildingPart",
        "A",
        ["A5", "A6"],
    )
    assert surface_of(output, "A5").findtext("*/{*}value") == "As5"


@pytest.mark.parametrize("body", [0, 1])
def test_windows_stay_openings(tmp_path, body):
    def change(unit):
        pane = next(p for p in unit.shape.polygons if p.label == "Window")
        rest = [p for p in unit.shape.polygons if p is not pane]
        rest[3] = replace(rest[3], label="Door")
        bodies = [rest[:-1], rest[-1:]]
        bodies[body] += halves(pane)
        return Shape(tuple((tuple(polygons),) for polygons in bodies))

    output = write_checked(s.saved(tmp_path, "in.gml", with_window()), change)
    assert schema_errors(output) == []
    assert etree.QName(find(output, "win").getparent()).localname == "opening"
    assert len(list(find(output, "win").iter("{*}Polygon"))) == 2


def test_an_added_lod2_leaves_the_detailed_one(tmp_path):
    path, output = s.saved(tmp_path, "in.gml", with_window()), tmp_path / "out.gml"
    document = open_document(path)
    (unit,) = document.units()
    added = {unit.key: solid_of([p for p in unit.shape.polygons if p.label != "Window"])}
    assert document.write(output, {}, added) == []
    units = units_of(output)
    assert (signatures_of(units["A", "2"]), signatures_of(units["A", "3"])) == (
        s.expected(True),
        signatures_of(unit),
    )
    assert (schema_errors(output), dangling(output), repeated_ids(output)) == ([], set(), set())
    assert "has LoD2 geometry already" in open_document(output).write(path, {}, added)[0]


NEIGHBOURS = {
    "polygons": s.solid(s.links()),
    "reversed": s.solid([s.reversed_link(f"A{n}") for n in range(7)]),
    "aggregates": s.solid([f"#As{n}m" for n in range(7)]),
    "solid": '<bldg:lod2Solid xlink:href="#body"/>',
    "own surfaces": s.solid(s.links())
    + "".join(s.surface("WallSurface", f"w{n}", [f"#A{n}"]) for n in range(7)),
    "their surfaces": s.solid(s.links())
    + "".join(f'<bldg:boundedBy xlink:href="#As{n}"/>' for n in range(7)),
}


@pytest.mark.parametrize("changed", ["A", "B", "AB"])
@pytest.mark.parametrize("place", ["before", "after", "part"])
@pytest.mark.parametrize("link", NEIGHBOURS)
def test_a_neighbour_that_links_to_repaired_geometry_keeps_its_shape(
    tmp_path, link, place, changed
):
    own = s.appearance(wrapper="app:appearance") + s.solid(s.links()) + SURFACES
    own = own.replace("<gml:Solid>", '<gml:Solid gml:id="body">')
    other = s.building("B", NEIGHBOURS[link], "BuildingPart" if place == "part" else "Building")
    part = f"<bldg:consistsOfBuildingPart>{other}</bldg:consistsOfBuildingPart>"
    objects = {
        "before": [other, s.building(content=own)],
        "after": [s.building(content=own), other],
        "part": [s.building(content=own + part)],
    }[place]

    def change(unit):
        if unit.id == "B":
            return "B" in changed and solid_of(
                [*unit.shape.polygons[:6], *halves(unit.shape.polygons[6])]
            )
        return "A" in changed and solid_of(with_roof_cut(unit).polygons[1:])

    assert (
        schema_errors(write_checked(s.saved(tmp_path, "in.gml", s.citygml(*objects)), change)) == []
    )


def test_another_lod_that_links_to_repaired_geometry_keeps_its_shape(tmp_path):
    text = s.citygml(s.building(content=s.solid(s.links(), 1) + SURFACES))
    write_checked(
        s.saved(tmp_path, "in.gml", text), lambda unit: unit.lod == "2" and with_roof_cut(unit)
    )


def test_a_repair_does_not_link_to_an_id_that_came_earlier(tmp_path):
    moved = s.building(place=lambda ring: ring + 100).replace('"A"', '"B"')
    path = s.saved(tmp_path, "in.gml", s.citygml(s.building(), moved))
    output = write_checked(path, lambda unit: unit.id == "B" and with_roof_cut(unit))
    first, second = ({p.id for p in unit.shape.polygons} for unit in units_of(output).values())
    assert not first & second


def test_a_composite_surface_whose_polygons_stay_together_stays(tmp_path):
    inner = f"<gml:name>west</gml:name>{s.member(s.polygon('A1', s.HOUSE[1][0]))}"
    walls = s.surfaces()
    walls[1] = s.surface(
        "RoofSurface", "As1", [f'<gml:CompositeSurface gml:id="c">{inner}</gml:CompositeSurface>']
    )
    output = write_checked(
        s.saved(tmp_path, "in.gml", s.citygml(s.building(content="".join(walls)))), with_roof_cut
    )
    assert find(output, "c").findtext("{*}name") == "west"
    assert len(find(output, "c").findall("*/{*}Polygon")) == 2


def test_labels_alone_can_change(tmp_path):
    def change(unit):
        return Shape(
            surfaces=tuple(replace(p, label="ClosureSurface") for p in unit.shape.polygons)
        )

    output = write_checked(
        s.saved(tmp_path, "in.gml", s.citygml(s.building(content=SURFACES))), change
    )
    assert only_unit(output).declared == "MultiSurface"


def test_a_file_without_xlink_gets_it(tmp_path):
    text = re.sub(' xmlns:xlink="[^"]*"', "", s.citygml(s.building(content=SURFACES)))
    assert schema_errors(write_checked(s.saved(tmp_path, "in.gml", text), with_roof_cut)) == []


def test_a_change_to_an_unknown_unit_is_refused(tmp_path):
    document = open_document(s.saved(tmp_path, "in.gml", s.citygml()))
    for key in (("Z", "2"), ("A", "3")):
        with pytest.raises(CitymendError, match="no readable unit"):
            document.write(tmp_path / "out.gml", {key: Shape()})
    assert [path.name for path in tmp_path.iterdir()] == ["in.gml"]
