import csv
import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import pytest

import citymend
from citymend.api import pool
from citymend.formats import geopackage
from tests.buildings import box, house, prism
from tests.runs.towns import broken_house, flat, write_town

HOUSE = {
    **{"volume": 240, "volume_min": 240, "volume_max": 240, "guessed_share": 0},
    **{"footprint_area": 60, "ground_area": 60, "roof_area": 20 * 13**0.5, "wall_area": 108},
    **{"shared_wall_area": 0, "opening_area": 0, "height": 5, "eaves_height": 3},
}


@pytest.fixture(autouse=True)
def shared_worker(warm_worker, monkeypatch):
    monkeypatch.setattr(pool, "_kept", warm_worker)


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def measures(row):
    return {name: float(row[name]) for name in HOUSE}


def ogrinfo(*arguments):
    if sys.platform != "linux" and not shutil.which("ogrinfo"):
        pytest.skip("GDAL's ogrinfo is not installed")
    done = subprocess.run(["ogrinfo", *arguments], capture_output=True, text=True, check=True)
    assert not done.stderr
    return done.stdout


def placed(path, crs, place, east=0.0):
    """A house at a longitude and latitude, with true metres and true north, in any system."""
    city = json.loads(write_town(path, {path.name[0]: house()}).read_bytes())
    x, y, z = np.array(city.pop("vertices")).T / 1000
    local = pyproj.CRS(proj="aeqd", lon_0=place[0], lat_0=place[1], datum="WGS84")
    target = pyproj.CRS(crs)
    plan = pyproj.Transformer.from_crs(local, target, always_xy=True).transform(x + east, y)
    up = target.axis_info[0].unit_conversion_factor if target.is_projected else 1
    del city["transform"]
    city["vertices"] = np.column_stack([*plan, z / up]).tolist()
    city["metadata"] = {"referenceSystem": f"https://www.opengis.net/def/crs/EPSG/0/{crs}"}
    path.write_text(json.dumps(city))
    return path


def test_each_unit_has_a_row_and_a_held_one_its_reason(cli, tmp_path):
    town = {"good": house(), "broken": broken_house(), "=1+1": flat()}
    write_town(tmp_path / "town.city.json", town)
    assert cli("measure town.city.json -o table.csv").status == 1
    good, broken, held = rows_of("table.csv")
    assert list(good) == ["id", "parent", "lod", "status", *HOUSE, "reason"]
    assert measures(good) == pytest.approx(HOUSE, abs=1e-3)
    guessed = {"guessed_share": 30 / (168 + HOUSE["roof_area"])}
    assert measures(broken) == pytest.approx(HOUSE | guessed, abs=1e-3)
    assert held["id"] == "'=1+1" and held["reason"] and not any(held[name] for name in HOUSE)
    rows = citymend.measure("town.city.json")
    assert [list(row) for row in rows] == [list(good)] * 3
    assert (rows[1]["status"], rows[1]["volume"], rows[2]["volume"]) == ("repaired", 240, None)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["table.csv", "town.city.json"]


def test_a_unit_without_labels_is_measured_as_if_they_were_filled(tmp_path):
    bare = [replace(polygon, label=None) for polygon in house()]
    (row,) = citymend.measure(write_town(tmp_path / "a.city.json", {"A": bare}))
    assert row["status"] == "valid" and measures(row) == pytest.approx(HOUSE, abs=1e-3)


def test_the_footprint_counts_what_hangs_over_the_ground_once(tmp_path):
    section = [(0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (6, 3), (6, 4), (0, 4)]
    upright = [
        replace(p, rings=(p.rings[0][:, [0, 2, 1]],), label=None).flipped() for p in prism(section)
    ]
    (row,) = citymend.measure(write_town(tmp_path / "a.city.json", {"A": upright}))
    assert (row["footprint_area"], row["ground_area"]) == (18, 12)


def test_walls_are_shared_with_the_same_lod_and_with_held_units(tmp_path):
    main = write_town(tmp_path / "a.city.json", {"A": box()})
    annex = {"B": box((4, 0, 0), (6, 3, 1))}
    coarse = write_town(tmp_path / "b.city.json", annex, lod="1")
    held = write_town(tmp_path / "c.city.json", {"C": annex["B"][-1:]})
    assert [row["shared_wall_area"] for row in citymend.measure([main, coarse])] == [0, 0]
    assert [row["shared_wall_area"] for row in citymend.measure([main, held])] == [3, None]


@pytest.mark.parametrize(
    ("first", "second", "place"),
    [(25832, 25833, (11.9, 51)), (2263, 4326, (-73.9, 40.7)), (3857, 32631, (4.5, 52))],
)
def test_tiles_of_any_system_meet_and_give_metres_and_true_north(tmp_path, first, second, place):
    tiles = [
        placed(tmp_path / "a.city.json", first, place),
        placed(tmp_path / "b.city.json", second, place, east=6),
    ]
    for row in citymend.measure(tiles):
        assert measures(row) == pytest.approx(HOUSE | {"shared_wall_area": 30}, rel=3e-3)
    for row in citymend.measure(tiles, surfaces=True):
        number = int(row["surface"][1:])
        slope = [180, 33.69, 33.69, 90, 90, 90, 90][number]
        assert row["slope"] == pytest.approx(slope, abs=0.1)
        if azimuth := [None, 90, 270, 90, 270, 180, 360][number]:
            assert (row["azimuth"] - azimuth + 180) % 360 == pytest.approx(180, abs=0.05)
        against = number == {"a": 3, "b": 4}[row["id"]]
        assert row["shared_area"] == pytest.approx(30 * against, rel=3e-3)


def test_surfaces_say_which_are_new(cli, tmp_path):
    write_town(tmp_path / "town.city.json", {"A": broken_house(), "B": flat()})
    cli("measure town.city.json --surfaces -o table.csv")
    *rows, held = rows_of("table.csv")
    (new,) = [row for row in rows if row["new"] == "True"]
    assert (new["label"], new["area"], new["azimuth"]) == ("WallSurface", "30.0", "90.0")
    assert len(rows) == 7 and held["reason"] and not held["area"]


def test_gdal_reads_the_geopackage_with_its_system(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(geopackage, "_ROWS_AT_ONCE", 5)
    placed(tmp_path / "a.city.json", 28992, (4.5, 52))
    placed(tmp_path / "b.city.json", 4326, (4.5, 52), east=6)
    assert cli("measure a.city.json b.city.json --surfaces -o table.gpkg").status == 0
    units = ogrinfo("table.gpkg", "units")
    assert 'ID["EPSG",28992]]' in units and "Feature Count: 2" in units
    assert units.count("MULTIPOLYGON (((940") == 2 and "volume (Real) = 2" in units
    assert "Feature Count: 14" in ogrinfo("-so", "table.gpkg", "surfaces")
    cli("measure a.city.json --to-crs EPSG:4326 -o table.gpkg")
    corner = re.search(r"Extent: \((.*?), (.*?)\)", ogrinfo("-so", "table.gpkg", "units"))
    assert list(map(float, corner.groups())) == pytest.approx([4.5, 52], abs=1e-4)


@pytest.mark.parametrize("command", ["validate", "repair -o out.city.json"])
def test_a_report_as_a_geopackage_has_the_errors_where_they_are(cli, tmp_path, command):
    path = write_town(tmp_path / "town.city.json", {"A": house(), "B": broken_house()})
    city = json.loads(path.read_bytes())
    city["transform"]["translate"] = [85000, 446000, 0]
    path.write_text(json.dumps(city | {"metadata": {"referenceSystem": "EPSG:7415"}}))
    cli(f"{command} town.city.json --report report.gpkg")
    errors = ogrinfo("report.gpkg", "errors")
    assert "code (Integer64) = 302" in errors and "POINT Z (85026 4460" in errors
    assert 'ID["EPSG",28992]]' in errors
    with closing(sqlite3.connect("report.gpkg")) as package:
        rows = package.execute("select id, errors, geom is null from units").fetchall()
    assert rows == [("A", None, 0), ("B", "302", 0)]


def test_a_wrong_output_is_refused_before_the_work(cli, tmp_path):
    write_town(tmp_path / "town.city.json", {"A": house()})
    for flags, words in (("-o t.xlsx", ".csv or .gpkg"), ("-o t.csv --report t.csv", "its own")):
        done = cli(f"measure town.city.json {flags}")
        assert done.status == 2 and words in done.err
