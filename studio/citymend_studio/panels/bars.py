"""The toolbar and the status line."""

from typing import get_args

import numpy as np
from PySide6.QtWidgets import QProgressBar, QSizePolicy

from citymend.studio_api.data import Point
from citymend_studio.panels.commands import Commands
from citymend_studio.panels.widgets import STRETCH, Elided, Panel, button, framed, label, row
from citymend_studio.state.events import Changed
from citymend_studio.state.names import native_keys
from citymend_studio.state.session import Session
from citymend_studio.state.view import Mode
from citymend_studio.tools import TOOLS


class Toolbar(Panel):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session, "top")
        modes = (button(commands[f"mode-{mode}"], "word") for mode in get_args(Mode))
        left = row(
            *(button(commands[name]) for name in ("open", "save", "undo", "redo")),
            STRETCH,
            spacing=2,
        )
        right = row(
            STRETCH,
            button(commands["repair-all"], "button"),
            button(commands["export"], "primary"),
            row(button(commands["present"]), button(commands["theme"]), spacing=2),
        )
        layout = row(
            left, framed(row(*modes, margins=2, spacing=2), "segments"), right, margins=(8, 3, 8, 6)
        )
        layout.setStretch(0, 1)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)


class StatusLine(Panel):
    """What is under the pointer or how to steer, and the progress of the latest job."""

    follows = Changed.ACTIVITY | Changed.VIEW

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session, "bottom")
        self.hint, self.title = Elided("small"), label(role="small")
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedWidth(160)
        self.cancel = button(commands["cancel"], "link")
        self._job = framed(row(self.title, self.bar, self.cancel, spacing=8))
        self.coordinates = label(role="small")
        self.coordinates.setToolTip("The point under the pointer, in the file's coordinates")
        layout = row(self.hint, self.coordinates, self._job, spacing=16, margins=(12, 1, 8, 0))
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.setFixedHeight(25)

    def describe(self, text: str) -> None:
        view = self.session.view
        steering = "Drag to turn · right-drag to pan · scroll to zoom"
        if view.mode == "city":
            steering += " · double-click to open"
        elif view.tool is not None:
            turn = "Drag" if view.gesture in ("one", "drag") else "Alt+drag"
            more = "Ctrl+click gathers"
            if TOOLS[view.tool].picks == "point":
                more = "Backspace takes a point back"
            steering = f"{turn} to turn · {more} · ] picks behind · Esc puts the tool down"
        elif self.session.takes_edits:
            steering += " · click to ask why · right-click to edit"
        self.hint.setText(text or native_keys(steering))

    def locate(self, point: Point | None) -> None:
        """Show a point of the picture as the file writes it, to a centimetre."""
        session, words = self.session, ""
        model, in_city = session.selection.model, session.view.mode == "city"
        if point and session.city and (in_city or not session.view.explode):
            frame = model.unit.frame if model and not in_city else session.city.frame
            places = np.ceil(np.log10(np.linalg.norm(frame.axes, axis=1) * 99)).clip(0).astype(int)
            values = zip(frame.to_file(np.array(point)), places, strict=True)
            words = ",  ".join(f"{value:z.{decimals}f}" for value, decimals in values)
        self.coordinates.setText(words)

    def refresh(self, change: Changed) -> None:
        session = self.session
        if Changed.VIEW in change:
            self.describe("")
            self.locate(None)
        self._job.setVisible(bool(session.activities.running))
        if session.activities.running:
            job = session.activities.running[-1]
            count = f" {job.done:,} of {job.total:,}" if job.total else "…"
            once = "Compiling the engine, this one time · " * session.pools.compiling
            self.title.setText(f"{once}{job.title}{count}")
            self.bar.setUpdatesEnabled(False)  # or it would repaint the window there and then
            self.bar.setRange(0, job.total)
            self.bar.setValue(job.done)
            self.bar.setUpdatesEnabled(True)
