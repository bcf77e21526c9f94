"""Starts the studio."""

import gc
import os
import signal
import sys
from pathlib import Path

from PySide6.QtCore import QByteArray, QTimer
from PySide6.QtWidgets import QApplication

from citymend_studio.state import files, survey
from citymend_studio.state.jobs import Engine
from citymend_studio.state.lessons import SAMPLES
from citymend_studio.state.session import Session
from citymend_studio.window import Window

__all__ = ["main"]


def main(file: Path | None = None) -> int:
    """Show the studio on a model, a project or a report, or else on the sample house."""
    if sys.platform == "linux" and os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "xcb")  # VTK is not reliable on Wayland
    application = QApplication.instance() or QApplication(["citymend"])
    QApplication.setStyle("Fusion")
    engine = Engine()
    try:
        window = start(engine, file)
        geometry = window.settings.value("geometry")
        if isinstance(geometry, QByteArray):
            window.restoreGeometry(geometry)
        window.show()
        window.filing.offer_recovery()
        signal.signal(signal.SIGINT, lambda *_: application.exit(130))  # the autosave stays
        pulse = QTimer(interval=200)  # Python handles signals only while it runs
        pulse.timeout.connect(lambda: None)
        pulse.start()
        status = application.exec()
        window.viewport.close()
        return status
    finally:
        engine.close()


def start(engine: Engine, file: Path | None) -> Window:
    """A window, not yet shown, that is opening a file."""
    session = Session(engine)
    survey.attend(session)
    files.open_file(session, file or SAMPLES[0].path)
    window = Window(session)
    gc.freeze()  # or each full collection would stall on the objects of Qt and VTK
    return window
