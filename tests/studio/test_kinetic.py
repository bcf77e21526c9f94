"""The kinetic method's stages, and IFC files."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint

from citymend.formats.opening import open_document
from citymend.geometry.triangle_soup import area_vectors
from citymend.runs.project import load_project
from citymend_studio.pictures.picture import VOTE_SCALE
from tests.bim.cottage import cottage
from tests.studio.saved import valid_volume


def test_polygons_grow_and_a_cell_is_relabelled(studio, district, tmp_path):
    driver = studio(district)
    session, summary = driver.session, driver.window.inspector.summary
    driver.select("sunken-garage")
    driver.choose(summary.method, "Kinetic")
    whole = driver.result.volume
    assert driver.result.outcome.method == "kinetic"

    areas = []
    for keys in (["2"], ["End"]):
        driver.press(*keys)
        grown = driver.viewport.pictures[0].layers["grown"].points
        areas.append(np.linalg.norm(area_vectors(grown), axis=1).sum())
    assert session.view.stage == "growth"
    assert areas[1] > 1.2 * areas[0]

    driver.press("3")
    assert driver.viewport.pictures[0].legend == [VOTE_SCALE]
    driver.press("C")
    driver.click_at((67.5, 5.5, 2.8))  # the garage's roof
    assert whole - 4 * 5 * 2.8 - 0.01 < driver.result.volume < whole - 1

    driver.click(summary.smoothness, QPoint(4, summary.smoothness.height() // 2))
    driver.press("Ctrl+S")
    driver.name_file(tmp_path / "work.citymend")
    own = load_project(tmp_path / "work.citymend").units["sunken-garage", "2"]
    assert (own.options.method, len(own.edits.overrides)) == ("kinetic", 1)
    assert own.options.smoothness == pytest.approx(0.4)


def test_an_ifc_file_is_checked_repaired_and_saved(studio, tmp_path):
    cottage(tmp_path / "cottage.ifc", middle=((4.04, 0.3, 0), (4.24, 4.7, 3)))
    driver = studio(tmp_path / "cottage.ifc")
    city = driver.session.city
    broken = city.counts()["invalid"]
    assert 0 < broken < len(city.rows)
    driver.select(city.rows[0].name)
    assert city.rows[0].status == "invalid"
    assert city.rows[0].codes == sorted({code for row in city.rows[1:] for code in row.codes})
    driver.press("Ctrl+R", "Ctrl+3")
    assert set(city.counts()) == {"valid", "repaired"}
    assert city.rows[0].status == "repaired"
    assert {"kept", "added"} <= set(driver.result.roles)
    assert not driver.window.commands["tool-carve"].isEnabled()
    driver.press("Ctrl+E")
    driver.name_file(tmp_path / "envelope.city.json")
    with open_document(tmp_path / "envelope.city.json") as document:
        assert valid_volume(next(document.units())) > 100
