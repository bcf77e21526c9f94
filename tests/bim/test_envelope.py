import json
from collections import Counter

import numpy as np
import pytest
from ifcopenshell.api import run

from citymend.bim.task import IfcTask
from citymend.formats.opening import open_document
from citymend.validation.unit import validate_unit
from tests.bim.cottage import VOLUME, cottage


def envelope(source, name="out.city.json"):
    target = source.with_name(name)
    (result,) = IfcTask(source, 60).run(target)
    with open_document(target) as document:
        (unit,) = document.units()
        assert validate_unit(unit).valid
        return result.outcome, unit, document.crs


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
    (building,) = json.loads((tmp_path / "out.city.json").read_text())["CityObjects"].values()
    assert building["attributes"]["name"] == "Building"
