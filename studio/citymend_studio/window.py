"""The main window: lays the panels out, and keeps them in step with the session."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QMainWindow, QSplitter

import citymend_assets
from citymend_studio.panels import dialogs
from citymend_studio.panels.bars import StatusLine, Toolbar
from citymend_studio.panels.catalogue import session_commands
from citymend_studio.panels.commands import Command, Commands
from citymend_studio.panels.filing import Filing
from citymend_studio.panels.inspector import Inspector
from citymend_studio.panels.menus import fill_menus
from citymend_studio.panels.scene import Scene
from citymend_studio.panels.sidebar import Sidebar
from citymend_studio.panels.style import dress
from citymend_studio.panels.transport import StageBar, Transport
from citymend_studio.panels.widgets import Panel, column, framed
from citymend_studio.state import editing, playing
from citymend_studio.state.recovery import Autosave
from citymend_studio.state.session import Change, Session
from citymend_studio.theme import PALETTES, THEMES, Theme

_FRAME = 16  # milliseconds between the ticks of playback
_ANSWER = 150  # milliseconds for which an edit waits to be shown together with its result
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
        self.autosave = Autosave(session)
        self.scene = Scene(session)
        self.viewport = self.scene.viewport
        self.filing = Filing(self, session, self.viewport, self.settings)
        every = [*session_commands(session, self.viewport), *self.filing.commands(), *self._own()]
        self.commands = Commands(self, every, lambda: self.commands.refresh(self.theme))
        self.commands.refresh(self.theme)
        self._lay_out()
        self._panels = self.findChildren(Panel)
        self._dressed: Theme | None = None
        self._presenting = self._closing = False
        self._pending, self._ticked = ~Change(0), 0.0
        self._flusher = self._timer(0, self.flush, once=True)
        self._player = self._timer(_FRAME, self._tick)
        self._progress = self._timer(_PROGRESS, self._show_progress)
        self._counted = 0
        self._woken.connect(lambda: session.jobs.deliver(), Qt.ConnectionType.QueuedConnection)
        session.jobs.wake = self._woken.emit
        session.changed.connect(self._note)
        session.failed.connect(partial(dialogs.ask, self, "That could not be done"))
        self.viewport.described.connect(self.status.describe)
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
        change, self._pending = self._pending, Change(0)
        if not change or self._closing:
            return
        if change != Change.STEP:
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
            self.filing.open(Path(dropped[0]))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._closing:
            event.ignore()
            self.filing.guard(self.shut)

    def shut(self) -> None:
        """Close with no question. pyvistaqt crashes at exit unless its plotter is closed first."""
        if self._closing:
            return
        self._closing = True
        if not self._presenting:
            self.settings.setValue("geometry", self.saveGeometry())
        self.viewport.director.stop()
        for timer in self.findChildren(QTimer):
            timer.stop()
        self.session.jobs.wake = lambda: None
        self.session.jobs.drop_all()
        self.autosave.close()
        self.viewport.close()
        QTimer.singleShot(0, self, self.close)

    def _own(self) -> Iterator[Command]:
        session = self.session

        def find() -> None:
            self.sidebar.tabs.setCurrentWidget(self.sidebar.buildings)
            self.sidebar.buildings.search.setFocus()
            self.sidebar.buildings.search.selectAll()

        def options() -> None:
            dialogs.edit_options(
                self, session.project.options, partial(editing.set_options, session)
            )

        yield Command("find", "Find a building", "Search the list by id", find, "Ctrl+F")
        yield Command(
            "options",
            "Options…",
            "The method and the tolerances",
            options,
            "Ctrl+,",
            enabled=lambda: session.city,
        )
        yield Command(
            "keys",
            "Keys",
            "List every shortcut",
            lambda: dialogs.list_keys(self, self.menuBar()),
            "F1",
        )
        yield Command(
            "about", "About citymend", "The version and the licence", partial(dialogs.about, self)
        )
        yield Command("quit", "Quit", "Close the studio", self.close, "Ctrl+Q")

    def _lay_out(self) -> None:
        session, commands = self.session, self.commands
        self.scene.add_overlays(commands)
        fill_menus(self.menuBar(), commands, self.filing.recent)
        self.toolbar, self.status = Toolbar(session, commands), StatusLine(session, commands)
        self.sidebar, self.inspector = Sidebar(session, commands), Inspector(session, commands)
        self.stages, self.transport = StageBar(session, commands), Transport(session, commands)
        middle = column(self.stages, self.scene, self.transport, spacing=0)
        middle.setStretch(1, 1)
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

    def _note(self, change: Change) -> None:
        self._pending |= change
        edited = Change.PROJECT in change and Change.FILE not in change and self.session.thinking
        self._flusher.start(_ANSWER if edited else 0)

    def _refresh_frame(self) -> None:
        """Bring up to date what belongs to no panel."""
        session, view = self.session, self.session.view
        if self._dressed is not self.theme:
            self._dressed = self.theme
            dress(self, self.theme)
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
        name = (session.project_path or session.project.source).name
        self.setWindowTitle(f"{name}[*] \N{EN DASH} citymend" if name else "citymend[*]")
        self.setWindowModified(session.history.unsaved)
        if session.playback.playing and not self._player.isActive():
            self._ticked = time.monotonic()
            self._player.start()
        if (session.activities or session.thinking) and not self._progress.isActive():
            self._progress.start()

    def _tick(self) -> None:
        before, self._ticked = self._ticked, time.monotonic()
        playing.advance(self.session, min(self._ticked - before, 0.25))
        if not self.session.playback.playing:
            self._player.stop()

    def _show_progress(self) -> None:
        """Background jobs change rows far more often than it is worth redrawing them."""
        counted = sum(activity.done for activity in self.session.activities)
        self._note(Change.ACTIVITY | Change.ROWS if counted != self._counted else Change.ACTIVITY)
        self._counted = counted
        if not (self.session.activities or self.session.thinking):
            self._progress.stop()
