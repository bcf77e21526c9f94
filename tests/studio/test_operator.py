"""The operator's story: a district, its queue, the tools, and the project."""

import subprocess
import sys
import time

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDoubleSpinBox

from citymend.model import labels
from citymend.model.options import Options
from citymend.model.tolerances import Tolerances
from tests.studio.saved import saved_unit, valid_volume


def citymend(*arguments):
    command = [sys.executable, "-m", "citymend", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def listed(driver):
    rows = driver.window.sidebar.buildings.rows
    return [rows.index(i, 0).data() for i in range(rows.rowCount())]


def box_around(driver, points):
    pixels = np.array([driver.pixel_of(point).toTuple() for point in points])
    return QPoint(*(pixels.min(axis=0) - 3).tolist()), QPoint(*(pixels.max(axis=0) + 3).tolist())


def test_a_wrong_repair_is_put_right_saved_reopened_and_replayed(studio, district, tmp_path):
    driver = studio(district)
    driver.press("Ctrl+R")
    driver.select("carport-house")
    assert driver.result.volume == pytest.approx(9 * 8 * 6 + 5 * 8 * 3)  # the carport is walled in

    driver.press("C")  # 1
    driver.press("X")  # 2
    driver.drag(
        driver.viewport,
        QPoint(300, 300),
        QPoint(388, 240),
        modifier=Qt.KeyboardModifier.AltModifier,
    )  # 3
    corners = [driver.local((x, 24, z)) for x in (127.3, 133) for z in (-1, 7)]
    driver.drag(driver.viewport, *box_around(driver, corners))  # 4
    assert driver.result.volume == pytest.approx(9 * 8 * 6)
    assert driver.result.roles.count("sheet") == 2

    driver.press("Ctrl+S")
    driver.name_file(tmp_path / "work.citymend")
    driver.press("Ctrl+E")
    driver.name_file(tmp_path / "studio.city.json")
    assert valid_volume(
        saved_unit(tmp_path / "studio.city.json", "carport-house")
    ) == pytest.approx(432)

    again = studio(tmp_path / "work.citymend")
    again.select("carport-house")
    assert again.result.volume == pytest.approx(432)

    output = tmp_path / "replayed.city.json"
    run = citymend("repair", district, "-o", output, "--edits", tmp_path / "work.citymend")
    assert run.returncode == 1, run.stderr
    assert output.read_bytes() == (tmp_path / "studio.city.json").read_bytes()


def test_a_report_opens_into_the_queue_and_keys_settle_it(studio, district, tmp_path):
    report, chosen = tmp_path / "report.json", ("ruin", "roofless-hall", "lone-wall", "no-floor")
    ids = [word for name in chosen for word in ("--id", name)]
    citymend("repair", district, "-o", tmp_path / "out.city.json", "--report", report, *ids)
    driver = studio(report)
    session, window = driver.session, driver.window
    assert window.sidebar.queue.isVisible()
    assert [item.title for item in window.sidebar.queue.list.items] == list(chosen[:3])
    assert session.selection.model.unit.id == "ruin"
    assert window.inspector.advice.text.text() == session.selection.outcome.reason

    driver.press("P", "X")
    assert window.inspector.summary.saved.text().startswith("Will be saved if you accept it")
    driver.drag(driver.viewport, QPoint(70, 70), QPoint(640, 440))
    assert window.inspector.advice.heading.text() == "Put right"

    driver.press("N")
    assert session.selection.model.unit.id == "roofless-hall"
    assert len(driver.viewport.pictures[-1].layers["review dots"].points)
    driver.click_command("compare")
    assert len(driver.viewport.pictures) == len(session.replays.methods) >= 1
    first = session.replays.methods[0]
    driver.click_command("choose-0")
    assert (session.selection.outcome.status, session.selection.outcome.method) == (
        "repaired",
        first.outcome.method,
    )
    driver.press("Ctrl+Z")
    automatic = driver.result.volume

    driver.press("A")
    assert session.selection.model.unit.id == "lone-wall"
    assert not window.commands["accept"].isEnabled()
    driver.press("L")
    assert not session.project.waiting()
    statuses = {row.key[0]: row.status for row in session.city.rows}
    assert statuses == dict.fromkeys(chosen, "repaired") | {"lone-wall": "skipped"}

    driver.click_tab(window.inspector.history)
    driver.click_item(window.inspector.history.list, "Opened")
    assert len(session.project.waiting()) == 3
    driver.click_item(window.inspector.history.list, "Accept")
    driver.press("Ctrl+E")
    driver.name_file(tmp_path / "settled.city.json")
    hall = saved_unit(tmp_path / "settled.city.json", "roofless-hall")
    assert valid_volume(hall) == pytest.approx(automatic, abs=0.05)


def test_the_city_and_its_list_are_linked_both_ways(studio, district):
    driver = studio(district)
    session, panel, city = driver.session, driver.window.sidebar.buildings, driver.session.city
    flats = city.index["flats-2", "2"]
    driver.click(driver.viewport, driver.pixel_of(city.boxes[flats].mean(axis=0)))
    assert session.selection.index == flats
    assert panel.table.currentIndex().data() == "flats-2"

    driver.select("church")
    church = city.index["church", "2"]
    assert np.allclose(driver.viewport.eye.focus, city.boxes[church].mean(axis=0))
    colours = driver.viewport.pictures[0].layers["city"].colours
    for row, name in ((church, "accent"), (flats, "valid"), (city.index["barn", "2"], "invalid")):
        assert (colours[city.mesh.owners == row] == driver.window.theme.rgb(name)).all()

    driver.press("Ctrl+F")
    QTest.keyClicks(panel.search, "-ROOF")
    driver.wait_idle()
    assert listed(driver) == ["bent-roof", "doubled-roof", "missing-roof"]
    driver.choose(panel.error, "203")
    assert listed(driver) == ["bent-roof"]
    driver.choose(panel.error, "Any")
    panel.search.clear()
    driver.choose(panel.status, "Valid")
    header = panel.table.header()
    for _ in range(2):
        driver.click(header.viewport(), QPoint(30, 10))
    assert listed(driver) == [
        *(f"flats-{i}" for i in range(4, 0, -1)),
        *(f"cottage-{i}" for i in range(8, 0, -1)),
    ]


def test_repair_all_shows_progress_and_can_be_cancelled(studio, district):
    driver = studio(district)
    window, city = driver.window, driver.session.city
    driver.session.pools.batch.submit(time.sleep, 0.4)
    driver.press("Ctrl+R", wait=False)
    assert window.status.bar.isVisible()
    assert window.status.bar.maximum() == city.counts()["invalid"]
    driver.click_command("cancel")
    assert not window.status.bar.isVisible()
    assert city.counts()["invalid"]
    driver.click_command("repair-all")
    assert set(city.counts()) == {"valid", "repaired", "review", "failed"}


def test_the_tools_on_the_input_and_on_the_labels(studio, district):
    driver = studio(district)
    driver.select("barn")
    driver.press("H")
    driver.click_at((124, 76, 4))  # the eaves under the missing roof
    assert driver.session.project.history.entries[-1].title == "Close 1 hole"
    assert driver.result.volume == pytest.approx(880)

    driver.select("carport-house")
    driver.press("I")
    driver.click_at((130, 28, 3), Qt.KeyboardModifier.ControlModifier)
    driver.click_at((132, 28, 1.5))
    assert driver.session.project.history.entries[-1].title == "Ignore 2 faces"
    assert driver.result.volume == pytest.approx(432)
    assert driver.result.fates.count("dropped") == 2

    driver.press("R", "B")
    driver.drag(
        driver.viewport, *(driver.pixel_of(driver.local(p)) for p in ((120, 24, 3), (127, 30, 3)))
    )
    assert driver.result.labels.count(labels.CLOSURE) == 2


def test_other_tolerances_check_the_file_again(studio, district):
    driver = studio(district)
    bent = driver.session.city.rows[driver.session.city.index["bent-roof", "2"]]
    assert bent.codes == [203]
    errors = driver.window.sidebar.buildings.error
    driver.choose(errors, "203")
    driver.press("Ctrl+,")
    field = driver.dialog().findChild(QDoubleSpinBox, "Planarity")
    field.selectAll()
    QTest.keyClicks(field, "500")
    QTest.keyClick(field, Qt.Key.Key_Return)
    driver.wait_idle()
    assert driver.session.project.current.options == Options(tolerances=Tolerances(planarity=0.5))
    assert bent.status == "valid"
    assert errors.currentText().endswith("(0)")  # the filter that empties the list stays in sight


def test_a_brush_stroke_is_one_action(studio, district):
    driver = studio(district)
    driver.select("school")
    automatic = driver.result.volume
    driver.press("P", "B")
    driver.drag(driver.viewport, *(driver.pixel_of(driver.local((x, 58, 5))) for x in (88, 92)))
    assert driver.result.volume > automatic + 10
    assert all(override.radius for override in driver.session.selection.edits.overrides)
    driver.click_command("undo")
    assert driver.result.volume == pytest.approx(automatic)
    assert not driver.session.project.history.index
