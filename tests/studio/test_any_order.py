"""No order of commands and clicks may raise, whatever the building and however busy the engine."""

import json
import random

from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from tests.studio.driver import LEFT, PLAIN

DIALOGUES = ("open", "save", "export", "picture", "film", "options", "keys", "about", "quit")
DIALOGUES += ("page", "stop-add", "stop-change", "table", "surface-table")
KEPT = ("corner-house", "lone-wall", "ruin", "overhang", "cottage-1")


def district_with_odd_units(district):
    model = json.loads(district.read_bytes())
    objects = {name: model["CityObjects"][name] for name in KEPT}
    for name, boundaries in (("unreadable", [[[0, 1, 10**6]]]), ("line", [[[0, 1, 0]]])):
        geometry = {"type": "MultiSurface", "lod": "2", "boundaries": boundaries}
        objects[name] = {"type": "Building", "geometry": [geometry]}
    district.write_text(json.dumps(model | {"CityObjects": objects}))
    return district


def act_at_random(driver, seed, moves):
    chance, window, session = random.Random(seed), driver.window, driver.session
    actions = [a for a in window.actions() if not a.objectName().startswith((*DIALOGUES, "theme"))]

    def somewhere():
        return QPoint(chance.randrange(200, 500), chance.randrange(120, 380))

    window.setUpdatesEnabled(False)  # pictures are still composed; drawing them is most of the time
    for _ in range(moves):
        roll = chance.random()
        if roll < 0.07:
            session.select(chance.randrange(len(session.city.rows)))
        elif roll < 0.1:
            window.inspector.summary.method.activated.emit(chance.randrange(4))
        elif roll < 0.14 and session.selection.faults:
            errors = window.inspector.errors.list
            errors.clicked.emit(errors.model().index(chance.randrange(len(errors.items)), 0))
        elif roll < 0.4:
            start = somewhere()
            end = chance.choice([start, somewhere()])
            QTest.mousePress(driver.viewport, LEFT, PLAIN, start)
            driver.move(driver.viewport, end, LEFT)
            QTest.mouseRelease(driver.viewport, LEFT, PLAIN, end)
            if menu := QApplication.activePopupWidget():
                chance.choice(menu.actions()).trigger()
                menu.close()
        else:
            chance.choice([action for action in actions if action.isEnabled()]).trigger()
        impatient = chance.random() < 0.4
        driver.until(lambda: impatient or session.jobs.idle)  # noqa: B023
    driver.wait_idle()


def test_random_commands_raise_nothing_and_undo_to_the_start(studio, district):
    driver = studio(district_with_odd_units(district))
    act_at_random(driver, seed=1, moves=250)
    history = driver.session.project.history
    assert len(history.entries) > 5
    while history.index:
        driver.window.commands["undo"].trigger()
        driver.wait_idle()
    assert not driver.session.project.current.units
    assert driver.dialog() is None
