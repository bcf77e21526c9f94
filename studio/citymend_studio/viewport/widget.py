"""The 3D view: shows a session's pictures, moves the camera, and hands clicks to the tools."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QFrame, QMenu, QWidget
from pyvistaqt import QtInteractor

from citymend.studio_api.data import Floats
from citymend_studio import tools
from citymend_studio.pictures import compose
from citymend_studio.pictures.camera import Camera, Size
from citymend_studio.pictures.picture import Picture
from citymend_studio.state import explaining, playing
from citymend_studio.state.events import Changed
from citymend_studio.state.session import Session
from citymend_studio.tools import picking
from citymend_studio.tools.picking import Pick, Pointer
from citymend_studio.tools.tool import Tool
from citymend_studio.viewport.antialiasing import Antialiasing
from citymend_studio.viewport.camera_moves import CameraMoves
from citymend_studio.viewport.canvas import PANES, Canvas

_CLICK_SLOP = 4  # pixels that the pointer may move during a click
_BRUSH_STEP = 6  # pixels between the picks of a brush stroke
_DOUBLE_CLICK = 250  # milliseconds for which a click's explanation waits for a second click
_REDRAWN = Changed.UNIT | Changed.REPLAY | Changed.VIEW
_Button, _Modifier = Qt.MouseButton, Qt.KeyboardModifier


class Viewport(QtInteractor):
    """Drags steer the camera unless the tool's gesture takes them. Clicks go to the tool."""

    described = Signal(str)  # a line on the thing under the pointer
    located = Signal(object)  # the point under the pointer, in the picture's frame, or None
    read_out = Signal(str)  # what the tool in hand says of its picks
    field_wanted = Signal()  # Enter, with nothing to act on
    _resizing = False

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent, shape=(1, PANES), border=False, auto_update=False, multi_samples=0)
        self.antialiasing = Antialiasing(self, session)
        self.session = session
        self.canvas = Canvas(self)
        self.pictures: list[Picture] = compose.pictures(session)
        self.camera_moves = CameraMoves(session, self, self._aim)
        self._band = QFrame(self)
        self._band.setProperty("role", "band")
        self._band.hide()
        self._pressed: QPointF | None = None
        self._last = QPointF()
        self._dragged = False
        self._hover: tuple[int, list[Pick]] = (0, [])
        self._gathered: list[Pick] = []
        self._holder: object = None  # what the gathered picks were made with
        self._grabbed = False
        self._depth = 0
        self._clicked: int | None = None
        self._question: Callable[[], None] = lambda: None
        self.asking = QTimer(self, interval=_DOUBLE_CLICK, singleShot=True)
        self.asking.timeout.connect(lambda: self._question())
        session.events.changed.connect(lambda what: self.asking.stop() if what & _REDRAWN else None)
        self.setAcceptDrops(False)
        self.setAccessibleName("3D view")
        session.events.pointed.connect(self._point_at)
        session.events.typed.connect(self._enter)

    @property
    def pane_size(self) -> Size:
        return self.width() / len(self.pictures), self.height()

    @property
    def eye(self) -> Camera:
        return self.camera_moves.eye

    def refresh(self, change: Changed) -> None:
        session = self.session
        self.pictures = compose.pictures(session)
        if tool := tools.in_hand(session):
            tool.prepare(session, self.pictures[0])
        # Points outlast a change of the view, such as seeing through; numbers of things do not.
        holder, self._holder = self._holder, (session.selection, session.project.current, tool)
        lasting = self._picks_points() and holder == self._holder
        if change & _REDRAWN and not lasting:
            self._gathered = []
        self._hover = (0, [])
        self._draw()
        self.camera_moves.follow(change, len(self.pictures), self.pane_size)
        if Changed.UNIT in change:
            if self._shows_city() and session.selection.index != self._clicked:
                self.camera_moves.fly_to_selection()
            self._clicked = None
        shapes = Qt.CursorShape
        self.setCursor(shapes.ArrowCursor if session.view.tool is None else shapes.CrossCursor)

    def picks_at(self, position: QPointF) -> list[Pick]:
        """What lies under a position, nearest first."""
        (pane, pointer), tool = self._pointer(position), self._ready_tool()
        picture = self.pictures[pane]
        return (
            tool.pick(self.session, picture, pointer) if tool else picking.under(picture, pointer)
        )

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
        self.camera_moves.stop()
        self._pressed = self._last = event.position()
        self._dragged = False
        self._grabbed = self.session.view.gesture == "drag" and self._takes_hold(self._last)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        here, pressed = event.position(), self._pressed
        if pressed is None or event.buttons() == _Button.NoButton:
            self._depth *= (here - self._last).manhattanLength() <= _CLICK_SLOP
            self._last = here
            self._track(here)
            return
        self._dragged |= (here - pressed).manhattanLength() > _CLICK_SLOP
        if not self._dragged:
            return
        move, before, self._last = here - self._last, self._last, here
        gesture = self._gesture(event, event.buttons())
        panning = _Modifier.ShiftModifier in event.modifiers()
        if gesture == "brush":
            for share in np.linspace(0, 1, int(move.manhattanLength() / _BRUSH_STEP) + 2):
                self._gather(self.picks_at(before + move * float(share))[:1])
            self._draw()
        elif gesture == "box":
            self._band.setGeometry(QRectF(pressed, here).normalized().toRect())
            self._band.show()
            corner = (pressed.x(), pressed.y())
            self._hover = (0, picking.in_box(self.pictures[0], self._pointer(here)[1], corner))
            self._draw()
        elif gesture == "drag":
            self._gathered = self._gathered or self.picks_at(pressed)[self._depth :][:1]
            self._hover = (0, self.picks_at(here)[:1] if self._gathered else [])
            self._draw()
        elif event.buttons() == _Button.LeftButton and not panning:
            self.camera_moves.steer(self.eye.orbited(move.x(), move.y()))
        else:
            self.camera_moves.steer(self.eye.panned(move.x(), move.y(), self.pane_size))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        session, pressed, self._pressed = self.session, self._pressed, None
        self._band.hide()
        gesture = self._gesture(event, event.button())
        left = event.button() == _Button.LeftButton
        if pressed is None or (self._dragged and gesture == "one"):
            return
        if not self._dragged:
            self._track(event.position())
        pane, hovered = self._hover
        if self._shows_city():
            self._clicked = hovered[0].number if hovered else None
            session.select(self._clicked)
        elif left and (tool := self._ready_tool()):
            if gesture == "drag" and self._dragged and not hovered:
                self.cancel_gathering()
                return
            self._gather(hovered if gesture != "brush" or not self._dragged else [])
            enough = tool.is_complete(session, self._gathered)
            if not enough or _Modifier.ControlModifier in event.modifiers():
                if self._picks_points():
                    self._hover = (0, [])
                if self._gathered:
                    tool.hold(session, self._gathered)
                self._draw()
            else:
                self._commit()  # the highlight stays until the result replaces it
        elif hovered and not left:
            self._show_menu(self.pictures[pane], hovered[0], event)
        elif hovered and session.view.tool is None and (target := self.pictures[pane].target):
            self._question = partial(explaining.explain, session, target.kind, *hovered[0][:2])
            self.asking.start()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.asking.stop()
        point = self._point_under(event.position())
        if self._shows_city() and self.session.selection.index is not None:
            playing.show_mode(self.session, "building")
        elif not self.session.view.tool and point is not None:
            self.camera_moves.fly_to(replace(self.eye, focus=point))

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = event.angleDelta().y() / 120
        point = self._point_under(event.position())
        if point is None:
            origin, ray = self._pointer(event.position())[1].ray
            point = origin + ray * self.eye.distance / -(ray @ self.eye.axes[2])
        self.camera_moves.steer(self.eye.zoomed(1.18**notches, point))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            if self._gathered and self.session.view.gesture != "drag":
                self._commit()
            else:
                self.field_wanted.emit()
        elif event.key() == Qt.Key.Key_Backspace:
            del self._gathered[-1:]
            self._draw()
        else:
            event.ignore()  # VTK's own keys would quit, or turn the picture into a wireframe

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    def leaveEvent(self, event: QEvent) -> None:
        if self._hover[1] and QApplication.activePopupWidget() is None:
            self._hover = (0, [])
            self._draw()
        self.described.emit("")
        self.located.emit(None)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._resizing = True  # Qt would draw here and now, before the camera fits the new size
        super().resizeEvent(event)
        self._resizing = False
        self.camera_moves.resize(self.pane_size)

    def paintGL(self) -> None:
        if not self._resizing:
            super().paintGL()

    def _shows_city(self) -> bool:
        target = self.pictures[0].target
        return target is not None and target.kind == "unit"

    def _point_at(self, points: Floats) -> None:
        self.refresh(Changed.VIEW)  # first, or the change of view would end the flight
        self.camera_moves.point_at(points, self.pictures[0].bounds)

    def _aim(self) -> None:
        self.canvas.aim(self.eye, self.pane_size)
        self.antialiasing.changed()
        self.update()

    def _draw(self) -> None:
        shown, (pane, hovered) = list(self.pictures), self._hover
        if tool := self._ready_tool():
            picks = [*self._gathered, *hovered]
            marks = tool.preview(self.session, shown[pane], picks)
            marks |= tool.guide_layers(self.session, self._gathered)
            self.read_out.emit(tool.readout(self.session, picks))
        else:
            marks = picking.highlight(self.session, shown[pane], picking.numbers_of(hovered))
        shown[pane] = replace(shown[pane], layers=shown[pane].layers | marks)
        self.canvas.show(shown, self.session.view.colours, self.devicePixelRatioF())
        self._aim()

    def _ready_tool(self) -> Tool | None:
        """The tool in hand, if it can act on the picture."""
        tool = tools.in_hand(self.session)
        return tool if tool and tool.accepts(self.session, self.pictures[0]) else None

    def _gesture(self, event: QMouseEvent, buttons: Qt.MouseButton) -> str:
        """How a drag acts: `one` leaves it to the camera."""
        steering = event.modifiers() & (_Modifier.AltModifier | _Modifier.ShiftModifier)
        picks = self._ready_tool() and buttons == _Button.LeftButton and not steering
        gesture = self.session.view.gesture
        return gesture if picks and (gesture != "drag" or self._grabbed) else "one"

    def _pointer(self, position: QPointF) -> tuple[int, Pointer]:
        """The pane of a position, and the pointer in that pane."""
        width = self.pane_size[0]
        pane = min(max(int(position.x() // width), 0), len(self.pictures) - 1)
        pixel = (position.x() - pane * width, position.y())
        return pane, Pointer(self.eye, pixel, self.pane_size, tuple(self._gathered))

    def _point_under(self, position: QPointF) -> Floats | None:
        pane, pointer = self._pointer(position)
        _, points = self.pictures[pane].hits(*pointer.ray)
        return points[0] if len(points) else None

    def _track(self, position: QPointF) -> None:
        """Highlight and describe the thing under the pointer."""
        if self.session.playback.playing:
            return
        pane, found = self._pointer(position)[0], self.picks_at(position)
        self._depth = min(self._depth, max(len(found) - 1, 0))
        hovered, (old_pane, old) = found[self._depth : self._depth + 1], self._hover
        self._hover = (pane, hovered)
        self.located.emit(hovered[0].point if hovered else None)
        same = (pane, picking.numbers_of(hovered)) == (old_pane, picking.numbers_of(old))
        if not same or (self._picks_points() and hovered != old):
            picture = self.pictures[pane]
            is_thing = found and not hovered[0].snap
            self.described.emit(
                picking.describe(self.session, picture, hovered[0].number) if is_thing else ""
            )
            self._draw()

    def _show_menu(self, picture: Picture, pick: Pick, event: QMouseEvent) -> None:
        """Offer what each tool can do to one pick."""
        session = self.session
        if session.replays.pending or not session.takes_edits:
            return
        able = [tool for tool in tools.offered(session).values() if tool.accepts(session, picture)]
        if items := [item for tool in able for item in tool.menu_items(session, pick).items()]:
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            for text, run in items:
                menu.addAction(text).triggered.connect(lambda _=False, run=run: run())
            menu.popup(event.globalPosition().toPoint())

    def _takes_hold(self, position: QPointF) -> bool:
        """Whether a drag from a position has something to move. Any other turns the view."""
        held, self._gathered = self._gathered, []
        found = self.picks_at(position)
        self._gathered = held
        return bool(found) and (not held or held[0] in found)

    def _picks_points(self) -> bool:
        tool = self._ready_tool()
        return tool is not None and tool.picks == "point"

    def _gather(self, picks: list[Pick]) -> None:
        gathered = [*self._gathered, *picks]
        self._gathered = gathered if self._picks_points() else picking.distinct_picks(gathered)

    def _enter(self, text: str) -> None:
        """Hand a typed text to the tool."""
        try:
            if tool := tools.in_hand(self.session):
                tool.enter(self.session, text, self._gathered)
        except ValueError as advice:
            self.session.events.noticed.emit(str(advice))
        else:
            self.cancel_gathering()
            self.setFocus()

    def _commit(self) -> None:
        gathered, self._gathered, self._hover = self._gathered, [], (0, [])
        if gathered and (tool := self._ready_tool()):
            tool.apply(self.session, gathered)
