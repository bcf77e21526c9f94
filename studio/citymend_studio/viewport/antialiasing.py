"""Antialiasing. In software it trebles a frame's time, so there it waits until nothing moves."""

from functools import cache
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtGui import QOffscreenSurface, QOpenGLContext, QSurfaceFormat

from citymend_studio.state.session import Session

if TYPE_CHECKING:
    from pyvistaqt import QtInteractor

_GL_RENDERER = 0x1F01
_IDLE = 250  # milliseconds without a redraw
_MOST_TRIANGLES = 10_000  # with more, the smooth frame would be a stall


class Antialiasing:
    def __init__(self, view: "QtInteractor", session: Session) -> None:
        self._view, self._session = view, session
        self.timer = QTimer(view, interval=_IDLE, singleShot=True)
        self.timer.timeout.connect(self._draw_smooth)
        view.GetRenderWindow().SetMultiSamples(0 if _in_software() else 8)

    def changed(self) -> None:
        """Switch multisampling off for the redraw that is coming, if OpenGL runs in software."""
        if _in_software():
            self._view.GetRenderWindow().SetMultiSamples(0)
            self.timer.start()

    def _draw_smooth(self) -> None:
        session, window = self._session, self._view.GetRenderWindow()
        if window is None:  # the view was closed while the timer ran
            return
        shown = session.city if session.view.mode == "city" else session.selection.model
        if session.activities.running or session.playback.playing:
            self.timer.start()
        elif shown and len(shown.mesh.corners) <= _MOST_TRIANGLES:
            window.SetMultiSamples(4)
            self._view.update()


@cache
def renderer_name() -> str | None:
    """What OpenGL draws with; None if there is no OpenGL 3.2, which VTK needs."""
    wanted, surface, context = QSurfaceFormat(), QOffscreenSurface(), QOpenGLContext()
    wanted.setRenderableType(QSurfaceFormat.RenderableType.OpenGL)
    wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    wanted.setVersion(3, 2)
    surface.setFormat(wanted)
    context.setFormat(wanted)
    surface.create()
    if not (context.create() and context.makeCurrent(surface)):
        return None
    name = str(context.functions().glGetString(_GL_RENDERER))
    context.doneCurrent()
    version = context.format().majorVersion(), context.format().minorVersion()
    return name if version >= (3, 2) else None


def _in_software() -> bool:
    name = (renderer_name() or "").lower()
    return any(word in name for word in ("llvmpipe", "softpipe", "software"))
