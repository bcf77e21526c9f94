"""Automatic camera moves: framing a new subject, turning to its damage, and flying to a place."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QEasingCurve, QObject, QVariantAnimation

from citymend.studio_api.data import Floats
from citymend_studio.pictures.camera import Camera, Size
from citymend_studio.pictures.picture import DrawStyle
from citymend_studio.state import quiz
from citymend_studio.state.display_mesh import bounds_of
from citymend_studio.state.events import Changed
from citymend_studio.state.lessons import Viewpoint
from citymend_studio.state.session import Session

_FLIGHT = 450  # milliseconds
_SURROUNDINGS = np.array([[-45, -45, 0], [45, 45, 0]])  # metres shown around a building in the city


class CameraMoves(QObject):
    """Owns the camera, and calls `moved` whenever it changes.

    Until a person moves it, the camera keeps its subject in the frame. The city keeps its own
    camera while a building is on show.
    """

    def __init__(self, session: Session, parent: QObject, moved: Callable[[], None]) -> None:
        super().__init__(parent)
        self.eye = Camera()
        self._session, self._moved = session, moved
        self._size: Size = (1, 1)
        self._panes, self._in_city, self._untouched = 1, False, True
        self._turned = False
        self._subjects: tuple[int | None, ...] = (None, None, None)
        self._city_eye: Camera | None = None
        self._route = (self.eye, self.eye)
        self._flight = QVariantAnimation(self, startValue=0.0, endValue=1.0, duration=_FLIGHT)
        self._flight.setEasingCurve(QEasingCurve.Type.InOutCubic)
        self._flight.valueChanged.connect(
            lambda share: self._set(self._route[0].toward(self._route[1], share))
        )

    @property
    def flying(self) -> bool:
        return self._flight.state() == QVariantAnimation.State.Running

    def follow(self, change: Changed, panes: int, size: Size) -> None:
        """Frame the session's subject, if it is a new one or has changed in size."""
        lesson = self._session.lesson
        in_city, was_in_city = self._session.view.mode == "city", self._in_city
        if Changed.FILE in change:
            self._city_eye = None
        elif was_in_city:
            self._city_eye = self._route[1] if self.flying else self.eye
        afresh = Changed.FILE in change or in_city != was_in_city
        another = panes != self._panes or (Changed.UNIT in change and not in_city)
        self._panes, self._in_city, self._size = panes, in_city, size
        if afresh or another:
            self.stop()
            if Changed.UNIT in change and self._turned and self._untouched:
                self.eye = Camera()  # that direction was chosen for another building
            self._untouched = not (in_city and self._city_eye)
        if afresh or Changed.UNIT in change:
            self._turned, self._subjects = False, (None, None, None)
        if afresh and in_city:
            self.eye = self._city_eye or Camera(azimuth=-70, elevation=42)
        elif afresh:
            self.eye = self._from(lesson.eye) if lesson else Camera()
        if not in_city:
            self._turn_to_damage()
        if afresh or another or Changed.VIEW in change:
            self.resize(size)
        self._fly_to_new_subject()

    def resize(self, size: Size) -> None:
        self._size = size
        if self._untouched and self.flying:
            self._route = self._route[0], self._fitted(self._route[1])
        self._set(self._fitted(self.eye) if self._untouched and not self.flying else self.eye)

    def steer(self, camera: Camera) -> None:
        """Set the camera for a person's drag or scroll."""
        self.stop()
        self._untouched = False
        self._set(camera)

    def fly_to(self, camera: Camera) -> None:
        self.stop()
        self._route, self._untouched = (self.eye, camera), False
        self._flight.start()

    def stop(self) -> None:
        self._flight.stop()

    def fit(self, side: Camera | None = None) -> None:
        """Fly to where the whole subject is in sight, from this side or from another."""
        self.fly_to(self._fitted(side or self.eye))
        self._untouched = True

    def fly_to_selection(self) -> None:
        """Fly over the city to the selected building."""
        city, selected = self._session.city, self._session.selection.index
        if city and selected is not None:
            self.fly_to(self.eye.framing(city.boxes[selected] + _SURROUNDINGS, self._size, 1.0))

    def point_at(self, points: Floats, whole: Floats) -> None:
        """Fly to (n, 3) points, and see them from outside the building's (2, 3) box."""
        box = bounds_of(points)
        outward = (box.mean(axis=0) - whole.mean(axis=0)) / (np.ptp(whole, axis=0) + 1e-6)
        side = self.eye.facing(outward) if np.abs(outward).max() > 0.1 else self.eye
        self._close_in(side, box, whole)

    def _close_in(self, side: Camera, box: Floats, whole: Floats) -> None:
        room = max(float(np.linalg.norm(np.ptp(whole, axis=0))) * 0.12, 0.5)
        camera = side.framing(box + np.array([[-room], [room]]), self._size, 0.85)
        spread_out = (np.ptp(box, axis=0) > np.ptp(whole, axis=0) / 2).all()
        self.fly_to(self._fitted(side) if spread_out else camera)

    def _turn_to_damage(self) -> None:
        """Once for each building, as soon as its repair is known, unless a person is at work."""
        session = self._session
        if session.replays.own and not self._turned:
            self._turned = True
            is_free = self._untouched and not (session.lesson or session.view.tool)
            if is_free and session.view.turns_to_damage:
                self.stop()
                self.eye = self.eye.showing(session.replays.own.exposure)

    def _fly_to_new_subject(self) -> None:
        """Fly to the lesson's stop, the changed place or the question that has just come up."""
        session, view, replay = self._session, self._session.view, self._session.replay
        model = session.selection.model
        asked = view.quiz.number if view.quiz and replay else None
        (stop, change, question), self._subjects = self._subjects, (view.stop, view.change, asked)
        if session.lesson and view.stop not in (stop, None):
            eye = session.lesson.stops[view.stop or 0].eye
            self.fit(self._from(eye)) if eye.focus is None else self.fly_to(self._from(eye))
        elif replay and model and view.change not in (change, None):
            place = replay.changes[view.change or 0]
            self._close_in(self.eye.showing(place.exposure), place.mesh.bounds, model.mesh.bounds)
        elif replay and model and asked not in (question, None, len(replay.questions)):
            outward, box = quiz.open_side(replay, session.playback.position)
            self._close_in(self.eye.facing(outward), box, model.mesh.bounds)

    @staticmethod
    def _from(eye: Viewpoint) -> Camera:
        return Camera(np.array(eye.focus or (0, 0, 0)), eye.distance, eye.azimuth, eye.elevation)

    def _fitted(self, side: Camera) -> Camera:
        city, model = self._session.city, self._session.selection.model
        if city and self._in_city:
            return side.around(city.boxes.reshape(-1, 3), self._size, 0.84)
        if model is None:
            return side
        points = model.mesh.edges[:, 0]
        points = points + DrawStyle(self._session.view, model.mesh.bounds).spread(points)
        return side.around(points, self._size, 0.74 if self._panes == 1 else 0.7)

    def _set(self, camera: Camera) -> None:
        self.eye = camera
        self._moved()
