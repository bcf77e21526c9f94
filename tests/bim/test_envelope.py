import json
from collections import Counter

import ifcopenshell
import numpy as np
import pytest
from ifcopenshell.api import run

from citymend.bim.task import IfcTask
from citymend.formats.opening import open_document
from citymend.formats.options import ReadOptions
from citymend.model.edits import Edits, Override, Relabel
from citymend.model.errors import CitymendError
from citymend.model.options import DEFAULTS, Options
from citymend.validation.unit import validate_unit
from tests.bim.cottage import VOLUME, cottage
from tests.bim.damage import side_by_side
from tests.shared import shared

NO_SPACES = {"kitchen": None, "bedroom": None}
CANOPY = ("IfcSlab", (8, 0, 3), (10, 5, 3.3))
DOORWAY = {"east": ((7.7, 1.3, 0), (8, 4.7, 3))}  # a metre of the wall is missing


def results(source, edits=None, options=DEFAULTS, name="out.city.json", **settings):
    edited = edits and (lambda unit: (options, edits))
    return IfcTask(source, 60, options, edited=edited, **settings).run(source.with_name(name))


def written(source):
    return json.loads(source.with_name("out.city.json").read_bytes())["CityObjects"]


def envelope(source, name="out.city.json", **settings):
    (result,) = results(source, name=name, **settings)
    assert result.outcome.status == "repaired", result.outcome.reason
    with open_document(source.with_name(name)) as document:
        (unit,) = document.units()
        assert validate_unit(unit).valid
        return result.outcome, unit, document.crs


def label_count(unit):
    return Counter(polygon.label for polygon in unit.shape.boundary)


def points_of(unit):
    return unit.frame.to_file(np.vstack([p.rings[0] for p in unit.shape.polygons]))


@pytest.mark.parametrize("name", ["out.city.json", "out.gml"])
def test_the_envelope_is_a_labelled_solid_though_a_gap_leads_inside(tmp_path, name):
    source = cottage(tmp_path / "in.ifc", west=((0, 0.34, 0), (0.3, 4.7, 3)))
    outcome, unit, crs = envelope(source, name)
    assert outcome.change.volume == pytest.approx(VOLUME)
    assert Counter(p.label for p in unit.shape.boundary) == {
        "WallSurface": 4,
        "RoofSurface": 1,
        "GroundSurface": 1,
        "Door": 1,
        "Window": 1,
        "ClosureSurface": 1,
    }
    assert crs is None
    assert "does not say where" in outcome.notes[0]


def test_a_terrace_is_left_out(tmp_path):
    source = cottage(tmp_path / "in.ifc", bedroom=((0, 0, 3.3), (8, 5, 6)))
    assert envelope(source)[0].change.volume == pytest.approx(VOLUME)


@pytest.mark.parametrize("schema", ["IFC4", "IFC2X3"])
@pytest.mark.parametrize("scale", [1.0, 0.001])
def test_a_map_conversion_places_the_envelope(tmp_path, schema, scale):
    def place(file, _):
        run("georeference.add_georeferencing", file)
        shift = {"Eastings": 85000.0, "Northings": 446000.0, "OrthogonalHeight": 2.0}
        turn = {"XAxisAbscissa": 0.0, "XAxisOrdinate": 1.0, "Scale": scale}
        run(
            "georeference.edit_georeferencing",
            file,
            projected_crs={"Name": "EPSG:28992"},
            coordinate_operation=shift | turn,
        )

    _, unit, crs = envelope(cottage(tmp_path / "in.ifc", schema, edit=place))
    assert crs.endswith("28992")
    assert points_of(unit).min(axis=0) == pytest.approx([84995, 446000, 1.8], abs=1e-4)
    assert points_of(unit).max(axis=0) == pytest.approx([85000, 446008, 5.3], abs=1e-4)


def test_the_site_and_true_north_place_the_envelope(tmp_path):
    def place(file, _):
        site = file.by_type("IfcSite")[0]
        site.RefLatitude, site.RefLongitude, site.RefElevation = (0, 30, 0), (-3, 0, 0), 10000.0
        context = file.by_type("IfcGeometricRepresentationContext")[0]
        context.TrueNorth = file.createIfcDirection([1.0, 0.0])

    _, unit, crs = envelope(cottage(tmp_path / "in.ifc", edit=place))
    assert crs.endswith("32630")
    assert points_of(unit).min(axis=0) == pytest.approx([499995, 55265.04, 9.8], abs=0.01)
    assert np.ptp(points_of(unit), axis=0) == pytest.approx([5, 8, 3.5], abs=1e-3)
    (building,) = json.loads((tmp_path / "out.city.json").read_bytes())["CityObjects"].values()
    assert building["attributes"]["name"] == "Building"


@pytest.mark.parametrize(
    ("changes", "extra"),
    [
        ({"floor": ("IfcFooting", (0, 0, -0.2), (8, 5, 0))}, 0),
        ({"roof": ("IfcBuildingElementProxy", (0, 0, 3), (8, 5, 3.3))}, 0),
        ({"west": ("IfcPlate", (0, 0.3, 0), (0.02, 4.7, 3))}, 0),
        (DOORWAY | {"more": [("IfcColumn", (7.4, 0.3, 0), (8, 1.3, 3))]}, 0),
        ({"east": ((7.7, 0.3, 0), (8, 4.7, 2.6))}, 0),
        ({"more": [("IfcBuildingElementProxy", (8, 1, 0), (12, 3, 2))]}, 0),
        (
            {
                "more": [
                    ("IfcFurniture", (8, 1, 0), (9, 3, 2)),
                    ("IfcWall", (12, 0, 0), (12.2, 5, 1)),
                ]
            },
            0,
        ),
        ({"more": [CANOPY, ("IfcColumn", (9.8, 0, 0), (10, 0.2, 3))]}, 3 + 0.12),
        ({"more": [CANOPY, ("IfcWall", (9.8, 0, 0), (10, 5, 3))]}, 3 + 3),
        (
            {"more": [CANOPY, *(("IfcWall", (8, y, 0), (10, y + 0.2, 3)) for y in (0, 4.8))]},
            3 + 2.4,
        ),
    ],
    ids=[
        "footing",
        "proxy",
        "plate",
        "column",
        "slot",
        "car",
        "garden",
        "porch",
        "passage",
        "niche",
    ],
)
def test_what_encloses_takes_part_and_what_is_open_stays_outside(tmp_path, changes, extra):
    outcome, _, _ = envelope(cottage(tmp_path / "in.ifc", turn=0.3, **NO_SPACES, **changes))
    assert outcome.change.volume == pytest.approx(VOLUME + extra, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "cause", "x"),
    [
        (DOORWAY, "the space bedroom", 8),
        (DOORWAY | NO_SPACES, "a room of about", 8),
        ({"east": None} | NO_SPACES, "the window", None),
        ({"east": ((7.7, 0.87, 0), (8, 4.7, 3))}, "", 8),
    ],
)
def test_a_leak_is_held_traced_and_closed_by_an_edit(tmp_path, changes, cause, x):
    source = cottage(tmp_path / "in.ifc", **changes)
    (result,) = results(source)
    (leak,) = result.outcome.errors
    assert (result.outcome.status, leak.code, written(source)) == ("review", 722, {})
    assert cause in result.outcome.reason
    assert x is None or np.linalg.norm(np.subtract(leak.location[:2], (x, 0.7))) < 0.5
    assert leak.path[0][0] > 8 > leak.path[-1][0] > 4
    outcome, unit, _ = envelope(source, edits=Edits(closed=(leak.path[-1],)))
    assert outcome.change.volume == pytest.approx(VOLUME)
    assert label_count(unit)["ClosureSurface"] == 1


def test_the_gap_says_what_is_closed(tmp_path):
    wide = cottage(tmp_path / "wide.ifc", **DOORWAY)
    assert envelope(wide, options=Options(gap=1.1))[0].change.volume == pytest.approx(VOLUME)
    narrow = cottage(tmp_path / "narrow.ifc", east=((7.7, 0.4, 0), (8, 4.7, 3)))
    assert "0.10 m is wider" in results(narrow, options=Options(gap=0.05))[0].outcome.reason


def test_a_storey_without_its_roof_is_held(tmp_path):
    walls = [((0, y, 3.3), (8, y + 0.3, 6)) for y in (0, 4.7)]
    walls += [((x, 0.3, 3.3), (x + 0.3, 4.7, 6)) for x in (0, 7.7)]

    def upstairs(file, made):
        storey = run("root.create_entity", file, ifc_class="IfcBuildingStorey", name="Upper")
        building = file.by_type("IfcBuilding")[0]
        run("aggregate.assign_object", file, products=[storey], relating_object=building)
        products = [made[k] for k in range(4)]
        run("spatial.assign_container", file, products=products, relating_structure=storey)

    source = cottage(tmp_path / "in.ifc", edit=upstairs, more=[("IfcWall", *w) for w in walls])
    assert "the storey Upper has walls" in results(source)[0].outcome.reason


def test_a_floor_that_has_dropped_below_its_spaces_is_held(tmp_path):
    east, west = (((x, 0, -1), (x + 0.3, 5, 3)) for x in (7.7, 0))
    more = [("IfcFooting", (0, y, -1), (8, y + 0.3, 0)) for y in (0, 4.7)]
    floor = ((0, 0, -1.2), (8, 5, -1))
    source = cottage(tmp_path / "in.ifc", floor=floor, east=east, west=west, more=more)
    assert "no floor" in results(source)[0].outcome.reason


def test_a_terrain_that_is_modelled_as_the_floor_is_held(tmp_path):
    source = cottage(tmp_path / "in.ifc", floor=((-8, -8, -0.2), (16, 13, 0)))
    assert "far from any room" in results(source)[0].outcome.reason


def test_a_leaking_wing_of_proxies_is_not_taken_for_strays(tmp_path):
    sides = [((8, 0, -0.2), (12, 5, 0)), ((8, 0, 3), (12, 5, 3.3)), ((11.7, 1.3, 0), (12, 5, 3))]
    sides += [((8, y, 0), (12, y + 0.3, 3)) for y in (0, 4.7)]
    source = cottage(tmp_path / "in.ifc", more=[("IfcBuildingElementProxy", *s) for s in sides])
    assert results(source)[0].outcome.status == "review"


def test_edits_choose_elements_cells_and_labels(tmp_path):
    east = ("IfcFurniture", (7.7, 0.3, 0), (8, 4.7, 3))
    source = cottage(tmp_path / "in.ifc", east=east, more=[CANOPY])
    canopy = next(s for s in ifcopenshell.open(str(source)).by_type("IfcSlab") if "more" in s.Name)
    assert results(source)[0].outcome.status == "review"
    included = ("IfcFurnishingElement",)
    for edits in (
        Edits(included=included, excluded=(canopy.GlobalId,)),
        Edits((Override("carve", (8.01, -1, 2), corner=(11, 6, 4)),), included=included),
    ):
        assert envelope(source, edits=edits)[0].change.volume == pytest.approx(VOLUME)
    edits = Edits(labels=(Relabel((0, 2, 1), "Window"),), included=included)
    assert label_count(envelope(source, edits=edits)[1])["Window"] == 2


def test_each_lod_is_valid_and_the_building_has_its_measures(tmp_path):
    source = cottage(tmp_path / "in.ifc", turn=0.3, more=[CANOPY])
    results(source, options=Options(to_lods=(0, 1, 2, 3)))
    (building,) = written(source).values()
    assert [g["type"] for g in building["geometry"]] == ["MultiSurface", *["Solid"] * 3]
    measures = {"storeysAboveGround": 1, "measuredHeight": 3.3, "volume": VOLUME + 3}
    assert {key: building["attributes"][key] for key in measures} == pytest.approx(measures)
    with open_document(source.with_name("out.city.json")) as document:
        *_, block, shell, full = document.units()
    assert all(validate_unit(unit).valid for unit in (block, shell, full))
    assert len(block.shape.polygons) == 6
    assert label_count(shell) == {"WallSurface": 4, "RoofSurface": 1, "GroundSurface": 1}


def test_the_ground_is_at_the_ground_floor_or_where_it_is_given(tmp_path):
    source = cottage(tmp_path / "in.ifc", more=[("IfcFooting", (0, 0, -2.5), (3, 5, -0.2))])
    assert label_count(envelope(source)[1])["GroundSurface"] == 2
    low = label_count(envelope(source, options=Options(ground_height=-2.5))[1])
    assert (low["GroundSurface"], low["OuterCeilingSurface"]) == (1, 1)


@pytest.mark.parametrize("metres", [8.0, 20.0], ids=["terraced", "detached"])
def test_several_buildings_stay_several(tmp_path, metres):
    source = side_by_side(cottage(tmp_path / "one.ifc"), tmp_path / "in.ifc", 2, metres)
    results(source)
    assert [b["attributes"]["volume"] for b in written(source).values()] == [VOLUME] * 2


def test_a_party_wall_that_is_modelled_once_closes_both_houses(tmp_path):
    one = cottage(tmp_path / "one.ifc", east=None)
    first, last = results(side_by_side(one, tmp_path / "in.ifc", 2, 8.0))
    assert (first.outcome.status, last.outcome.status) == ("repaired", "review")
    assert first.outcome.change.volume == pytest.approx(VOLUME, rel=0.03)


def test_the_files_of_a_project_are_taken_as_one(tmp_path):
    walls = cottage(tmp_path / "in.ifc", roof=None, floor=None)
    slabs = cottage(tmp_path / "structure.ifc", "IFC4X3", None, east=None, west=None, **NO_SPACES)
    assert results(walls)[0].outcome.status == "review"
    assert envelope(walls, others=(slabs,))[0].change.volume == pytest.approx(VOLUME)


def test_one_bad_element_does_not_stop_the_envelope(tmp_path):
    def spoil(file, made):
        made["middle"].Representation.Representations[0].Items[0].Depth = 0.0

    outcome, _, _ = envelope(cottage(tmp_path / "in.ifc", edit=spoil))
    assert outcome.change.volume == pytest.approx(VOLUME)
    assert "could not be read" in outcome.notes[-1]


@pytest.mark.parametrize(
    ("kind", "low", "high"),
    [
        ("scaled", (85000, 446000, 1.6), (85012, 446005, 8.6)),
        ("rigid", (85000, 446000, 1.8), (85008, 446005, 5.3)),
        ("world", (84900, 445800, 1.8), (84908, 445805, 5.3)),
    ],
)
def test_the_operations_of_ifc4x3_place_the_envelope(tmp_path, kind, low, high):
    def place(file, _):
        context = file.by_type("IfcGeometricRepresentationContext")[0]
        crs = file.createIfcProjectedCRS("EPSG:28992")
        if kind == "scaled":
            shift = (85000.0, 446000.0, 2.0)
            file.createIfcMapConversionScaled(context, crs, *shift, 1.0, 0.0, 1.0, 1.5, 1.0, 2.0)
            return
        shift = map(file.createIfcLengthMeasure, (85000.0, 446000.0))
        file.createIfcRigidOperation(context, crs, *shift, 2.0)
        if kind == "world":
            origin = file.createIfcCartesianPoint((100.0, 200.0, 0.0))
            context.WorldCoordinateSystem = file.createIfcAxis2Placement3D(origin)

    points = points_of(envelope(cottage(tmp_path / "in.ifc", "IFC4X3", None, edit=place))[1])
    assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx([*low, *high], abs=1e-4)


def test_a_default_site_gets_a_warning_and_a_given_system_is_used(tmp_path):
    def place(file, _):
        site = file.by_type("IfcSite")[0]
        site.RefLatitude, site.RefLongitude = (42, 21, 31), (-71, -3, -24)

    source = cottage(tmp_path / "in.ifc", edit=place)
    outcome, unit, crs = envelope(source, reading=ReadOptions(crs="EPSG:2249"))
    assert ([warning.code for warning in outcome.warnings], crs[-4:]) == ([721], "2249")
    assert np.ptp(points_of(unit), axis=0)[0] == pytest.approx(8 / 0.3048, rel=0.01)
    with pytest.raises(CitymendError, match="projected"):
        envelope(source, reading=ReadOptions(crs="EPSG:4326"))


def test_the_open_house_encloses_its_rooms(tmp_path):
    (result,) = IfcTask(shared("data/ifc/open-house.ifc"), 60).run(tmp_path / "out.gml")
    assert result.outcome.status == "repaired"
    assert result.outcome.change.volume == pytest.approx(347, rel=0.02)
