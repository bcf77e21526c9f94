"""The tool interface, tried with a tool that picks points."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from citymend_studio.tools import TOOLS
from citymend_studio.tools.tool import Setting, Tool

ON_THE_WALL = [(9.0, 0.0, 1.0), (12.0, 0.0, 1.0), (12.0, 0.0, 4.0)]  # all on one polygon
HEIGHT = Setting("height", "A height", 0.0, "m")


class PointTool(Tool):
    title = tip = hint = "Points"
    key = "Shift+Y"
    icon = "ruler"
    picks = "point"
    gestures = ("one",)
    settings = (HEIGHT,)

    def __init__(self):
        self.calls = []

    def apply(self, session, picks):
        self.calls.append(session.selection.places(np.array([pick.point for pick in picks])))


@pytest.fixture
def tool(monkeypatch):
    monkeypatch.setitem(TOOLS, "points", PointTool())
    return TOOLS["points"]


@pytest.mark.parametrize("clicks", [3, None])
def test_a_tool_gets_its_points_after_enough_clicks_or_on_enter(studio, tool, clicks):
    tool.clicks = clicks
    driver = studio()
    driver.press("Shift+Y")
    for point in ON_THE_WALL:
        assert not tool.calls
        driver.click_at(point)
    assert len(tool.calls) == (clicks is not None)
    QTest.keyClick(driver.viewport, Qt.Key.Key_Return)
    assert np.allclose(tool.calls, [ON_THE_WALL], atol=0.1)


def test_a_tool_gets_both_ends_of_a_drag_and_a_typed_setting(studio, tool):
    tool.gestures = ("drag",)
    driver = studio()
    driver.press("Shift+Y")
    camera = driver.viewport.eye
    driver.drag(driver.viewport, *(driver.pixel_of(driver.local(p)) for p in ON_THE_WALL))
    assert np.allclose(tool.calls, [ON_THE_WALL[::2]], atol=0.1)
    assert driver.viewport.eye.azimuth == camera.azimuth

    controls = driver.window.scene.settings.controls
    assert [name for name, control in controls.items() if control.isVisible()] == ["height"]
    controls["height"].field.selectAll()
    QTest.keyClicks(controls["height"].field, "12\r")
    assert HEIGHT.value(driver.session) == 12
