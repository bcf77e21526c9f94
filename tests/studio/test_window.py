"""What makes the window a finished one."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QLabel,
    QLineEdit,
    QMenuBar,
    QScrollArea,
    QSlider,
    QTabBar,
    QTreeWidget,
    QTreeWidgetItemIterator,
)

from citymend_studio.panels.widgets import Elided
from tests.studio.textured import paint


def clipped(window):
    """The texts of the labels and buttons that have less room than they need."""
    for widget in (*window.findChildren(QLabel), *window.findChildren(QAbstractButton)):
        if not widget.isVisible() or not widget.text() or isinstance(widget, Elided):
            continue
        if isinstance(widget, QLabel) and widget.wordWrap():
            fits = widget.heightForWidth(widget.width()) <= widget.height()
        else:
            fits = widget.sizeHint().width() <= widget.width()
        seen = widget.visibleRegion().boundingRect().width()
        scrolled_away = not seen and any(
            a.isAncestorOf(widget) for a in window.findChildren(QScrollArea)
        )
        if not fits or (seen < widget.width() and not scrolled_away):
            yield widget.text()


def pixels(driver):
    image = driver.viewport.grabFramebuffer()
    return np.array(image.constBits()).reshape(-1, 4)[:, 2::-1].astype(int)


def test_no_text_is_clipped_in_any_view_of_the_smallest_window(studio, district):
    driver = studio(district)
    assert not list(clipped(driver.window))
    driver.select("roofless-hall")
    for keys in ("Ctrl+2", "2", "3", "P B S E", "R", "Esc Ctrl+3", "Ctrl+4", "Ctrl+5"):
        driver.press(*keys.split())
        assert driver.window.size().toTuple() == (1280, 720)
        assert not list(clipped(driver.window)), keys
    driver.select("corner-shed")  # repaired locally, while its stages show a graph cut
    for keys in ("Ctrl+2", "4", "J End"):
        driver.press(*keys.split())
        assert driver.window.size().toTuple() == (1280, 720)
        assert not list(clipped(driver.window)), keys


def test_the_titles_of_the_panes_are_level(studio):
    driver = studio()
    driver.press("Ctrl+3")
    before, after, _ = driver.window.scene.titles
    assert before.note.y() == after.note.y()


def test_a_new_size_is_drawn_once(studio):
    driver = studio()
    driver.until(lambda: not driver.viewport.antialiasing.timer.isActive())
    frames, window = [], driver.viewport.GetRenderWindow()
    window.AddObserver("EndEvent", lambda *_: frames.append(window.GetSize()))
    driver.viewport.resize(500, 400)
    assert not frames
    driver.until(lambda: frames)
    assert frames[0] == (500, 400)


def test_every_control_has_a_tooltip_and_every_command_a_key_of_its_own(studio):
    window = studio().window
    for kind in (QAbstractButton, QComboBox, QSlider):
        for control in window.findChildren(kind):
            if not isinstance(control.parent(), QLineEdit | QTabBar | QMenuBar):
                assert control.toolTip(), control
    keys = Counter(key.toString() for action in window.actions() for key in action.shortcuts())
    assert max(keys.values()) == 1
    keyless = {action.objectName() for action in window.actions() if not action.shortcuts()}
    assert {name for name in keyless if not name.startswith(("open-", "answer-"))} == {
        "about",
        "compare",
    }


def test_a_mac_gets_its_own_names_and_keeps_its_own_keys(studio, monkeypatch):
    for module in ("panels.commands", "state.names"):
        monkeypatch.setattr(f"citymend_studio.{module}.sys", SimpleNamespace(platform="darwin"))
    window = studio().window
    keys = Counter(key.toString() for action in window.actions() for key in action.shortcuts())
    assert max(keys.values()) == 1 and not keys.keys() & {"Ctrl+H", "Ctrl+M"}
    assert "Cmd+click" in window.commands["gesture-one"].toolTip()


def test_the_list_of_keys_has_every_key(studio):
    driver = studio()
    driver.press("F1")
    entries = QTreeWidgetItemIterator(driver.dialog().findChild(QTreeWidget))
    listed = {key for entry in entries for key in entry.value().text(1).split(" or ")}
    keys = {key.toString() for action in driver.window.actions() for key in action.shortcuts()}
    assert keys <= listed


def test_the_theme_and_the_palette_change_and_are_remembered(studio):
    driver = studio()
    driver.press("5")
    dark = pixels(driver)
    driver.press("Ctrl+T", "Ctrl+B")
    light = pixels(driver)
    assert np.median(dark) < 60 < 200 < np.median(light)
    assert [((p[:, 1] > p[:, 0] + 50) & (p[:, 1] > p[:, 2] + 30)).any() for p in (dark, light)] == [
        True,
        False,
    ]
    view = studio().session.view
    assert (view.theme, view.palette) == ("light", "colour-blind")


def test_presentation_mode_has_large_text_and_no_panels(studio):
    driver = studio()
    sentence = driver.window.playback_bar.sentence
    usual = sentence.font().pixelSize()
    driver.press("F5", "PgDown")
    assert sentence.font().pixelSize() > 1.5 * usual
    assert not driver.window.sidebar.isVisible()
    assert driver.session.view.stage == "decomposition"
    driver.press("Esc")
    assert driver.window.sidebar.isVisible()


def test_textures_show_before_and_after_where_the_image_is_present(studio, house):
    paint(house)
    driver = studio(house)

    def textured():
        red, green, blue = pixels(driver).T
        return ((red < 20) & (green > 120) & (blue > 120)).mean()

    assert textured() > 0.05
    driver.press("6")
    assert textured() > 0.05
    driver.click_command("textures")
    assert textured() == pytest.approx(0)
