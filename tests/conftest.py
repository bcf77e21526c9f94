"""What all tests share: a display of their own, workers, and folders apart from the user's."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from citymend.runs.workers import Workers

os.environ.setdefault("CITYMEND_COMPILE", "1")  # test the machine code, which does most real work

_NEEDS_DISPLAY = {"display", "qapp", "qtbot"}


@pytest.fixture(scope="session")
def display():
    """Asks for a display, in a test outside tests/studio."""


@pytest.fixture(scope="session", autouse=True)
def own_settings(tmp_path_factory):
    """Keeps recent files and autosaves out of the user's folders."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"):
            patch.setenv(name, str(tmp_path_factory.mktemp(name.lower())))
        yield


@pytest.fixture(scope="session")
def warm_worker():
    """One worker for all the tests that need the real repair, since starting one takes seconds."""
    with Workers(1) as workers:
        yield workers


@pytest.fixture
def sabotage(monkeypatch, tmp_path_factory):
    """Makes new workers misbehave; see runs/saboteur/sitecustomize.py. Gives its folder."""
    folder, saboteur = tmp_path_factory.mktemp("saboteur"), Path(__file__).parent / "runs/saboteur"
    monkeypatch.setenv("SABOTEUR_FOLDER", str(folder))
    monkeypatch.setenv("PYTHONPATH", str(saboteur), prepend=os.pathsep)
    return folder


def pytest_collection_finish(session):
    """Starts Xvfb if a chosen test needs a display. CITYMEND_SHOW_TESTS=1 uses the real one."""
    studio = session.config.rootpath / "tests" / "studio"
    needed = any(
        studio in item.path.parents or _NEEDS_DISPLAY & set(item.fixturenames)
        for item in session.items
    )
    shown = os.environ.get("CITYMEND_SHOW_TESTS") or session.config.option.collectonly
    if needed and not shown and sys.platform == "linux" and shutil.which("Xvfb"):
        os.environ.update(DISPLAY=_start_xvfb(), QT_QPA_PLATFORM="xcb", LIBGL_ALWAYS_SOFTWARE="1")
        os.environ.pop("WAYLAND_DISPLAY", None)


def _start_xvfb():
    """Starts a server that ends just after this process does, and returns its name.

    Stopping it any sooner would take the display from under Qt, which then aborts. So a shell
    waits on a pipe that only the end of this process closes.
    """
    script = (
        "Xvfb -displayfd 1 -screen 0 1920x1200x24 -nolisten tcp -noreset & "
        "exec >&-; read _; kill $!"
    )
    lifeline, _never_closed = os.pipe()
    global _server
    _server = subprocess.Popen(
        ["sh", "-c", script],
        stdin=lifeline,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    os.close(lifeline)
    if not (number := _server.stdout.readline().strip()):
        pytest.exit("Xvfb did not start", returncode=2)
    return f":{number.decode()}"
