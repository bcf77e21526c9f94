"""The main window: lays the panels out, and keeps them in step with the session."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QMainWindow, QSplitter

import citymend_assets
from citymend_studio.panels import dialogs
from citymend_studio.panels.bars import StatusLine, Toolbar
from citymend_studio.panels.commands import Command, Commands
from citymend_studio.panels.file_dialogs import FileDialogs
from citymend_studio.panels.inspector import Inspector
from citymend_studio.panels.playback_bar import LabellerBar, PlaybackBar, StageBar
from citymend_studio.panels.scene import ViewportPanel
from citymend_studio.panels.session_commands import session_commands
from citymend_studio.panels.sidebar import Sidebar
from citymend_studio.panels.style import apply_theme
from citymend_studio.panels.teaching import teaching_commands
from citymend_studio.panels.widgets import Panel, column, framed
from citymend_studio.state import editing, playing
from citymend_studio.state.autosave import Autosave
from citymend_studio.state.events import Changed
from citymend_studio.state.session import Session
from citymend_studio.theme import PALETTES, THEMES, Theme

_FRAME = 16  # milliseconds between the ticks of playback
_EDIT_DELAY = 150  # milliseconds for which an edit waits to be shown together with its result
_PROGRESS = 600  # milliseconds between the refreshes that a background job causes


class Window(QMainWindow):
    _woken = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.settings = QSettings("citymend", "studio")
        for name, known in (("theme", THEMES), ("palette", PALETTES)):
            if (chosen := self.settings.value(name)) in known:
                session.set_view(**{name: chosen})
        session.set_view(turns_to_damage=self.settings.value("turns_to_damage", True, bool))
        self.autosave = Autosave(session)
        self.scene = ViewportPanel(session)
        self.viewport = self.scene.viewport
        self.file_dialogs = FileDialogs(self, session, self.viewport, self.settings)
        commands = self.file_dialogs.commands() | session_commands(session, self.viewport)
        commands |= teaching_commands(self, session, self.viewport)
        self.commands = Commands(self, commands | self._window_commands())
        self.commands.refresh(self.theme)
        self._lay_out()
        self._panels = self.findChildren(Panel)
        self._applied: Theme | None = None
        self._presenting = self._closing = False
        self._pending, self._ticked = ~Changed(0), 0.0
        self._flusher = self._timer(0, self.flush, once=True)
        self._player = self._timer(_FRAME, self._tick)
        self._progress = self._timer(_PROGRESS, self._show_progress)
        self._counted = 0
        self._woken.connect(lambda: session.jobs.deliver(), Qt.ConnectionType.QueuedConnection)
        session.jobs.wake = self._woken.emit
        session.events.changed.connect(self._schedule)
        session.events.failed.connect(partial(dialogs.ask, self, "That could not be done"))
        self.viewport.described.connect(self.status.describe)
        self.viewport.located.connect(self.status.locate)
        self.setWindowIcon(QIcon(str(citymend_assets.path("themes/icon.svg"))))
        self.setAcceptDrops(True)
        self.resize(1280, 720)
        self.flush()
        self._woken.emit()
        self.viewport.setFocus()

    @property
    def theme(self) -> Theme:
        return self.session.view.colours

    def flush(self) -> None:
        """Show all that has changed since the last time, with one redraw."""
        change, self._pending = self._pending, Changed(0)
        if not change or self._closing:
            return
        if change != Changed.STEP:
            self._refresh_frame()
        for panel in self._panels:
            if panel.follows & change:
                panel.refresh(change)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        dropped = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        if dropped:
            self.file_dialogs.open(Path(dropped[0]))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._closing:
            event.ignore()
            self.file_dialogs.confirm_then(self.shut_down)

    def shut_down(self) -> None:
        """Close without asking. pyvistaqt crashes at exit unless its plotter is closed first."""
        if self._closing:
            return
        self._closing = True
        self.settings.setValue("turns_to_damage", self.session.view.turns_to_damage)
        if not self._presenting:
            self.settings.setValue("geometry", self.saveGeometry())
        self.viewport.camera_moves.stop()
        for timer in self.findChildren(QTimer):
            timer.stop()
        self.session.jobs.wake = lambda: None
        self.session.jobs.drop_all()
        self.autosave.close()
        self.viewport.close()
        QTimer.singleShot(0, self, self.close)

    def _window_commands(self) -> dict[str, Command]:
        session = self.session

        def find() -> None:
            self.sidebar.tabs.setCurrentWidget(self.sidebar.buildings)
            self.sidebar.buildings.search.setFocus()
            self.sidebar.buildings.search.selectAll()

        def options() -> None:
            done = partial(editing.set_options, session)
            dialogs.edit_options(self, session.project.current.options, done)

        return {
            "find": Command(find),
            "options": Command(options, lambda: session.city),
            "keys": Command(partial(dialogs.list_keys, self, self.menuBar())),
            "about": Command(partial(dialogs.about, self)),
            "quit": Command(self.close),
        }

    def _lay_out(self) -> None:
        session, commands = self.session, self.commands
        self.scene.add_overlays(commands)
        self.toolbar, self.status = Toolbar(session, commands), StatusLine(session, commands)
        self.sidebar, self.inspector = Sidebar(session, commands), Inspector(session, commands)
        self.stages, self.playback_bar = StageBar(session, commands), PlaybackBar(session, commands)
        self.labeller_bar = LabellerBar(session, commands)
        middle = column(self.stages, self.labeller_bar, self.scene, self.playback_bar, spacing=0)
        middle.setStretch(2, 1)
        splitter = QSplitter(handleWidth=1, childrenCollapsible=False)
        for part in (self.sidebar, framed(middle), self.inspector):
            splitter.addWidget(part)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([264, 712, 302])
        self.setCentralWidget(framed(column(self.toolbar, splitter, self.status, spacing=0)))

    def _timer(self, interval: int, call: Callable[[], None], once: bool = False) -> QTimer:
        timer = QTimer(self, interval=interval, singleShot=once)
        timer.timeout.connect(call)
        return timer

    def _schedule(self, change: Changed) -> None:
        self._pending |= change
        edited = change & (Changed.PROJECT | Changed.FILE) == Changed.PROJECT
        self._flusher.start(_EDIT_DELAY if edited and self.session.replays.pending else 0)

    def _refresh_frame(self) -> None:
        """Bring up to date what belongs to no panel."""
        session, view = self.session, self.session.view
        if self._applied is not self.theme:
            self._applied = self.theme
            apply_theme(self, self.theme)
            self.settings.setValue("theme", view.theme)
            self.settings.setValue("palette", view.palette)
        if self._presenting != view.presenting:
            self._presenting = view.presenting
            for part in (self.menuBar(), self.toolbar, self.sidebar, self.inspector, self.status):
                part.setVisible(not view.presenting)
            full, state = Qt.WindowState.WindowFullScreen, self.windowState()
            self.setWindowState(state | full if view.presenting else state & ~full)
            self.viewport.setFocus()
        self.commands.refresh(self.theme)
        name = (session.project.path or session.project.current.source).name
        self.setWindowTitle(f"{name}[*] \N{EN DASH} citymend" if name else "citymend[*]")
        self.setWindowModified(session.project.history.unsaved)
        if session.playback.playing and not self._player.isActive():
            self._ticked = time.monotonic()
            self._player.start()
        if self._is_busy() and not self._progress.isActive():
            self._progress.start()

    def _is_busy(self) -> bool:
        return bool(self.session.activities.running) or self.session.replays.pending

    def _tick(self) -> None:
        before, self._ticked = self._ticked, time.monotonic()
        playing.advance(self.session, min(self._ticked - before, 0.25))
        if not self.session.playback.playing:
            self._player.stop()

    def _show_progress(self) -> None:
        """Background jobs change rows far more often than it is worth redrawing them."""
        counted = sum(activity.done for activity in self.session.activities.running)
        rows = Changed.ROWS if counted != self._counted else Changed(0)
        self._schedule(Changed.ACTIVITY | rows)
        self._counted = counted
        if not self._is_busy():
            self._progress.stop()
