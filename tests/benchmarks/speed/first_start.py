"""Benchmarks of a start with no compiled code on disk."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from statistics import median

import citymend_assets
from tests.benchmarks.speed.bench import CITYMEND, show

_PLAY_THE_SAMPLE = """
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from citymend_studio import app

def press_space():
    for window in application.topLevelWidgets():
        if window.isVisible() and (session := getattr(window, "session", None)):
            if session.playback.playing:
                print("playing", flush=True)
                application.exit(0)
            window.activateWindow()
            QTest.keyClick(window, Qt.Key.Key_Space)

application = QApplication(["citymend"])
timer = QTimer(interval=50, timeout=press_space)
timer.start()
app.main()
"""


def first_start(bench):
    """The first repair of the samples against a later one, and the studio's first start."""
    for name, most in (("house", 6), ("district", None)):
        source = citymend_assets.path(f"samples/{name}.city.json")
        later = bench.citymend("repair", source, repeats=5)
        outputs = [bench.folder / f"first-{run}-{source.name}" for run in range(5)]
        first = median(
            bench.run(*CITYMEND, "repair", source, "-o", output, env=_fresh(bench)).wall
            for output in outputs
        )
        same = outputs[0].read_bytes() == (bench.folder / f"out-{source.name}").read_bytes()
        detail = (
            f"{first:.2f} s against {later.wall:.2f} s; the outputs {'match' if same else 'DIFFER'}"
        )
        show(f"first / later repair of the {name}", first / later.wall, detail, most=most)

    screen = ["xvfb-run", "-a"] if sys.platform == "linux" and "DISPLAY" not in os.environ else []
    if screen and not shutil.which("xvfb-run"):
        print("  The studio needs a display, or xvfb-run.")
        return
    first = median(_until_playing(screen, _fresh(bench)) for _ in range(3))
    later = _until_playing(screen, {**os.environ, **_own_folders(bench)})
    detail = f"with compiled code {later:.1f} s"
    show("seconds until Space plays the studio's sample", first, detail, most=15)


def _until_playing(screen, environment):
    started = time.perf_counter()
    command = [*screen, sys.executable, "-c", _PLAY_THE_SAMPLE]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
        if not any(line.startswith(b"playing") for line in process.stdout):
            sys.exit("The studio ended before it played.")
        return time.perf_counter() - started


def _fresh(bench):
    """The environment of a new user."""
    empty = tempfile.mkdtemp(dir=bench.folder)
    return {**os.environ, **_own_folders(bench), "NUMBA_CACHE_DIR": empty, "CITYMEND_COMPILE": ""}


def _own_folders(bench):
    names = ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME")
    return dict.fromkeys(names, tempfile.mkdtemp(dir=bench.folder))
