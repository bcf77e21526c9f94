"""Starts the studio."""

from __future__ import annotations

import gc
import os
import signal
import sys
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

import platformdirs
from PySide6.QtCore import QByteArray, QTimer
from PySide6.QtWidgets import QApplication

from citymend.studio_api.data import CitymendError
from citymend.studio_api.runs import warm_up
from citymend_studio.state import batch, files, measuring
from citymend_studio.state.jobs import WorkerPools
from citymend_studio.state.lessons import SAMPLES
from citymend_studio.state.session import Session
from citymend_studio.viewport.antialiasing import renderer_name

if TYPE_CHECKING:
    from citymend_studio.window import Window

__all__ = ["main"]


def main(file: Path | None = None) -> int:
    """Show the studio on a model, a project or a report, or else on the sample house."""
    if sys.platform == "linux" and os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "xcb")  # VTK is not reliable on Wayland
    application = QApplication.instance() or QApplication(["citymend"])
    QApplication.setStyle("Fusion")
    if renderer_name() is None:
        raise CitymendError("the studio needs OpenGL 3.2; install a graphics driver, or Mesa")
    _skip_font_search()
    pools = WorkerPools()
    try:
        window = start(pools, file)
        geometry = window.settings.value("geometry")
        if isinstance(geometry, QByteArray):
            window.restoreGeometry(geometry)
        window.show()
        sys.excepthook = partial(_report, window)
        window.file_dialogs.offer_recovery()
        signal.signal(signal.SIGINT, lambda *_: application.exit(130))  # the autosave stays
        pulse = QTimer(interval=200)  # Python handles signals only while it runs
        pulse.timeout.connect(lambda: None)
        pulse.start()
        status = application.exec()
        window.viewport.close()
        return status
    finally:
        pools.close()


def _skip_font_search() -> None:
    """PyVista imports pyplot, which on its first run opens every font of the system.

    The studio uses none of them. The list without them goes into a folder of the studio's own, so
    that no other program gets it.
    """
    if "MPLCONFIGDIR" not in os.environ:
        folder = platformdirs.user_cache_path("citymend", appauthor=False) / "matplotlib"
        os.environ.update(MPLCONFIGDIR=str(folder), MPL_IGNORE_SYSTEM_FONTS="1")


def _report(
    window: Window, kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    """Qt carries on after an error in a callback, so the person must be told that one happened."""
    sys.__excepthook__(kind, error, trace)
    window.session.events.noticed.emit(
        f"An internal error occurred ({kind.__name__}: {error}). Your work is autosaved."
    )


def start(pools: WorkerPools, file: Path | None) -> Window:
    """A window, not yet shown, that is opening a file."""
    session = Session(pools)
    batch.update_on_selection(session)
    measuring.measure_on_demand(session)
    if file:
        files.open_file(session, file)
    else:
        files.open_sample(session, SAMPLES[0])
    pools.interactive.submit(warm_up, "repair")
    sys.setswitchinterval(5e-4)  # so that the window soon gets its turn from a busy thread
    from citymend_studio.window import Window  # takes seconds, in which the workers get ready

    window = Window(session)
    gc.freeze()  # or each full collection would stall on the objects of Qt and VTK
    return window
