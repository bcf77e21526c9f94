import json

import numpy as np
import pyproj
import pytest

from citymend.formats.opening import ReadOptions, open_document
from citymend.model.errors import CitymendError
from tests.formats import samples as s
from tests.formats.checks import only_unit, random_edit, volume, write_checked


def degrees(longitude, latitude, order, turn=np.pi / 6):
    """Places the house on the globe."""
    local = pyproj.Proj(proj="aeqd", lon_0=longitude, lat_0=latitude, ellps="WGS84")

    def place(ring):
        x, y, z = (ring - s.CORNER).T
        turned = (x + 1j * y) * np.exp(1j * turn)
        return np.column_stack([*local(turned.real, turned.imag, inverse=True)[::order], z])

    return place


def house(folder, crs, place):
    return s.saved(folder, "in.gml", s.citygml(s.building(place=place), crs=crs))


@pytest.mark.parametrize("order", [1, -1], ids=["longitude first", "latitude first"])
@pytest.mark.parametrize(
    ("crs", "longitude", "latitude"),
    [
        ("http://www.opengis.net/def/crs/EPSG/0/6697", 139.7, 35.3),
        ("urn:ogc:def:crs:EPSG::4937", 4.4, 52.0),
        ("EPSG:4326", 4.4, 52.0),
        (None, 4.4, 52.0),
    ],
)
def test_degrees_in_either_order(tmp_path, crs, longitude, latitude, order):
    path = house(tmp_path, crs, degrees(longitude, latitude, order))
    assert volume(only_unit(path).shape.boundary) == pytest.approx(240, rel=1e-3)
    for name in ("o.json", "o.glb"):
        open_document(path).write(tmp_path / name, {})
        assert volume(only_unit(tmp_path / name).shape.boundary) == pytest.approx(240, rel=1e-3)


def test_a_change_in_degrees_keeps_its_place(tmp_path):
    path = house(tmp_path, "EPSG:6697", degrees(139.7, 35.3, -1))
    before = only_unit(path)
    shape = random_edit(before, np.random.default_rng(0))
    after = next(open_document(write_checked(path, lambda _: shape)).units())
    new = before.frame.to_local(after.frame.to_file(after.shape.boundary[-1].rings[0]))
    assert new == pytest.approx(shape.solids[0][0][-1].rings[0], abs=1e-7)


def test_an_order_that_cannot_be_told_is_noted_and_can_be_given(tmp_path):
    path = house(tmp_path, "EPSG:4326", degrees(4.0, 52.0, 1, turn=0))
    document = open_document(path)
    list(document.units())
    assert "--axis-order" in document.notes[0]
    assert volume(only_unit(path, axis_order="xy").shape.boundary) == pytest.approx(240, rel=1e-3)


@pytest.mark.parametrize(
    ("crs", "options", "scale"),
    [
        ("EPSG:2263", {}, [3937 / 1200] * 3),
        ("urn:ogc:def:crs,crs:EPSG::2263,crs:EPSG::5703", {}, [3937 / 1200, 3937 / 1200, 1]),
        (None, {"crs": "EPSG:2263"}, [3937 / 1200] * 3),
        (None, {"length_unit": "ft"}, [1 / 0.3048] * 3),
        ("EPSG:4326", {}, [1, 1, 1]),
        ("EPSG:999999", {}, [1, 1, 1]),
    ],
)
def test_feet_and_wrong_names(tmp_path, crs, options, scale):
    unit = only_unit(house(tmp_path, crs, lambda ring: ring * scale), **options)
    assert volume(unit.shape.boundary) == pytest.approx(240)


def test_geocentric_coordinates_stand_upright(tmp_path):
    to_space = pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform
    path = house(
        tmp_path, "EPSG:4978", lambda r: np.column_stack(to_space(*degrees(4, 52, 1)(r).T))
    )
    unit = only_unit(path)
    assert volume(unit.shape.boundary) == pytest.approx(240, rel=1e-3)
    assert np.ptp(unit.shape.boundary[0].rings[0][:, 2]) < 1e-3


def test_a_transform_in_degrees_is_refined_to_a_millimetre(tmp_path):
    city = s.cityjson() | {
        "metadata": {"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/4979"}
    }
    points = degrees(139.7, 35.3, 1)(np.array(city["vertices"]) / 1000 + s.CORNER)
    city["transform"] = {"scale": [1e-7, 1e-7, 0.001], "translate": [139, 35, 0]}
    city["vertices"] = np.rint((points - [139, 35, 0]) / [1e-7, 1e-7, 0.001]).astype(int).tolist()
    path = s.saved(tmp_path, "in.json", city)
    assert volume(only_unit(path).shape.polygons) == pytest.approx(240, rel=5e-3)
    output = write_checked(path, lambda unit: random_edit(unit, np.random.default_rng(0)))
    assert json.loads(output.read_bytes())["transform"]["scale"] == [1e-9, 1e-9, 0.001]


def test_unknown_options_are_refused(tmp_path):
    with pytest.raises(CitymendError, match="unknown"):
        only_unit(house(tmp_path, None, lambda ring: ring), crs="Mars")
    with pytest.raises(CitymendError, match="one of m, "):
        ReadOptions(length_unit="cubit")


@pytest.mark.parametrize(("crs", "first"), [("urn:ogc:def:crs:OGC::CRS84", 4.4), ("EPSG:4326", 52)])
def test_exported_degrees_are_in_the_order_that_their_system_says(tmp_path, crs, first):
    open_document(house(tmp_path, crs, degrees(4.4, 52.0, 1))).write(tmp_path / "o.json", {})
    open_document(tmp_path / "o.json", ReadOptions(crs=crs)).write(tmp_path / "o.gml", {})
    assert only_unit(tmp_path / "o.gml").frame.origin[0] == pytest.approx(first, abs=0.01)
