"""Redraws the pictures of docs/studio.md and the README's film, by working the real studio.

Run `python -m docs.images.draw_studio` from the checkout. With no display, put
`xvfb-run -a -s "-screen 0 1920x1200x24"` before it. The real buildings come from ../shared.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from citymend_studio.film import write_film
from citymend_studio.state import files, playing
from citymend_studio.state.jobs import WorkerPools
from citymend_studio.state.lessons import SAMPLES
from docs.images.draw_shaping import shaping_picture
from tests.pipeline.shapes import two_readings
from tests.shared import SHARED
from tests.studio.driver import LEFT, PLAIN, Driver
from tests.studio.test_seeing import written

HERE = Path(__file__).parent
CITIES = SHARED / "data" / "cities"


def screenshot(driver, name):
    driver.window.scene.notice.hide()
    driver.window.status.describe("")
    driver.until(lambda: not driver.viewport.antialiasing.timer.isActive())
    save(Image.fromqpixmap(driver.window.grab()).convert("RGB"), name)


def save(shot, name):
    small = shot.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
    small.save(HERE / f"{name}.png", optimize=True)


def reddest_step(driver):
    """The step in the later half of the carving that shows the most red."""

    def red(position):
        playing.seek(driver.session, position)
        driver.wait_idle()
        pixels = np.asarray(Image.fromqimage(driver.viewport.grabFramebuffer()).convert("RGB"))
        return ((pixels[..., 0] > 150) & (pixels[..., 1] < 80)).sum()

    length = driver.session.playback.length
    return max(range(length // 2, length * 5 // 6), key=red)


def draw_windows(driver):
    session, window = driver.session, driver.window
    playing.seek(session, reddest_step(driver))
    driver.click_tab(window.inspector.candidates)
    screenshot(driver, "studio")
    driver.click_tab(window.inspector.rules)
    driver.press("Q", "1", "1", "1", "1", "2")
    screenshot(driver, "studio-turn")

    driver.press("Ctrl+T")
    driver.click_item(window.sidebar.learn.list, "Box with holes")
    driver.press("W")
    screenshot(driver, "studio-lesson")
    driver.click_item(window.sidebar.learn.list, "Graph cut")
    driver.press("Ctrl+Right", "Ctrl+Right")
    screenshot(driver, "studio-stop")

    files.open_sample(session, SAMPLES[1])
    driver.wait_idle()
    driver.press("Ctrl+R")
    driver.click_item(window.sidebar.queue.list, "roofless-hall")
    screenshot(driver, "studio-queue")

    driver.press("Ctrl+T")
    driver.select("church")
    driver.choose(window.inspector.summary.method, "Kinetic")
    driver.press("Ctrl+2", "2")
    playing.seek(session, 16)
    screenshot(driver, "studio-kinetic")
    driver.press("Ctrl+Z")

    driver.select("corner-shed")
    driver.choose(window.inspector.summary.method, "Shrink-wrap")
    driver.press("4")
    screenshot(driver, "studio-votes")
    driver.press("Ctrl+T", "J", "End")
    screenshot(driver, "studio-not-taken")
    driver.press("Ctrl+T", "J", "Ctrl+Z")

    driver.select("carport-house")
    driver.drag(driver.viewport, QPoint(300, 300), QPoint(362, 280))
    driver.press("End", "C", "X")
    start, end = (driver.pixel_of(driver.local(p)) for p in ((127.2, 24, 4.4), (134, 24, -0.2)))
    QTest.mousePress(driver.viewport, LEFT, PLAIN, start)
    driver.move(driver.viewport, end, LEFT)
    screenshot(driver, "studio-tools")
    QTest.mouseRelease(driver.viewport, LEFT, Qt.KeyboardModifier.ControlModifier, end)

    files.open_file(session, CITIES / "rotterdam.city.json")
    driver.wait_idle()
    driver.press("Ctrl+R")
    driver.click_tab(window.sidebar.buildings)
    screenshot(driver, "studio-city")


def draw_seeing(driver, folder):
    session, window = driver.session, driver.window
    session.set_view(turns_to_damage=True)
    session.select(40)
    driver.press("Ctrl+3")
    driver.click_tab(window.inspector.attributes)
    screenshot(driver, "studio-damage")

    files.open_file(session, CITIES / "lyon-church.gml")
    driver.wait_idle()
    driver.press("Ctrl+T")
    driver.click_item(window.inspector.errors.list, "Shell is not closed")
    screenshot(driver, "studio-errors")

    house = dict(enumerate(two_readings()))
    files.open_file(session, written(folder, house=house))
    driver.wait_idle()
    driver.press("N")
    screenshot(driver, "studio-readings")


def main():
    write_film(CITIES / "lyon-water-tower.gml", HERE / "film.gif", size=(800, 450), seconds=11)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(XDG_CONFIG_HOME=folder, XDG_DATA_HOME=folder, QT_SCALE_FACTOR="1.5")
        application, pools = QApplication([]), WorkerPools()
        driver = Driver(pools)
        draw_windows(driver)
        draw_seeing(driver, Path(folder))
        save(shaping_picture(driver, Path(folder)), "studio-shaping")
        driver.close()
        pools.close()
        application.quit()


if __name__ == "__main__":
    main()
