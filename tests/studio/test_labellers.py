"""The studio shows the labeller that decided, and says which result will be saved."""

import subprocess
import sys

import pytest
from PySide6.QtCore import QPoint

from citymend.model.options import CONSTRAINTS
from citymend_studio.pictures.picture import VOTE_SCALE
from tests.studio.saved import saved_unit, valid_volume

# The house and its shed touch along an edge. A carving has to bridge them; the graph cut does not.
HOUSE = 8 * 7 * 6 + 3 * 3 * 3


@pytest.fixture
def driver(studio, district):
    driver = studio(district)
    driver.select("corner-shed")
    driver.choose(driver.window.inspector.summary.method, "Shrink-wrap")
    driver.press("Ctrl+2")
    return driver


def saved_text(driver):
    return driver.window.inspector.summary.saved.text()


def saved_volume(driver, path, name):
    driver.press("Ctrl+E")
    driver.name_file(path)
    return valid_volume(saved_unit(path, name))


def test_a_graph_cut_shows_its_votes_and_its_cut_and_names_no_constraint(driver):
    session, window = driver.session, driver.window
    stages = [button.text() for button in window.stages.buttons if button.isVisible()]
    assert stages[3:5] == ["Votes", "Cut"] and "Carving" not in stages
    assert saved_text(driver) == "Will be saved: shrink-wrap, by the graph cut."
    assert window.labeller_bar.isVisible()
    assert window.labeller_bar.text.text().startswith("The carving was not taken: ")

    driver.press("4")
    picture, votes = driver.viewport.pictures[0], session.replay.votes
    for layer, cells in (("cells", votes > 0), ("outside", votes <= 0)):
        drawn, scale = picture.layers[layer].colours, window.theme.vote_colours(votes[cells])
        assert len(drawn) and {*map(tuple, drawn)} <= {*map(tuple, scale)}
    assert picture.legend == [VOTE_SCALE]
    assert "Voted outside" in window.scene.legend.entries.text()
    pixel = driver.pixel_of(driver.local((99, 7, 3)))
    driver.move(driver.viewport, pixel)
    assert f"{(1 + votes[driver.under(pixel)[0]]) / 2:.0%}" in window.status.hint.text()

    driver.press("5", "Home")
    while not session.playback.ended:
        assert window.playback_bar.heading.text().endswith("Graph cut")
        assert "constraint" not in window.playback_bar.sentence.text()
        driver.press("Right")
    assert session.view.stage == "cut"
    assert set(session.replay.reasons) == {"graph-cut"}
    assert not any(count.text().isdigit() for count in window.inspector.rules.kept.values())


def test_the_carving_that_was_not_taken_is_played_and_adopted(driver, tmp_path):
    session, window = driver.session, driver.window
    driver.choose(window.playback_bar.speed, "100")
    driver.click_command("rejected-carving")
    driver.until(lambda: not session.playback.playing)
    assert (session.view.stage, session.playback.ended) == ("carving", True)
    assert set(session.replay.reasons) & set(CONSTRAINTS)
    assert window.labeller_bar.heading.text() == "This carving is not the result"
    for key in "45":
        driver.press(key)
        assert window.scene.titles[0].note.isVisible()
        assert window.scene.titles[0].note.text() == "Not the result"
    carved = driver.result.volume
    assert carved > HOUSE + 1
    assert window.inspector.summary.figures[1].text() == f"{HOUSE} m³"
    assert not window.commands["accept"].isEnabled()

    driver.press("J")
    assert (session.view.stage, driver.viewport.pictures[0].note) == ("cut", "")
    driver.press("J")
    driver.click_command("adopt-shown")
    assert saved_text(driver) == "Will be saved: shrink-wrap, by carving."
    assert not window.labeller_bar.isVisible()
    volume = saved_volume(driver, tmp_path / "out.city.json", "corner-shed")
    assert volume == pytest.approx(carved, abs=0.05)


@pytest.mark.parametrize(("keys", "labeller"), [([], "graph-cut"), (["J"], "carving")])
def test_an_override_goes_to_the_labeller_on_show(driver, keys, labeller):
    driver.press(*keys, "End", "P")
    driver.click_at((97, 4, 4))
    assert driver.session.selection.edits.overrides
    assert driver.session.selection.outcome.labeller == labeller


def test_a_unit_that_local_repair_settles_is_carved_and_the_other_result_adopted(driver, tmp_path):
    session, window = driver.session, driver.window
    driver.select("barn")
    driver.press("4")
    assert saved_text(driver) == "Will be saved: local repair."
    assert "local repair" in window.labeller_bar.text.text()
    assert session.playback.length and driver.viewport.pictures[0].note == "Not the result"
    driver.press("5")
    assert driver.viewport.pictures[0].note == ""

    driver.click_command("adopt-shown")
    assert saved_text(driver) == "Will be saved: shrink-wrap, by carving."
    assert saved_volume(driver, tmp_path / "out.city.json", "barn") == pytest.approx(880)
    driver.press("Ctrl+Z")
    assert saved_text(driver) == "Will be saved: local repair."


def test_each_methods_result_is_titled_with_its_labeller(driver):
    driver.select("barn")
    driver.press("Ctrl+4")
    titles = [picture.title for picture in driver.viewport.pictures]
    assert titles == ["Local repair", "Shrink-wrap, by carving", "Kinetic, by the graph cut"]
    driver.click_command("choose-2")
    assert saved_text(driver) == "Will be saved: kinetic, by the graph cut."


def test_a_valid_unit_is_carved_only_for_show(driver):
    driver.select("flats-1")
    assert saved_text(driver) == "Will be saved: the input, as it is."
    assert driver.window.labeller_bar.isVisible()
    assert not driver.window.commands["adopt-shown"].isEnabled()


def test_two_runs_compare_carvings_and_other_rules_have_no_fallback(driver):
    session, rules = driver.session, driver.window.inspector.rules
    driver.press("Ctrl+5")
    first, second = driver.viewport.pictures
    assert first.note.endswith("not the result") and second.note.endswith("graph cut is taken")
    assert "no graph cut follows" in driver.window.labeller_bar.text.text()
    assert rules.kept["t1"].text() == str(session.replay.reasons.count("t1"))

    driver.click(rules.used["g3"], QPoint(8, 8))
    compared = session.second_replay
    assert "graph cut" not in driver.viewport.pictures[1].note
    driver.click_command("adopt")
    assert session.selection.outcome.labeller == "carving"
    assert session.replays.own.reasons == compared.reasons
    assert session.replays.own.result.volume == compared.result.volume


def test_the_window_replays_both_labellers_without_importing_numba(district):
    script = f"""
import sys
from pathlib import Path
import citymend_studio.app
assert "pyvista" not in sys.modules, "the workers would wait for it"
import citymend_studio.window
from citymend_studio.pictures import compose
from citymend_studio.state import editing, files, jobs, session as sessions
session = sessions.Session(jobs.WorkerPools())
files.open_file(session, Path({str(district)!r}))
session.jobs.wait()
session.select(session.city.index["corner-shed", "2"])
for method in ("shrinkwrap", "kinetic"):
    editing.choose_method(session, method)
    session.jobs.wait()
    for stage in session.stages:
        session.set_view(mode="building", stage=stage)
        session.jobs.wait()
        compose.pictures(session)
    assert session.replay.votes is not None
session.pools.close()
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
