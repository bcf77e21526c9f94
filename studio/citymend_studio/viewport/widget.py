"""The 3D view: shows a session's pictures, moves the camera, and hands clicks to the tools."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QFrame, QMenu, QWidget
from pyvistaqt import QtInteractor

from citymend.studio_api.data import Floats
from citymend_studio.state import playing
from citymend_studio.state.session import Change, Session
from citymend_studio.viewport import compose, tools
from citymend_studio.viewport.camera import Camera, Size
from citymend_studio.viewport.canvas import PANES, Canvas
from citymend_studio.viewport.director import Director
from citymend_studio.viewport.picture import Picture
from citymend_studio.viewport.smoothing import Smoothing

_SLOP = 4  # pixels that the pointer may move during a click
_Button, _Modifier = Qt.MouseButton, Qt.KeyboardModifier


class Viewport(QtInteractor):
    """Drags steer the camera unless a brush or a box is in hand. Clicks go to the tool."""

    described = Signal(str)  # a line on the thing under the pointer
    _resizing = False

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent, shape=(1, PANES), border=False, auto_update=False, multi_samples=0)
        self.smoothing = Smoothing(self, session)
        self.session = session
        self.canvas = Canvas(self)
        self.pictures: list[Picture] = compose.pictures(session)
        self.director = Director(session, self, self._aim)
        self._band = QFrame(self)
        self._band.setProperty("role", "band")
        self._band.hide()
        self._pressed: QPointF | None = None
        self._last = QPointF()
        self._dragged = False
        self._hover: tuple[int, list[int]] = (0, [])
        self._gathered: list[int] = []
        self._depth = 0
        self._clicked: int | None = None
        self.setAcceptDrops(False)
        self.setAccessibleName("3D view")
        session.pointed.connect(self._point_at)

    @property
    def pane_size(self) -> Size:
        return self.width() / len(self.pictures), self.height()

    @property
    def eye(self) -> Camera:
        return self.director.eye

    def refresh(self, change: Change) -> None:
        session = self.session
        self.pictures = compose.pictures(session)
        if change & (Change.UNIT | Change.STUDY | Change.VIEW):
            self._gathered = []
        self._hover = (0, [])
        self._draw()
        self.director.follow(change, len(self.pictures), self.pane_size)
        if Change.UNIT in change:
            if self._shows_city() and session.selected != self._clicked:
                self.director.visit()
            self._clicked = None
        shapes = Qt.CursorShape
        self.setCursor(shapes.ArrowCursor if session.view.tool == "select" else shapes.CrossCursor)

    def pick_deeper(self, by: int) -> None:
        """Go on to the next thing behind, or before, the one under the pointer."""
        self._depth = max(self._depth + by, 0)
        self._track(self._last)

    def cancel_gathering(self) -> bool:
        """Forget what has been gathered with Ctrl. Returns whether there was anything."""
        gathered, self._gathered = self._gathered, []
        self._draw()
        return bool(gathered)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.director.stop()
        self._pressed = self._last = event.position()
        self._dragged = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        here, pressed = event.position(), self._pressed
        if pressed is None or event.buttons() == _Button.NoButton:
            self._depth *= (here - self._last).manhattanLength() <= _SLOP
            self._last = here
            self._track(here)
            return
        self._dragged |= (here - pressed).manhattanLength() > _SLOP
        if not self._dragged:
            return
        move, before, self._last = here - self._last, self._last, here
        reach = self._reach(event, event.buttons())
        if reach == "brush":
            for share in np.linspace(0, 1, int(move.manhattanLength() / 6) + 2):
                self._gather(self._under(before + move * float(share))[1][:1])
            self._draw()
        elif reach == "box":
            self._band.setGeometry(QRectF(pressed, here).normalized().toRect())
            self._band.show()
            corners = ((pressed.x(), pressed.y()), (here.x(), here.y()))
            self._hover = (0, tools.boxed(self.pictures[0], self.eye, corners, self.pane_size))
            self._draw()
        elif (
            event.buttons() == _Button.LeftButton
            and _Modifier.ShiftModifier not in event.modifiers()
        ):
            self.director.steer(self.eye.orbited(move.x(), move.y()))
        else:
            self.director.steer(self.eye.panned(move.x(), move.y(), self.pane_size))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        session, pressed, self._pressed = self.session, self._pressed, None
        self._band.hide()
        reach = self._reach(event, event.button())
        left = event.button() == _Button.LeftButton
        if pressed is None or (self._dragged and reach == "one"):
            return
        if not self._dragged:
            self._track(event.position())
        pane, hovered = self._hover
        if self._shows_city():
            self._clicked = hovered[0] if hovered else None
            session.select(self._clicked)
        elif left and tools.is_armed(session, self.pictures[0]):
            self._gather(hovered if reach != "brush" or not self._dragged else [])
            if _Modifier.ControlModifier in event.modifiers():
                self._draw()
            else:
                self._commit()  # the highlight stays until the result replaces it
        elif hovered and (not left or session.view.stage in ("carving", "cells", "labels")):
            self._offer(tools.offers(session, self.pictures[pane], hovered[0]), event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._shows_city() and self.session.selected is not None:
            playing.show_mode(self.session, "building")
        elif (
            self.session.view.tool == "select"
            and (point := self._point_under(event.position())) is not None
        ):
            self.director.glide(replace(self.eye, focus=point))

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = event.angleDelta().y() / 120
        point = self._point_under(event.position())
        if point is None:
            ray = self.eye.ray(*self._locate(event.position())[1], self.pane_size)
            point = self.eye.eye + ray * self.eye.distance / -(ray @ self.eye.axes[2])
        self.director.steer(self.eye.zoomed(1.18**notches, point))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._commit()
        else:
            event.ignore()  # VTK's own keys would quit, or turn the picture into a wireframe

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    def leaveEvent(self, event: QEvent) -> None:
        if self._hover[1] and QApplication.activePopupWidget() is None:
            self._hover = (0, [])
            self._draw()
        self.described.emit("")

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._resizing = True  # Qt would draw here and now, before the camera fits the new size
        super().resizeEvent(event)
        self._resizing = False
        self.director.resize(self.pane_size)

    def paintGL(self) -> None:
        if not self._resizing:
            super().paintGL()

    def _shows_city(self) -> bool:
        target = self.pictures[0].target
        return target is not None and target.kind == "unit"

    def _point_at(self, points: Floats) -> None:
        self.refresh(Change.VIEW)  # first, or the change of view would end the flight
        self.director.point_at(points, self.pictures[0].bounds)

    def _aim(self) -> None:
        self.canvas.aim(self.eye, self.pane_size)
        self.smoothing.changed()
        self.update()

    def _draw(self) -> None:
        shown, (pane, hovered) = list(self.pictures), self._hover
        marks = tools.highlight(self.session, shown[pane], [*self._gathered, *hovered])
        shown[pane] = replace(shown[pane], layers=shown[pane].layers | marks)
        self.canvas.show(shown, self.session.view.colours, self.devicePixelRatioF())
        self._aim()

    def _reach(self, event: QMouseEvent, buttons: Qt.MouseButton) -> str:
        """How a drag acts: `one` leaves it to the camera."""
        steering = event.modifiers() & (_Modifier.AltModifier | _Modifier.ShiftModifier)
        armed = tools.is_armed(self.session, self.pictures[0])
        return (
            self.session.view.reach
            if armed and buttons == _Button.LeftButton and not steering
            else "one"
        )

    def _locate(self, position: QPointF) -> tuple[int, tools.Pixel]:
        """The pane of a position, and the position in it."""
        width = self.pane_size[0]
        pane = min(max(int(position.x() // width), 0), len(self.pictures) - 1)
        return pane, (position.x() - pane * width, position.y())

    def _under(self, position: QPointF) -> tuple[int, list[int]]:
        pane, pixel = self._locate(position)
        return pane, tools.under(self.session, self.pictures[pane], self.eye, pixel, self.pane_size)

    def _point_under(self, position: QPointF) -> Floats | None:
        pane, pixel = self._locate(position)
        _, points = self.pictures[pane].hits(self.eye.eye, self.eye.ray(*pixel, self.pane_size))
        return points[0] if len(points) else None

    def _track(self, position: QPointF) -> None:
        """Highlight and describe the thing under the pointer."""
        if self.session.playback.playing:
            return
        pane, found = self._under(position)
        self._depth = min(self._depth, max(len(found) - 1, 0))
        hover = (pane, found[self._depth : self._depth + 1])
        if hover != self._hover:
            self._hover = hover
            self.described.emit(
                tools.describe(self.session, self.pictures[pane], hover[1][0]) if found else ""
            )
            self._draw()

    def _offer(self, offers: tools.Offers, event: QMouseEvent) -> None:
        if offers:
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            for text, run in offers.items():
                menu.addAction(text).triggered.connect(lambda _=False, run=run: run())
            menu.popup(event.globalPosition().toPoint())

    def _gather(self, numbers: list[int]) -> None:
        self._gathered = list(dict.fromkeys([*self._gathered, *numbers]))

    def _commit(self) -> None:
        gathered, self._gathered, self._hover = self._gathered, [], (0, [])
        tools.apply(self.session, gathered)
