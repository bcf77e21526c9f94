"""How quickly the studio answers, against a bare redraw of the same scene.

Run `python -m tests.benchmarks.studio` on a display, or under `xvfb-run -a`. With the word
`answers`, it leaves out the stalls.
"""

import os
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from citymend_studio import tools
from citymend_studio.state import editing, files, playing
from citymend_studio.state.jobs import WorkerPools
from citymend_studio.tools import TOOLS
from citymend_studio.tools.picking import Pick
from tests.shared import SHARED
from tests.studio.driver import LEFT, PLAIN, Driver

CITIES = SHARED / "data" / "cities"
BUILDINGS = 15
TARGETS = {"step": 1.3, "jump": 1.5, "drag": 1.5, "override": 3, "ground": 3}  # redraws


def seconds(driver, action, *arguments):
    """From an action until the engine has answered and the window shows it."""
    start = time.perf_counter()
    action(*arguments)
    while driver.session.replays.pending:
        QApplication.processEvents()
        time.sleep(0.0005)
    driver.window.flush()
    QApplication.processEvents()
    return time.perf_counter() - start


def ratios_of(driver, random):
    """For the building on show: a redraw in seconds, and each of TARGETS in redraws."""
    session, viewport, times = driver.session, driver.viewport, defaultdict(list)

    def timed(name, action, *arguments):
        times[name].append(seconds(driver, action, *arguments))

    for position in random.integers(session.playback.length, size=9).tolist():
        timed("jump", playing.seek, session, position)
        timed("step", playing.step, session, 1)
        timed("redraw", viewport.update)
    for position in random.integers(session.playback.length, size=3).tolist():
        seconds(driver, playing.seek, session, position)
        step = session.replay.steps[position]
        action = "preserve" if step.action == "carved" else "carve"
        timed("override", TOOLS[action].apply, session, [Pick(step.cells[0])])
        seconds(driver, editing.go_to_entry, session, 0)
    ratios = {name: statistics.median(each) for name, each in times.items()}
    redraw = ratios.pop("redraw")
    ratios = {name: each / redraw for name, each in ratios.items()}

    times.clear()
    seconds(driver, tools.take, session, "move")
    points = session.selection.model.mesh.edges[:, 0]
    start = driver.pixel_of(points[points[:, 2].argmax()])
    QTest.mousePress(viewport, LEFT, PLAIN, start)
    for step in range(1, 10):
        timed("drag", driver.move, viewport, start + QPoint(6, 4) * step, LEFT)
        timed("redraw", viewport.update)
    viewport.cancel_gathering()
    QTest.mouseRelease(viewport, LEFT, PLAIN, start)
    for depth in (0.5, 1.0, 1.5):
        timed(
            "ground", TOOLS["ground"].apply, session, [Pick(-1, (0, 0, points[:, 2].min() - depth))]
        )
        seconds(driver, editing.go_to_entry, session, 0)
    session.set_view(tool=None, stage="carving")
    on_input = statistics.median(times.pop("redraw"))
    ratios |= {name: statistics.median(each) / on_input for name, each in times.items()}
    return [redraw, *(ratios[name] for name in TARGETS)]


def answers(driver):
    session, random = driver.session, np.random.default_rng(0)
    files.open_file(session, CITIES / "rotterdam.city.json")
    driver.wait_idle()
    broken = [i for i, row in enumerate(session.city.rows) if row.status == "invalid"]
    rows = []
    for index in broken[:: len(broken) // BUILDINGS][:BUILDINGS]:
        session.select(index)
        playing.show_mode(session, "building")
        driver.wait_idle()
        if session.replay.carving is not None:
            rows.append(ratios_of(driver, random))
    redraw, *ratios = np.median(rows, axis=0)
    print(f"median of {len(rows)} Rotterdam buildings; a bare redraw takes {redraw * 1000:.0f} ms")
    for (name, target), ratio in zip(TARGETS.items(), ratios, strict=True):
        print(f"  {name:<9}{ratio:5.2f} redraws (target {target})")


def stalls(driver):
    """The longest wait of a timer that should fire every 5 ms.

    On a busy machine that includes other programs' turns, so the processor time is given too.
    """
    beats = []

    def beat():
        beats.append((time.perf_counter(), time.process_time()))

    timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(beat)
    timer.start()
    print("longest stall of the window on den-haag.gml (target 250 ms)")
    with tempfile.TemporaryDirectory() as folder:
        for name, action in (
            ("loading", lambda: files.open_file(driver.session, CITIES / "den-haag.gml")),
            ("repairing", driver.window.commands["repair-all"].trigger),
            ("saving", lambda: files.export(driver.session, Path(folder, "out.gml"))),
        ):
            beats.clear()
            beat()
            action()
            driver.wait_idle()
            beat()
            wait, work = np.diff(beats, axis=0).max(axis=0) * 1000
            total = beats[-1][0] - beats[0][0]
            print(f"  {name:<10}{wait:5.0f} ms ({work:.0f} ms of processor time), in {total:.1f} s")


def main():
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        sys.exit("This benchmark needs a display. Put `xvfb-run -a` before the command.")
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(XDG_CONFIG_HOME=folder, XDG_DATA_HOME=folder)
        application, pools = QApplication([]), WorkerPools()
        driver = Driver(pools)
        if "answers" not in sys.argv:
            stalls(driver)
        answers(driver)
        driver.close()
        pools.close()
        application.quit()


if __name__ == "__main__":
    main()
