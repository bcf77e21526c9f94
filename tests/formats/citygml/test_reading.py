import re

import numpy as np
import pytest

from citymend.formats import limits
from citymend.formats.citygml import chunks
from citymend.formats.opening import open_document
from citymend.model.errors import CitymendError
from tests.formats import samples as s
from tests.formats.checks import (
    dangling,
    only_unit,
    signatures_of,
    units_of,
    with_roof_cut,
    write_checked,
)


def each(tag, spell):
    return lambda ring: "".join(
        f"<gml:{tag}>{spell(p)}</gml:{tag}>" for p in s.words(ring, between="|").split("|")
    )


def with_ring_text(spell):
    return s.citygml(s.building(spell=spell))


def coordinates(attributes, text):
    return with_ring_text(
        lambda ring: f"<gml:coordinates {attributes}>{text(ring)}</gml:coordinates>"
    )


def substituted(*pairs):
    text = s.citygml()
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        text, count = re.subn(old, new, text)
        assert count
    return text


def composite(members):
    return f"<gml:CompositeSurface>{''.join(map(s.member, members))}</gml:CompositeSurface>"


SURFACES = "".join(s.surfaces())
INLINE = [s.polygon(f"x{n}", ring) for n, (ring, _) in enumerate(s.HOUSE)]
FORMS = {
    "plain": s.citygml(),
    "1.0": s.citygml(version="1.0"),
    "pos": with_ring_text(each("pos", str)),
    "points": with_ring_text(
        each("pointProperty", "<gml:Point><gml:pos>{}</gml:pos></gml:Point>".format)
    ),
    "coord": with_ring_text(
        each(
            "coord",
            lambda p: "<gml:X>{}</gml:X><gml:Y>{}</gml:Y><gml:Z>{}</gml:Z>".format(*p.split()),
        )
    ),
    "coordinates": coordinates("", lambda ring: s.words(ring, ",")),
    "spaced coordinates": coordinates("", lambda ring: s.words(ring, ", ", "\n")),
    "own separators": coordinates(
        'cs=";" ts="|" decimal=","', lambda r: s.words(r, ";", "|").replace(".", ",")
    ),
    "swapped separators": coordinates('cs=" " ts=","', lambda ring: s.words(ring, " ", ",")),
    "commas in posList": with_ring_text(lambda r: f"<gml:posList>{s.words(r, ',')}</gml:posList>"),
    "decimal commas": with_ring_text(lambda r: s.pos_list(r).replace(".", ",")),
    "comments in coordinates": with_ring_text(
        lambda r: f"<gml:posList>{s.words(r, ' ', ' <!-- 1 2 -->')}</gml:posList>"
    ),
    "comments as separators": with_ring_text(
        lambda r: f"<gml:posList>{s.words(r, ' ', '<!---->')}</gml:posList>"
    ),
    "CDATA": with_ring_text(lambda r: f"<gml:posList><![CDATA[{s.words(r)}]]></gml:posList>"),
    "curves": substituted(
        "<gml:LinearRing( [^>]*)>",
        r"<gml:Ring\1><gml:curveMember><gml:LineString>",
        "</gml:LinearRing>",
        "</gml:LineString></gml:curveMember></gml:Ring>",
    ),
    "GML 2 names": substituted(
        "exterior><gml:LinearRing",
        "outerBoundaryIs><gml:LinearRing",
        "LinearRing></gml:exterior",
        "LinearRing></gml:outerBoundaryIs",
    ),
    "patches": substituted(
        "<gml:Polygon( [^>]*)>",
        r"<gml:Surface\1><gml:patches><gml:PolygonPatch>",
        "</gml:Polygon>",
        "</gml:PolygonPatch></gml:patches></gml:Surface>",
    ),
    "surfaceMembers": substituted(
        "surfaceMember><gml:Polygon",
        "surfaceMembers><gml:Polygon",
        "Polygon></gml:surfaceMember",
        "Polygon></gml:surfaceMembers",
    ),
    "other prefixes": substituted(
        r"\bgml([:=])", r"g\1", r"\bbldg([:=])", r"ns1\1", r"\bxlink([:=])", r"x\1"
    ),
    "mixed versions": substituted("building/2.0", "building/1.0"),
    "links without #": substituted('href="#', 'href="'),
    "ring with its polygon's id": substituted(r'(A\d)r"', r'\1"'),
    "links to aggregates": substituted(r'href="#A(\d)"', r'href="#As\1m"'),
    "nested composites": s.citygml(
        s.building(
            content=s.solid([composite([composite(s.links()[:3])]), *s.links()[3:]]) + SURFACES
        )
    ),
    "surfaces link into the solid": s.citygml(
        s.building(
            content=s.solid(INLINE)
            + "".join(s.surface(label, f"s{n}", [f"#x{n}"]) for n, (_, label) in enumerate(s.HOUSE))
        )
    ),
    "surfaces only": s.citygml(s.building(content=SURFACES)),
    "no ids": re.sub(r""" gml:id=["']A[^"']+["']""", "", s.citygml(s.building(content=SURFACES))),
    "unlinked copies": s.citygml(s.building(content=s.solid(INLINE) + SURFACES)),
    "empty properties": s.citygml(
        s.building(content=f"<bldg:lod1Solid/>{s.solid([])}{SURFACES}<bldg:boundedBy/>")
    ),
    "a member in a comment": substituted(
        "<gml:name>", "<!-- </cityObjectMember> <cityObjectMember> --><gml:name>"
    ),
    "a tag in CDATA": substituted("Caf\xe9", "<![CDATA[</cityObjectMember>]]>"),
    "an entity": substituted(
        "<CityModel", '<!DOCTYPE CityModel [<!ENTITY z "1.0">]><CityModel', " 1.0<", " &z;<"
    ),
    "an external DTD": substituted(
        "<CityModel", '<!DOCTYPE CityModel SYSTEM "none.dtd"><CityModel'
    ),
    "feature collection": substituted(
        "CityModel", "FeatureCollection", "cityObjectMember", "gml:featureMember"
    ),
    "one line": substituted("\n", " "),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_house_and_can_be_changed(tmp_path, form):
    path = s.saved(tmp_path, "in.gml", FORMS[form])
    unit = only_unit(path)
    assert (unit.key, unit.problem, signatures_of(unit)) == (("A", "2"), None, s.expected())
    assert [polygon.source for polygon in unit.shape.polygons] == list(range(7))
    assert only_unit(write_checked(path, with_roof_cut)).declared == "Solid"


def test_a_reversed_link_turns_the_polygon(tmp_path):
    spare = s.building("B", s.surface("WallSurface", "w", [s.polygon("p", s.HOUSE[3][0][::-1])]))
    walls = s.surfaces()
    walls[3] = s.surface("WallSurface", "As3", [s.reversed_link("p")])
    members = [*s.links()[:3], s.reversed_link("p"), *s.links()[4:]]
    text = s.citygml(s.building(content=s.solid(members) + "".join(walls)), spare)
    assert signatures_of(units_of(s.saved(tmp_path, "in.gml", text))["A", "2"]) == s.expected()


def test_triangulated_surfaces(tmp_path):
    ring = f"<gml:exterior><gml:LinearRing>{s.pos_list(np.eye(3))}</gml:LinearRing></gml:exterior>"
    patches = (
        f"<gml:trianglePatches>{f'<gml:Triangle>{ring}</gml:Triangle>' * 2}</gml:trianglePatches>"
    )
    roof = s.surface(
        "RoofSurface", "r", [f"<gml:TriangulatedSurface>{patches}</gml:TriangulatedSurface>"]
    )
    unit = only_unit(s.saved(tmp_path, "in.gml", s.citygml(s.building(content=roof))))
    assert [(p.label, len(p.rings[0])) for p in unit.shape.polygons] == [("RoofSurface", 3)] * 2


def test_parts_lods_and_names(tmp_path):
    def part(item):
        return f"<bldg:consistsOfBuildingPart>{item}</bldg:consistsOfBuildingPart>"

    inner = s.building("Q", s.solid(INLINE, 1), "BuildingPart")
    both = s.solid(INLINE, 1) + SURFACES + part(inner)
    unnamed = s.building("N").replace(' gml:id="N"', "")
    parent = s.building("B", part(s.building("P", both, "BuildingPart")))
    path = s.saved(tmp_path, "in.gml", s.citygml(parent, unnamed, s.building(), s.building()))
    assert [(*key, unit.parent) for key, unit in units_of(path).items()] == [
        ("P", "1", "B"), ("P", "2", "B"), ("Q", "1", "B"),
        ("#0", "2", None), ("A", "2", None), ("A~2", "2", None),
    ]  # fmt: skip
    assert list(units_of(path, ids=frozenset("P"), lods=frozenset("1"))) == [("P", "1"), ("Q", "1")]


def test_an_open_ring_is_marked(tmp_path):
    text = with_ring_text(
        lambda ring: f"<gml:posList>{' '.join(map(str, ring.ravel()))}</gml:posList>"
    )
    unit = only_unit(s.saved(tmp_path, "in.gml", text))
    assert signatures_of(unit) == s.expected()
    assert {polygon.unclosed for polygon in unit.shape.polygons} == {(0,)}


def test_a_dangling_link_is_a_missing_face_that_a_repair_removes(tmp_path):
    stray = s.surface("WallSurface", "w", ["#lost"])
    text = s.citygml(s.building(content=s.solid([*s.links()[:6], "#gone"]) + SURFACES + stray))
    path = s.saved(tmp_path, "in.gml", text)
    document = open_document(path)
    (unit,) = document.units()
    assert (len(unit.shape.boundary), signatures_of(unit)) == (6, s.expected())
    assert "In A, the link #lost leads to nothing" in document.notes[0]
    assert not dangling(write_checked(path, with_roof_cut))


def doubling_links(levels):
    """Links that lead to 2**levels polygons."""
    steps = [
        composite([f"#d{n + 1}"] * 2).replace(">", f' gml:id="d{n}">', 1) for n in range(levels)
    ]
    return s.building(content=s.solid([*steps, s.polygon(f"d{levels}", np.eye(3))]))


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        (s.building(content=s.solid(["#gone"])), "#gone leads to nothing"),
        (s.building().replace("#A3", "other.gml#A3"), "another file"),
        (
            s.building()
            .replace("<gml:CompositeSurface>", '<gml:CompositeSurface gml:id="c">')
            .replace("#A3", "#c"),
            "circle",
        ),
        (s.building().replace("85003.25", "NaN"), "not a finite number"),
        (s.building().replace("85003.25", "1e999"), "not a finite number"),
        (s.building().replace("85003.25", "ten"), "'ten' is not a number"),
        (s.building().replace("85003.25", ""), "not three for each point"),
        (
            s.building(place=lambda ring: ring[:, :2]).replace(
                "<gml:posList", '<gml:posList srsDimension="2"'
            ),
            "no heights",
        ),
        (doubling_links(60), "limit of 100 times"),
        (s.building(content=s.solid(INLINE * 3)), "limit of 20 polygons"),
    ],
    ids=lambda value: value[-25:],
)
def test_bad_geometry_makes_only_its_unit_unreadable(tmp_path, monkeypatch, item, cause):
    if "polygons" in cause:
        monkeypatch.setattr(limits, "POLYGONS", 20)
    path = s.saved(tmp_path, "in.gml", s.citygml(item, s.building("B")))
    bad, good = units_of(path).values()
    assert cause in bad.problem
    assert signatures_of(good) == s.expected()
    assert (
        item.encode()
        in write_checked(path, lambda u: not u.problem and with_roof_cut(u)).read_bytes()
    )


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (s.citygml()[:-500], "cut off"),
        (s.citygml() * 2, "more XML follows"),
        (substituted("</gml:name>", "</gml:nam>"), "line 6: the XML is damaged"),
        (substituted("</cityObjectMember>", ""), "never closed"),
        ("<html><body/></html>", "root html, not CityGML"),
        (
            substituted("<CityModel", f'<!DOCTYPE x [<!ENTITY e0 "ha">{LAUGHS}]><CityModel'),
            "entity expands",
        ),
        (
            substituted("<CityModel", '<!DOCTYPE x [<!ENTITY e SYSTEM "secret.txt">]><CityModel'),
            "external entity",
        ),
        (
            substituted(
                "<CityModel", '<!DOCTYPE x [<!ENTITY % e SYSTEM "secret.txt"> %e;]><CityModel'
            ),
            "external entity",
        ),
        (substituted("Caf\xe9", "<a>" * 300 + "</a>" * 300), "limit of 256 levels"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_file_is_refused_clearly(tmp_path, text, cause):
    with pytest.raises(CitymendError, match=rf"in\.gml.*{cause}"):
        units_of(s.saved(tmp_path, "in.gml", text))


@pytest.mark.parametrize("large", [chunks.LARGE, 300])
@pytest.mark.parametrize("where", ["before", "after", "inside", "neighbour"])
def test_textures_are_found_and_follow_wherever_they_are(tmp_path, monkeypatch, where, large):
    monkeypatch.setattr(chunks, "LARGE", large)
    own = s.appearance(wrapper="app:appearance")
    text = {
        "before": s.citygml(before=s.appearance()),
        "after": s.citygml(after=s.appearance()),
        "inside": s.citygml(s.building(content=own + SURFACES)),
        "neighbour": s.citygml(s.building(), s.building("B", own)),
    }[where]
    path = s.saved(tmp_path, "in.gml", text)
    assert signatures_of(only_unit(path)) == s.expected(textured=True)
    assert signatures_of(only_unit(path, textures=False)) == s.expected()
    write_checked(path, with_roof_cut)


def test_other_objects_are_read_on_request(tmp_path):
    body = s.solid(INLINE).replace("bldg:lod2Solid", "gen:lod2Geometry")
    thing = f'<gen:GenericCityObject gml:id="G">{body}</gen:GenericCityObject>'
    path = s.saved(tmp_path, "in.gml", s.citygml(thing, s.building()))
    assert list(units_of(path)) == [("A", "2")]
    found = [(u.id, u.kind, u.declared) for u in units_of(path, all_objects=True).values()]
    assert found == [("G", "GenericCityObject", "Solid"), ("A", "Building", "Solid")]


def test_progress_and_attributes(tmp_path):
    more = '<gen:intAttribute name="flats"><gen:value>3</gen:value></gen:intAttribute>'
    more += '<bldg:measuredHeight uom="m">5</bldg:measuredHeight>'
    text = s.citygml(s.building(content=more + SURFACES), s.building("B"))
    document = open_document(s.saved(tmp_path, "in.gml", text))
    first = next(document.objects())
    assert first.attributes == {"name": "Caf\xe9", "flats": 3, "measuredHeight": 5.0}
    assert 0.4 < document.progress < 0.6
