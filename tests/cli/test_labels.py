"""--labels and --doubt, a part's siblings on every path, and how sure a report says a repair is."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest
from lxml import etree

import citymend
from citymend.formats.document import CityObject
from citymend.formats.export import export
from citymend.formats.opening import open_document
from citymend.formats.options import ReadOptions
from citymend.model import labels
from citymend.model.shape import Shape
from citymend.runs.job import Job
from citymend.runs.retries import run_task
from citymend.runs.tasks import Task, WorkItem, process_buildings
from citymend_studio.state.loading import open_path
from tests.buildings import box, house, polygon, unit_of
from tests.pipeline.checks import solid_unit
from tests.shared import shared


def units(path):
    with open_document(Path(path), ReadOptions()) as document:
        return list(document.units())


def names(unit):
    return [each.label for each in unit.shape.polygons]


def points(unit):
    return [unit.frame.to_file(each.rings[0]).tolist() for each in unit.shape.polygons]


def write_bare(name, faces=None, lod="2", make=solid_unit):
    unit = replace(make([replace(face, label=None) for face in faces or house()]), lod=lod)
    export(Path(name), [CityObject("B1", units=[unit])])


def write_parts(name, **parts):
    objects = [
        CityObject(key, "BuildingPart", "B", [solid_unit(faces, name=key)])
        for key, faces in parts.items()
    ]
    export(Path(name), [CityObject("B"), *objects])


def records(path="r.json"):
    return json.loads(Path(path).read_text())["units"]


@pytest.mark.parametrize(
    ("source", "output", "lod", "make"),
    [
        ("a.gml", "b.gml", "2", solid_unit),
        ("a.gml", "b.gml", "2", unit_of),
        ("a.gml", "b.city.json", "1", solid_unit),
        ("a.city.json", "b.city.json", "1", solid_unit),
        ("a.obj", "b.obj", "2", solid_unit),
        ("a.obj", "b.gml", "2", solid_unit),
    ],
)
def test_fill_writes_labels_and_keeps_the_polygons_in_order(cli, source, output, lod, make):
    faces = [house()[n] for n in (3, 1, 0, 4, 2, 5, 6)]
    write_bare(source, faces, lod, make)
    done = cli(f"repair {source} -o {output} --labels fill")
    assert done.status == 0
    assert "carries them" not in done.err
    (before,), (after,) = units(source), units(output)
    assert points(after) == points(before)
    assert names(after) == [face.label for face in faces]


def test_labelled_citygml_is_valid_against_the_schema(cli):
    schema = etree.XMLSchema(file=str(shared("schemas/citygml/all-2.0.xsd")))
    write_bare("a.gml")
    cli("repair a.gml -o b.gml --labels fill")
    schema.assertValid(etree.parse("b.gml"))


@pytest.mark.parametrize(("name", "lod"), [("gml", "1"), ("stl", "2")])
def test_a_format_that_has_no_place_for_labels_says_so(cli, name, lod):
    write_bare(f"a.{name}", lod=lod)
    done = cli(f"repair a.{name} -o b.{name} --labels fill")
    assert ".city.json carries them" in " ".join((done.out + done.err).split())
    assert points(units(f"b.{name}")[0]) == points(units(f"a.{name}")[0])


def test_a_relabelled_multisolid_stays_one(cli):
    write_parts("a.city.json", one=box(), two=box((9, 0, 0), (12, 3, 2)))
    city = json.loads(Path("a.city.json").read_text())
    solids = [city["CityObjects"][key]["geometry"][0]["boundaries"] for key in ("one", "two")]
    geometry = {"type": "MultiSolid", "lod": "2", "boundaries": solids}
    city["CityObjects"] = {"B": {"type": "Building", "geometry": [geometry]}}
    Path("a.city.json").write_text(json.dumps(city))
    cli("repair a.city.json -o b.city.json --labels fill")
    (unit,) = units("b.city.json")
    assert (unit.declared, names(unit)) == ("MultiSolid", [face.label for face in box()] * 2)


def test_surfaces_are_labelled_as_declared_and_have_no_volume_range(cli):
    write_bare("a.city.json", house()[1:], make=unit_of)
    cli("repair a.city.json -o b.city.json --labels fill --as-declared --report r.json")
    assert names(units("b.city.json")[0]) == [face.label for face in house()[1:]]
    assert not {"volume_range", "guessed_share"} & records()[0].keys()


@pytest.mark.parametrize("name", ["gml", "city.json", "city.jsonl"])
def test_every_path_gives_a_part_its_siblings(cli, name):
    write_parts(f"a.{name}", lower=box(), upper=box((1, 1, 2), (3, 2, 4))[1:])
    cli(f"repair a.{name} -o b.{name}")
    assert names(units(f"b.{name}")[1])[-1] == labels.CLOSURE
    with citymend.read(f"a.{name}") as city:
        assert [unit.id for unit in city["upper"]._unit.siblings] == ["lower"]
    row = open_path(Path(f"a.{name}")).city.rows[1]
    assert [unit.id for unit in row.unpack().unit.siblings] == ["lower"]
    assert not row.unpack(siblings=False).unit.siblings


def test_a_part_that_is_retried_alone_keeps_its_siblings():
    def call(function, *arguments):
        if function is process_buildings:
            raise MemoryError
        return function(*arguments)

    job = Job("repair")
    parts = [solid_unit(box(), name="lower"), solid_unit(box((1, 1, 2), (3, 2, 4))[1:])]
    items = [WorkItem(unit, *job.settings_for(unit)) for unit in parts]
    outcomes = run_task(Task("repair", job.options, False, [items]), call)
    assert outcomes[1].shape.polygons[-1].label == labels.CLOSURE


def test_a_roof_is_held_as_a_building_and_repaired_as_a_mesh(cli):
    ring = [(0, 0, 0), (6, 0, 0), (6, 4, 0), (0, 4, 0)]
    roof = unit_of([polygon([ring[n - 1], ring[n], (3, 2, 2)]) for n in range(4)])
    for name, status in (("gml", "review"), ("obj", "repaired")):
        export(
            Path(f"a.{name}"),
            [CityObject("B1", units=[replace(roof, shape=Shape(((roof.shape.surfaces,),)))])],
        )
        cli(f"repair a.{name} -o b.{name} --report r.json")
        assert records()[0]["status"] == status


def test_reports_say_how_sure_a_repair_is(cli):
    write_parts("a.city.json", whole=box((9, 0, 0), (12, 3, 2)), open=box()[1:])
    for report in ("r.json", "r.csv", "r.html"):
        cli(f"repair a.city.json -o b.city.json --doubt 5% --report {report}")
    assert json.loads(Path("r.json").read_text())["options"]["doubt"] == 0.05
    whole, mended = records()
    assert "volume_range" not in whole
    assert (mended["volume_range"], mended["guessed_share"]) == ([24, 24], round(12 / 52, 6))
    rows = list(csv.DictReader(Path("r.csv").read_text("utf-8-sig").splitlines()))
    row = next(row for row in rows if row["id"] == "open")
    assert (row["volume_range_min"], row["guessed_share"]) == ("24.0", "0.230769")
    assert '"volume_range":[24.0,24.0]' in Path("r.html").read_text("utf-8")


def test_the_range_follows_a_part_that_gives_up_an_overlap(cli):
    write_parts(
        "a.city.json",
        main=box(),
        annex=box((3, 1, 0), (6, 2, 1))[:1] + box((3, 1, 0), (6, 2, 1))[2:],
    )
    cli("repair a.city.json -o b.city.json --resolve-overlaps --report r.json")
    main, annex = records()
    assert (main["volume_range"], annex["volume_range"]) == ([24, 24], [2, 2])
    assert annex["guessed_share"] == pytest.approx(3 / 10)


@pytest.mark.parametrize("flag", ["--doubt 2", "--doubt -1%", "--doubt 2m", "--labels all"])
def test_a_wrong_share_or_way_of_labelling_is_refused(cli, flag):
    write_bare("a.gml")
    done = cli(f"repair a.gml -o b.gml {flag}")
    assert done.status == 2
    assert flag.split()[0][2:] in done.err
