"""Axis orders, units and reference systems, on reading and through exports."""

import json

import numpy as np
import pyproj
import pytest

from citymend.formats.opening import ReadOptions, open_document
from citymend.model.errors import CitymendError
from tests.formats import samples as s
from tests.formats.checks import only_unit, schema_errors, units_of, volume

# A system, a longitude and latitude in it, and metres in its unit of height.
SYSTEMS = [
    ("25832", 9.2, 51.1, 1),
    ("3006", 18.0, 59.3, 1),  # north first
    ("2180", 21.0, 52.2, 1),  # north first, and both orders lie in Poland
    ("6677", 139.7, 35.6, 1),  # north first, with its origin in the middle
    ("31468", 11.5, 48.1, 1),
    ("2263", -73.9, 40.7, 1200 / 3937),
    ("5513", 14.4, 50.1, 1),  # south, then west
    ("2053", 28.5, -26.2, 1),  # west, then south
    ("4326", 68.5, 12.5, 1),
    ("4258", 4.4, 52.0, 1),
    ("6697", 139.7, 35.3, 1),
    ("4807", 2.3, 48.8, 1),  # in grads from Paris
]


def placer(code, longitude, latitude, height=1, official=True, turn=0.0):
    """Puts the house into a system, in the axis order of its definition or in the other."""
    local = pyproj.CRS(proj="aeqd", lon_0=longitude, lat_0=latitude, datum="WGS84")
    convert = pyproj.Transformer.from_crs(local, pyproj.CRS(int(code)).to_2d()).transform

    def place(ring):
        x, y, z = (ring - s.CORNER).T
        turned = (x + 1j * y) * np.exp(1j * turn)
        return np.column_stack(
            [*convert(turned.real, turned.imag)[:: 1 if official else -1], z / height]
        )

    return place


def houses(folder, crs, place, count=1, inside_out=False):
    def ring(points):
        return place(points[::-1] if inside_out else points)

    buildings = [s.building(f"H{n}x", place=ring) for n in range(count)]
    return s.saved(folder, "in.gml", s.citygml(*buildings, crs=crs))


def on_the_globe(path):
    """The house's corners in metres around its place, by the system that the file names."""
    with open_document(path) as document:
        (unit,) = document.units()
        system = document.system_of(unit)
    rings = [polygon.rings[0] for polygon in unit.shape.polygons]
    points = system.to_map(unit.frame.to_file(np.concatenate(rings)))
    plan = points[:, 1::-1] if system.crs.north_first else points[:, :2]
    convert = pyproj.Transformer.from_crs(system.crs.proj(horizontal=True), 4326).transform
    found = np.column_stack([*convert(*plan.T), points[:, 2] * system.crs.up])
    return found.min(axis=0), found.max(axis=0), volume(unit.shape.polygons)


@pytest.mark.parametrize("seed", range(36))
def test_a_house_keeps_its_place_volume_and_orientation(tmp_path, seed):
    rng = np.random.default_rng(seed)
    code, longitude, latitude, height = SYSTEMS[seed % len(SYSTEMS)]
    size, turn = rng.uniform(0.5, 3, 3), rng.uniform(0, 6)
    place = placer(code, longitude, latitude, height, rng.random() < 0.5, turn)
    truth = placer("4326", longitude, latitude, turn=turn)

    def scaled(ring):
        return (ring - s.CORNER) * size + s.CORNER

    name = rng.choice(["EPSG:", "urn:ogc:def:crs:EPSG::", "http://www.opengis.net/def/crs/EPSG/0/"])
    path = houses(tmp_path, name + code, lambda ring: place(scaled(ring)))
    corners = truth(scaled(np.concatenate([ring for ring, _ in s.HOUSE])))
    utm = f"EPSG:{32601 + int((longitude + 180) // 6) + 100 * (latitude < 0)}"
    kinds = ["gml", "city.json", "city.jsonl", "obj", "stl", "ply", "off", "glb"]
    for number, kind in enumerate(rng.choice(kinds, 2, replace=False)):
        options = ReadOptions(
            to_crs=[None, None, utm, "EPSG:4326"][rng.integers(4)],
            export_unit=[None, "mm", "ft"][rng.integers(3)],
            export_up=[None, "y"][rng.integers(2)],
        )
        with open_document(path, options) as document:
            document.write(path := tmp_path / f"{number}.{kind}", {})
        low, high, cubic = on_the_globe(path)
        for found, true in ((low, corners.min(axis=0)), (high, corners.max(axis=0))):
            assert np.abs((found - true) * [1e5, 1e5, 1]).max() < 0.02
        assert cubic == pytest.approx(240 * size.prod(), rel=4e-3)


@pytest.mark.parametrize(("official", "noted"), [(True, False), (False, True)])
def test_north_first_is_exported_east_first_and_back(tmp_path, official, noted):
    place = placer("3006", 18, 59.3, official=official)
    north, east, _ = placer("3006", 18, 59.3)(s.CORNER[None])[0]
    document = open_document(houses(tmp_path, "urn:ogc:def:crs:EPSG::3006", place))
    document.write(tmp_path / "o.json", {})
    assert any("East comes first" in note for note in document.notes) == noted
    assert only_unit(tmp_path / "o.json").frame.origin[:2] == pytest.approx([east, north], abs=3)
    open_document(tmp_path / "o.json").write(tmp_path / "o.gml", {})
    assert only_unit(tmp_path / "o.gml").frame.origin[:2] == pytest.approx([north, east], abs=3)


def test_a_house_that_is_inside_out_in_its_true_place_stays_so(tmp_path):
    path = houses(tmp_path, "EPSG:3006", placer("3006", 18, 59.3), count=3, inside_out=True)
    assert [volume(u.shape.polygons) < 0 for u in units_of(path).values()] == [True] * 3


def test_a_town_that_is_all_inside_out_needs_the_order_to_be_given(tmp_path):
    path = houses(tmp_path, "EPSG:27700", placer("27700", -1.5, 53, official=False), count=3)
    with pytest.raises(CitymendError, match=r"in\.gml: .*inside out.*--axis-order"):
        units_of(path)
    assert all(volume(u.shape.polygons) > 0 for u in units_of(path, axis_order="yx").values())


def test_degrees_that_show_no_order_are_refused(tmp_path):
    wall = s.surface(
        "WallSurface", "w", [s.polygon("p", np.array([[40, 50, 0], [40.0001, 50, 0], [40, 50, 5]]))]
    )
    path = s.saved(tmp_path, "in.gml", s.citygml(s.building(content=wall), crs="EPSG:4326"))
    with pytest.raises(CitymendError, match="cannot be told; --axis-order"):
        units_of(path)


def two_systems(folder, second):
    buildings = [
        s.building(name, place=placer(code, 12, 52)).replace(
            "<gml:Solid>", f'<gml:Solid srsName="{crs}">'
        )
        for name, code, crs in (("A", "25832", "EPSG:25832"), ("B", "25833", second))
    ]
    return open_document(s.saved(folder, "in.gml", s.citygml(*buildings)))


def test_buildings_in_two_systems_meet_in_one(tmp_path):
    two_systems(tmp_path, "EPSG:25833").write(tmp_path / "o.json", {})
    a, b = (
        u.frame.to_file(u.shape.polygons[0].rings[0])
        for u in units_of(tmp_path / "o.json").values()
    )
    assert a == pytest.approx(b, abs=1e-3)
    with pytest.raises(CitymendError, match="EPSG:25832 and the site grid"):
        two_systems(tmp_path, "the site grid").write(tmp_path / "p.json", {})
    assert not (tmp_path / "p.json").exists()


@pytest.mark.parametrize(
    ("crs", "code", "scale"),
    [
        ("urn:ogc:def:crs,crs:EPSG::2263,crs:EPSG::5703", "2263", [3937 / 1200, 3937 / 1200, 1]),
        ("EPSG:28992+5709", "7415", 1),
        ("urn:adv:crs:DE_DHDN_3GK4*DE_DHHN92_NH", "31468", 1),
    ],
)
def test_cityjson_names_one_code_that_fits_the_numbers(tmp_path, crs, code, scale):
    open_document(houses(tmp_path, crs, lambda ring: ring * scale)).write(tmp_path / "o.json", {})
    assert json.loads((tmp_path / "o.json").read_text())["metadata"]["referenceSystem"].endswith(
        code
    )
    assert volume(only_unit(tmp_path / "o.json").shape.polygons) == pytest.approx(240)
    assert schema_errors(tmp_path / "o.json") == []


@pytest.mark.parametrize(
    ("options", "turn"),
    [
        ({"length_unit": "mm"}, np.eye(3) * 1000),
        ({"up": "y", "length_unit": "m"}, [[1, 0, 0], [0, 0, -1], [0, 1, 0]]),
    ],
)
def test_a_mesh_is_put_on_the_map_in_the_unit_of_its_system(tmp_path, options, turn):
    corner = np.array([300_000.0, 60_000, 5])
    lines = [
        "v " + " ".join(map(str, (np.array(line.split()[1:], float) + corner) @ turn))
        if line[0] == "v"
        else line
        for line in s.obj().splitlines()
    ]
    path = s.saved(tmp_path, "in.obj", "\n".join(lines))
    open_document(path, ReadOptions(crs="EPSG:2263", **options)).write(tmp_path / "o.json", {})
    unit = only_unit(tmp_path / "o.json")
    points = unit.frame.to_file(np.concatenate([p.rings[0] for p in unit.shape.polygons]))
    assert points.min(axis=0) == pytest.approx(corner * 3937 / 1200, abs=1e-4)
    assert volume(unit.shape.polygons) == pytest.approx(240)


def test_to_crs_needs_a_known_start(tmp_path):
    document = open_document(houses(tmp_path, None, lambda ring: ring))
    with pytest.raises(CitymendError, match="needs --crs"):
        document.write(tmp_path / "o.json", {}, to_crs="EPSG:25832")


def test_heights_go_through_geocentric_coordinates(tmp_path):
    path = houses(tmp_path, "EPSG:25832", placer("25832", 9, 51))
    open_document(path).write(tmp_path / "a.json", {}, to_crs="EPSG:4978")
    open_document(tmp_path / "a.json").write(tmp_path / "b.gml", {}, to_crs="EPSG:25832")
    for before, after in zip(on_the_globe(path), on_the_globe(tmp_path / "b.gml"), strict=True):
        assert after == pytest.approx(before, abs=1e-3)


def test_true_north_is_off_grid_north_by_the_convergence(tmp_path):
    document = open_document(houses(tmp_path, "EPSG:25832", placer("25832", 12, 52)))
    (unit,) = document.units()
    x, y = document.system_of(unit).true_north(unit.frame)
    convergence = pyproj.Proj(25832).get_factors(12, 52).meridian_convergence
    assert np.degrees(np.arctan2(-x, y)) == pytest.approx(convergence, abs=0.01)
