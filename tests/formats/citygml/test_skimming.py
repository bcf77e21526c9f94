"""The compiled reader must give what lxml's tree gives, or decline."""

import random
import re
from dataclasses import replace

import pytest

from citymend.formats.opening import open_document
from citymend.formats.options import ReadOptions
from citymend.runs.shape_packing import pack_shape
from tests.formats import samples as s
from tests.formats.citygml.test_reading import FORMS, INLINE, SURFACES
from tests.shared import shared

PLAIN = [
    *("plain", "1.0", "pos", "GML 2 names", "surfaceMembers", "other prefixes", "mixed versions"),
    *("links without #", "ring with its polygon's id", "nested composites", "surfaces only"),
    *("no ids", "an external DTD", "feature collection", "one line"),
]


def comparable(units):
    return units and [
        (*u.key, u.kind, u.parent, u.declared, u.problem, *u.frame.origin, pack_shape(u.shape))
        for u in units
    ]


def fragments_of(path, **options):
    with open_document(path, ReadOptions(textures=False, **options)) as document:
        return list(document.fragments())


def is_skimmed(fragment):
    units = fragment.skimmed()
    assert units is None or comparable(units) == comparable(fragment.parsed()), fragment.data
    return units is not None


def complex_building():
    """Parts, two LoDs, a void, a hole, an opening, a loose surface and an open ring."""
    ring = f"<gml:LinearRing>{s.pos_list(s.HOUSE[2][0])}</gml:LinearRing>"
    holed = s.polygon("h", s.HOUSE[3][0]).replace(
        "</gml:exterior>", f"</gml:exterior><gml:interior>{ring}</gml:interior>"
    )
    unclosed = s.polygon(
        "u", s.HOUSE[1][0], lambda _: "<gml:posList>1 2 3 4 5e0 6 7 8 10</gml:posList>"
    )
    door = s.surface("Door", "d", [unclosed], wrapper="opening")
    shell = f"<gml:CompositeSurface>{s.member(INLINE[0])}</gml:CompositeSurface>"
    hollow = s.solid(INLINE[:2], 1).replace(
        "</gml:Solid>", f"<gml:interior>{shell}</gml:interior></gml:Solid>"
    )
    sheet = f"<bldg:lod3MultiSurface>{shell}</bldg:lod3MultiSurface>"
    walls = s.surface("WallSurface", "w", [holed], more=door) + "".join(s.surfaces()[:2])
    inner = s.building("Q", hollow + sheet + "<gml:name>a &amp; b</gml:name>", "BuildingPart")
    wrap = "<bldg:consistsOfBuildingPart>{}</bldg:consistsOfBuildingPart>".format
    part = s.building("P", s.solid(s.links()[1::-1]) + walls + wrap(inner), "BuildingPart")
    return s.citygml(s.building("B", wrap(part)))


@pytest.mark.parametrize("form", FORMS)
def test_plain_forms_are_skimmed_and_the_others_declined(tmp_path, form):
    [fragment] = fragments_of(s.saved(tmp_path, "in.gml", FORMS[form]))
    assert is_skimmed(fragment) == (form in PLAIN)


def test_parts_voids_holes_and_choices(tmp_path):
    path = s.saved(tmp_path, "in.gml", complex_building())
    [fragment] = fragments_of(path)
    assert is_skimmed(fragment)
    assert [(*u.key, u.parent, u.declared) for u in fragment.skimmed()] == [
        ("P", "2", "B", "Solid"),
        ("Q", "1", "B", "Solid"),
        ("Q", "3", "B", "CompositeSurface"),
    ]
    [chosen] = fragments_of(path, lods=frozenset({"3"}))
    assert is_skimmed(chosen)
    assert len(chosen.skimmed()) == 1


def test_a_repeated_declaration_is_skimmed_but_not_a_new_one(tmp_path):
    for space, skimmed in (("http://www.opengis.net/gml", True), ("urn:other", False)):
        name = f'<gml:name xmlns:gml="{space}">x</gml:name>'
        text = s.citygml(s.building(content=name + SURFACES))
        assert is_skimmed(*fragments_of(s.saved(tmp_path, "in.gml", text))) == skimmed


def test_a_building_in_the_place_of_a_surface_is_declined(tmp_path):
    inner = f"<bldg:boundedBy>{s.building('B', SURFACES)}</bldg:boundedBy>"
    assert not is_skimmed(
        *fragments_of(s.saved(tmp_path, "in.gml", s.citygml(s.building("A", inner))))
    )


def test_both_readers_agree_on_mutated_input(tmp_path):
    [fragment] = fragments_of(s.saved(tmp_path, "in.gml", complex_building()))
    data, chance = fragment.data, random.Random(8)
    insertions = [
        *(bytes([byte]) for byte in b"<>/&\"' :=#-.e0x\0\x0b\xc3"),
        *(b"", b"]]>", b"&lt;", b"&#49;", b"&no;", b"\xef\xbf\xbe", b"<a/>", b"<no:a/>", b"1e99"),
        *(b' a="1"', b' a="1" a="2"', b' orientation="-"', b' srsDimension="2"', b' gml:id="A0"'),
        *(b' xlink:href="#A1"', b"<gml:surfaceMember/>", b'<bldg:boundedBy xlink:href="#w"/>'),
    ]
    elements = [
        (found.start(), data.index(b"</%b>" % found[1], found.start()) + len(found[1]) + 3)
        for found in re.finditer(rb"<((?:gml|gen):\w+|bldg:(?:lod|bound|open)\w+)[^>/]*>", data)
    ]
    tag_ends = [found.start() + shift for found in re.finditer(b">", data) for shift in (0, 1)]
    skimmed = 0
    for trial in range(6000):
        at = chance.choice(tag_ends) if trial % 2 else chance.randrange(len(data))
        start, end = chance.choice(elements)
        changed = chance.choice(
            [
                data[:at] + chance.choice(insertions) + data[at + chance.randrange(2) :],
                data[:at] + data[start:end] + data[at:],
                data[:start] + data[end:],
            ]
        )
        skimmed += is_skimmed(replace(fragment, data=changed))
    assert 1000 < skimmed < 5000


@pytest.mark.parametrize("name", ["bavaria", "berlin-citygml3", "nrw", "yokosuka", "lyon-church"])
def test_real_cities_are_skimmed(name):
    assert all(map(is_skimmed, fragments_of(shared(f"data/cities/{name}.gml"))))
