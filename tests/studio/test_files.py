"""Opening files, and never losing work."""

import os
import time

import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from citymend.runs.project import load_project
from citymend_studio.state import autosave
from citymend_studio.state.activities import Activity


def test_a_bad_file_gets_one_message_and_costs_nothing(studio, house, tmp_path):
    driver = studio(tmp_path / "missing.gml")
    assert "missing.gml" in driver.answer("OK")
    assert driver.dialog() is None
    driver.open(house)
    bad = {
        "empty.gml": b"",
        "cut.city.json": house.read_bytes()[:500],
        "letter.json": b"Dear reader",
        "cut-report.json": b'{"version": 1, "units": [{"id"',
        "cut.citymend": b'{"format": "citymend-project", "ver',
    }
    for name, content in bad.items():
        (tmp_path / name).write_bytes(content)
        driver.open(tmp_path / name)
        message = driver.answer("OK")
        assert name in message and "Traceback" not in message
        assert driver.dialog() is None
        assert driver.session.city.path == house


def test_files_open_by_drop_and_from_the_recent_ones(studio, house, district):
    driver = studio(house)
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(district))])
    how = (
        Qt.DropAction.CopyAction,
        data,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    QApplication.sendEvent(driver.viewport, QDragEnterEvent(QPoint(99, 99), *how))
    QApplication.sendEvent(driver.viewport, QDropEvent(QPointF(99, 99), *how))
    driver.wait_idle()
    assert driver.session.city.path == district

    menu = driver.window.file_dialogs.recent
    menu.popup(QPoint(50, 50))
    assert [action.text().split("\t")[0] for action in menu.actions()] == [
        district.name,
        house.name,
    ]
    driver.click_menu(house.name)
    assert driver.session.city.path == house


def test_closing_with_unsaved_work_asks_first(studio, house, tmp_path):
    driver = studio(house)
    driver.press("L")
    assert driver.window.isWindowModified()
    driver.press("Ctrl+Q")
    driver.answer("Cancel")
    assert driver.window.isVisible()
    driver.press("Ctrl+Q")
    driver.answer("Save project")
    driver.name_file(tmp_path / "kept")
    driver.until(lambda: not driver.window.isVisible())
    assert load_project(tmp_path / "kept.citymend").units["house", "2"].edits.decision == "leave"
    assert not driver.window.autosave.path.exists()


def test_a_file_that_is_abandoned_does_not_hold_up_the_next(studio, house, district):
    driver = studio(house)
    session = driver.session
    endless = session.pools.files.submit(time.sleep, 3600)
    session.activities.start(
        Activity("Drawing", house.with_name("a.gif"), writes=True), endless, pytest.fail
    )
    driver.window.file_dialogs.open(district)
    driver.answer("Abandon it")
    assert endless.cancelled()
    assert session.city.path == district


def test_work_is_offered_back_after_a_crash(studio, house):
    crashed = studio(house)
    crashed.press("L")
    assert not autosave.unsaved_work()  # its studio still runs
    kept = crashed.window.autosave.path
    for suffix in (".citymend", ".origin"):  # as if an earlier process had had this number
        kept.with_suffix(suffix).rename(kept.with_name(f"{os.getpid()}-1-0{suffix}"))

    driver = studio()
    driver.window.file_dialogs.offer_recovery()
    assert house.name in driver.answer("Restore")
    assert driver.session.project.current == crashed.session.project.current
    assert driver.session.project.history.unsaved
    assert driver.window.autosave.path.exists()
    assert not autosave.unsaved_work()


@pytest.mark.parametrize("key", ["Ctrl+E", "Ctrl+Shift+S"])
def test_the_input_is_never_overwritten(studio, house, key):
    driver, before = studio(house), house.read_bytes()
    driver.press(key)
    driver.dialog().setOption(driver.dialog().Option.DontConfirmOverwrite)
    driver.name_file(house)
    assert house.name in driver.answer("OK")
    assert house.read_bytes() == before
