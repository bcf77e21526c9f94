"""The teacher's story: every lesson, and two runs side by side."""

import pytest
from PySide6.QtCore import QPoint

import citymend_assets
from citymend.model.options import CONSTRAINTS, Options
from citymend_authoring.__main__ import models
from citymend_studio.state import editing
from citymend_studio.state.lessons import lessons
from tests.studio.test_window import clipped


def test_every_lesson_stops_plays_to_its_result_and_goes_wrong_without_its_rule(studio):
    driver = studio()
    session, window = driver.session, driver.window
    assert window.sidebar.learn.isVisible()
    driver.choose(window.playback_bar.speed, "100")
    for lesson in (lesson for lesson in lessons() if lesson.contrast):
        driver.click_item(window.sidebar.learn.list, lesson.title)
        assert window.inspector.advice.text.text() == lesson.text
        assert not list(clipped(window)), lesson.name

        driver.press("Space")
        driver.until(lambda: not session.playback.playing)
        assert session.playback.position == session.replay.reasons.index(lesson.pause_on), (
            lesson.name
        )
        while not session.playback.ended:
            driver.press("Space")
            driver.until(lambda: not session.playback.playing)
        assert driver.result.outcome.status == "repaired", lesson.name
        assert driver.result.volume == pytest.approx(lesson.volume, abs=0.05), lesson.name
        assert f"{round(lesson.volume, 1):,g} m³" in lesson.text

        driver.click_command("contrast")
        wrong = session.replays.second.result.volume
        assert wrong is None or abs(wrong - lesson.volume) > 5, lesson.name
        assert (wrong is None) == ("no valid solid" in lesson.wrong), lesson.name
        assert window.inspector.advice.text.text() == lesson.wrong


def test_the_sliver_lesson_has_a_sliver_that_is_collapsed(opened):
    (lesson,) = (lesson for lesson in lessons() if lesson.name == "sliver")
    session = opened(lesson.path)
    editing.set_options(session, lesson.options)
    session.jobs.wait()
    assert any("collapsed" in action for action in session.selection.outcome.change.actions)


def test_each_constraint_has_a_lesson():
    assert {key for lesson in lessons() for key in lesson.off} == set(CONSTRAINTS)


def test_a_rule_is_paused_on_switched_off_and_adopted(studio):
    driver = studio()
    session, rules = driver.session, driver.window.inspector.rules
    driver.click_tab(rules)
    driver.choose(driver.window.playback_bar.speed, "100")
    driver.click(rules.pauses["g1"], QPoint(8, 8))
    driver.press("Space")
    driver.until(lambda: not session.playback.playing)
    assert "Geometrical I" in driver.window.playback_bar.heading.text()

    driver.click(rules.used["g1"], QPoint(8, 8))
    driver.choose(rules.order[0], "Volume, high")
    titles = [picture.title for picture in driver.viewport.pictures]
    assert titles[1] == "Without Geometrical I; high Volume, high DoF first"
    assert "g1" in session.replay.reasons and "g1" not in session.replays.second.reasons
    assert not session.project.history.unsaved

    driver.click_command("adopt")
    assert session.selection.options.order == ("volume:desc", "dof:desc")
    assert session.replay.reasons == session.replays.second.reasons


def test_an_order_with_no_directions_is_shown_and_kept(studio):
    driver = studio()
    editing.set_options(driver.session, Options(order=("Depth", "dof")))
    rules = driver.window.inspector.rules
    driver.click_tab(rules)
    driver.choose(rules.order[2], "Area, low")
    assert driver.session.replays.second_options.order == ("depth:desc", "dof:desc", "area:asc")


def test_the_shipped_models_are_those_that_the_script_builds():
    for name, text in models().items():
        assert citymend_assets.path(name).read_text("utf-8") == text
