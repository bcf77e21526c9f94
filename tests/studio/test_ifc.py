"""The envelope of an IFC model, edited in the window and replayed from the project."""

import pytest

import citymend
from tests.bim.cottage import VOLUME, cottage


def test_a_leak_is_closed_with_one_click_and_the_edits_are_replayed(studio, tmp_path):
    canopies = [("IfcSlab", (x, -2, 3), (x + 2, 0, 3.3)) for x in (0.5, 5)]
    source = cottage(tmp_path / "in.ifc", east=((7.7, 1.3, 0), (8, 4.7, 3)), more=canopies)
    driver = studio(source)
    assert driver.session.city.rows[1].status == "review"
    driver.select("Envelope")
    driver.press("H")
    assert len(driver.viewport.pictures[0].layers["leaks"].points) > 1
    driver.click_at(driver.result.outcome.errors[0].location)
    assert driver.result.outcome.status == "repaired"
    assert driver.result.volume == pytest.approx(VOLUME + 2.4)

    driver.press("R")
    driver.choose(driver.window.scene.settings.controls["scope"].field, "Coplanar region")
    driver.press("I")
    assert driver.window.scene.settings.controls["element or class"].isVisible()
    driver.click_at((1.5, -1, 3.3))
    assert driver.result.volume == pytest.approx(VOLUME + 1.2)
    driver.press("C")
    driver.click_at((6, -1, 3.3))
    assert driver.result.volume < VOLUME + 1
    closures = driver.result.labels.count("ClosureSurface")
    driver.press("R")
    driver.click_at((4, 2.5, 3.3))
    assert driver.result.labels.count("ClosureSurface") == closures + 1

    driver.press("Ctrl+S")
    driver.name_file(tmp_path / "work.citymend")
    target, edits = tmp_path / "out.city.json", tmp_path / "work.citymend"
    (result,) = citymend.write_envelope(source, target, edits=edits)
    assert result.status == "repaired"
    assert result.record()["volume"] == pytest.approx(driver.result.volume)
