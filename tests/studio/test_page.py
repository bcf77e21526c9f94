"""The web page of a repair, in a real browser."""

import json
import shutil

import numpy as np
import pytest

from citymend_studio import film
from citymend_studio.pictures.camera import Camera
from citymend_studio.state import editing
from tests.studio.browser import Browser
from tests.studio.test_film import yellow_share
from tests.studio.test_operator import citymend

NAME = "</script><b id='x'>$title & <!-- é"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    browser = Browser(program, tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


def test_the_page_steps_plays_and_turns_and_a_name_stays_text(browser, house, tmp_path, opened):
    model, page = json.loads(house.read_bytes()), tmp_path / "house.html"
    house.write_text(json.dumps(model | {"CityObjects": {NAME: model["CityObjects"]["house"]}}))
    run = citymend("film", house, "-o", page)
    assert run.returncode == 0, run.stderr
    session = opened(house)
    editing.choose_method(session, "shrinkwrap")
    session.jobs.wait()

    browser.open(page)
    assert browser.text("title") == browser.value("document.title") == NAME
    assert browser.value("document.querySelectorAll('b').length") == 0
    assert browser.text("heading") == "Input"
    browser.click("Carving")
    hull = browser.screenshot()
    assert yellow_share(hull) > 0.02
    browser.press("ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft")
    assert browser.text("heading").startswith("Step 3")
    assert browser.text("sentence") == session.replay.steps[2].sentence

    before = np.asarray(browser.screenshot(), int)
    browser.drag((300, 250), (500, 280))
    assert (abs(np.asarray(browser.screenshot()) - before).max(axis=2) > 60).mean() > 0.02

    browser.value("document.getElementById('speed').value = 100")
    browser.press(" ")
    while browser.text("heading") != "Labels":
        browser.value("new Promise(requestAnimationFrame)")
    assert browser.text("play") == "Play"
    browser.press("ArrowLeft", "ArrowLeft")
    assert browser.text("heading") == "Carving is done"
    assert yellow_share(browser.screenshot()) < 0.001

    requests = [each["request"]["url"] for each in browser.reported("Network.requestWillBeSent")]
    assert requests == [page.as_uri()]
    assert not browser.reported("Runtime.exceptionThrown") + browser.reported("Log.entryAdded")


def test_the_page_of_a_graph_cut_marks_its_carving(browser, district, tmp_path, opened):
    session = opened(district, "corner-shed")
    editing.choose_method(session, "shrinkwrap")
    session.jobs.wait()
    film.export(session, Camera(), tmp_path / "shed.html")
    session.jobs.wait()
    browser.open(tmp_path / "shed.html")
    browser.click("Carving (not taken)")
    assert browser.text("note").startswith("Not the result. The carving was not taken")
    browser.click("Cut")
    assert browser.text("heading").endswith("Graph cut") and not browser.text("note")
    assert not browser.reported("Runtime.exceptionThrown")
