"""Watching one building being carved, stepping in, and saving."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from citymend.model import labels
from tests.studio.saved import saved_unit, valid_volume

OVER_THE_WING = (7.0, -1.5, 4.0)  # in the hull of the house, and outside the house
FRONT_WALL = (11.5, 0.0, 2.0)


def test_open_play_pause_override_relabel_save(studio, house, tmp_path):
    driver = studio()
    session, window = driver.session, driver.window
    driver.open(house)
    assert session.city.path == house
    automatic = driver.result.volume

    driver.press("Space", wait=False)
    driver.until(lambda: session.playback.position >= 1)
    driver.click_command("play")
    paused = session.playback.position
    QTest.qWait(400)
    assert session.playback.position == paused < session.playback.length

    driver.press("Home", "P")
    driver.click_at(OVER_THE_WING)
    assert session.playback.position == 0
    assert "override" in session.replay.reasons
    assert driver.result.volume > automatic + 1
    assert window.inspector.summary.figures[0].text() == "Valid"
    assert window.inspector.summary.figures[1].text() == f"{driver.result.volume:,.0f} m³"

    driver.press("R")
    driver.choose(window.scene.settings.controls["label"].field, "Door")
    driver.click_at((3.5, -5.0, 2.0))
    driver.press("Ctrl+Z")
    assert labels.DOOR not in driver.result.labels
    driver.press("Ctrl+Shift+Z")

    driver.click_command("export")
    driver.name_file(tmp_path / "out.city.json")
    unit = saved_unit(tmp_path / "out.city.json", "house")
    assert valid_volume(unit) == pytest.approx(driver.result.volume, abs=0.05)
    (door,) = (polygon for polygon in unit.shape.polygons if polygon.label == labels.DOOR)
    assert np.allclose(unit.frame.to_file(door.rings[0])[:, 1], -5)


def test_the_timeline_shows_the_engines_steps_in_the_papers_colours(studio):
    driver = studio()
    session, playback_bar = driver.session, driver.window.playback_bar
    carving = session.replay.carving
    driver.press("4", "Right", "Right", "Right", "Left")
    assert playback_bar.sentence.text() == carving.step(2).sentence
    assert playback_bar.heading.text().startswith("Step 3")
    assert playback_bar.counter.text() == f"3 / {len(carving)}"

    timeline, kept = (
        playback_bar.timeline,
        [s.action for s in session.replay.steps].index("preserved"),
    )
    driver.drag(timeline, QPoint(10, 12), QPoint(round(timeline.x_of(kept + 1)), 12))
    assert session.playback.position == kept + 1
    drawn = {tuple(colour) for colour in driver.viewport.pictures[0].layers["cells"].colours}
    theme = driver.window.theme
    assert drawn == {tuple(theme.rgb(name)) for name in ("anchor", "candidate", "preserved")}

    driver.click_tab(driver.window.inspector.candidates)
    first = driver.window.inspector.candidates.table.topLevelItem(0).text(0)
    assert int(first) == carving.step(kept + 1).cells[0]

    driver.press("Home")
    image = driver.viewport.grabFramebuffer()
    pixels = np.array(image.constBits()).reshape(-1, 4)[:, 2::-1].astype(int)
    red, green, blue = pixels.T
    assert ((red > 130) & (green < 80) & (blue < 80)).sum() > 100
    assert ((red > 130) & (green > 110) & (blue < 90)).sum() > 5000

    driver.choose(playback_bar.speed, "100")
    driver.press("Space")
    driver.until(lambda: not session.playback.playing)
    assert session.playback.ended
    driver.press("Right", "Right")
    assert session.view.stage == "labels"


def test_a_right_click_with_no_tool_offers_the_edits(studio):
    driver = studio()
    automatic = driver.result.volume
    driver.press("4")
    driver.right_click_at(OVER_THE_WING)
    driver.click_menu("Preserve")
    assert driver.result.volume > automatic + 1
    driver.press("6")
    driver.right_click_at((3.5, -5.0, 2.0))
    driver.click_menu("Label as window")
    assert driver.result.labels.count(labels.WINDOW) == 1


def test_an_override_that_cannot_be_followed_is_explained(studio):
    driver = studio()
    driver.press("4", "End", "T", "C")
    cells, volume = driver.session.replay.cells, driver.result.volume
    anchor = driver.session.replay.cells.is_input
    face, cell, beyond = cells.sides
    buried = driver.session.replay.carving.cells_at(len(driver.session.replay.steps)) == 0
    sealed = buried & (np.bincount(cell, (beyond < 0) | anchor[face]) == 0)
    wanted = int(np.flatnonzero(sealed)[0])
    pixel = driver.pixel_of(cells.centres[wanted])
    driver.move(driver.viewport, pixel)
    driver.press(*["]"] * driver.under(pixel).index(wanted))
    driver.click(driver.viewport, pixel)
    assert "was not followed" in driver.window.inspector.advice.text.text()
    assert driver.window.inspector.advice.isVisible()
    assert driver.result.volume == pytest.approx(volume)


def test_a_click_on_an_error_flies_to_it_and_marks_it(studio):
    driver = studio()
    before = driver.viewport.eye
    driver.click_item(driver.window.inspector.errors.list, "Shell intersects")
    while len(driver.session.view.marked_faults) > 1:  # down into the first place and its faults
        driver.press("Down")
    fault = driver.session.selection.faults[driver.session.view.fault]
    path = driver.local(fault.path)
    assert fault.code == 306
    assert np.allclose(driver.viewport.eye.focus, (path.min(axis=0) + path.max(axis=0)) / 2)
    assert driver.viewport.eye.distance < before.distance
    assert np.allclose(driver.viewport.pictures[0].layers["faults"].points[:, 0], path[:-1])
    assert fault.message in driver.window.playback_bar.sentence.text()


def test_the_pointer_turns_and_pans_the_camera_of_both_panes(studio):
    driver = studio()
    driver.press("Ctrl+3")
    viewport, before = driver.viewport, driver.viewport.eye
    driver.drag(viewport, QPoint(500, 300), QPoint(560, 300))
    driver.drag(viewport, QPoint(200, 300), QPoint(200, 340), button=Qt.MouseButton.RightButton)
    assert viewport.eye.azimuth < before.azimuth
    assert viewport.eye.focus[2] > before.focus[2]
    left, right = (viewport.renderers[i].camera.position for i in (0, 1))
    assert np.allclose([left, right], viewport.eye.eye)
    assert not driver.session.project.history.index


def test_a_section_lets_one_pick_inside(studio):
    driver = studio()
    driver.press("4", "End")
    pixel = driver.pixel_of(driver.local(FRONT_WALL) + np.array([-2, 3, 1]))
    outer = driver.under(pixel)[0]
    driver.press("S")
    picture, centres = driver.viewport.pictures[0], driver.session.replay.cells.centres
    inner = driver.under(pixel)[0]
    assert inner != outer
    assert picture.shows(centres[[inner, outer]]).tolist() == [True, False]
