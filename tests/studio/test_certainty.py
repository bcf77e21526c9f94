"""How sure a repair is: its figures, its readings, and the options that bear on them."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox

from citymend.model.options import Options
from citymend_authoring.parts import hipped, without
from citymend_studio.state.names import percent
from tests.pipeline.shapes import two_readings
from tests.studio.saved import saved_unit, valid_volume
from tests.studio.test_seeing import written
from tests.studio.test_window import clipped


def test_the_list_sorts_by_doubt_and_a_reading_is_chosen_and_saved(studio, tmp_path):
    house = hipped(11, 8, 5, 8)
    path = written(
        tmp_path,
        whole=house,
        floorless=without(house, "ground"),
        roofless=dict(enumerate(two_readings())),
    )
    driver = studio(path)
    session, window, panel = driver.session, driver.window, driver.window.sidebar.buildings
    driver.press("Ctrl+R")
    driver.click_tab(panel)
    driver.choose(panel.order, "Most guessed")
    shares = [session.city.rows[i].outcome.guessed_share or 0 for i in panel.rows.shown]
    assert shares == sorted(shares, reverse=True) and shares[1] > 0.1
    assert panel.rows.index(0, 4).data() == percent(shares[0])
    assert [panel.table.isColumnHidden(i) for i in (2, 3, 4)] == [True, True, False]
    driver.choose(panel.order, "Widest")
    assert panel.rows.index(0, 0).data() == "roofless"

    driver.click_tab(window.sidebar.queue)
    driver.click_item(window.sidebar.queue.list, "roofless")
    low, high = session.selection.outcome.volume_range
    assert f"{low:.0f} to {high:.0f} m³" in window.inspector.summary.certainty.text()
    assert session.view.mode == "readings" and len(driver.viewport.pictures) > 1
    assert all(reading.disputed for reading in session.choices)
    assert "In this reading only" in window.scene.legend.entries.text()
    assert not list(clipped(window))
    first, second = (reading.volume for reading in session.choices[:2])
    assert abs(first - second) > 5

    driver.click_command("choose-1")
    assert session.selection.outcome.status == "repaired"
    driver.press("Ctrl+E")
    driver.name_file(tmp_path / "out.city.json")
    saved = saved_unit(tmp_path / "out.city.json", "roofless")
    assert valid_volume(saved) == pytest.approx(second, abs=0.05)


def test_the_options_have_the_labels_and_the_doubt(studio, house):
    driver = studio(house)
    driver.press("Ctrl+,")
    driver.choose(driver.dialog().findChild(QComboBox, "Labels"), "Fill in, and correct")
    field = driver.dialog().findChild(QDoubleSpinBox, "Doubt")
    field.selectAll()
    QTest.keyClicks(field, "7")
    QTest.keyClick(field, Qt.Key.Key_Return)
    driver.wait_idle()
    assert driver.session.project.current.options == Options(labels="correct", doubt=0.07)
