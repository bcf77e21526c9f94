"""Automatic camera moves: framing a new subject, and flying to a building or a fault."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QEasingCurve, QObject, QVariantAnimation

from citymend.studio_api.data import Floats
from citymend_studio.pictures.camera import Camera, Size
from citymend_studio.pictures.picture import DrawStyle
from citymend_studio.state.display_mesh import bounds_of
from citymend_studio.state.events import Changed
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
        lesson = self._session.project.lesson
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
            self._untouched = not (in_city and self._city_eye)
        if afresh and in_city:
            self.eye = self._city_eye or Camera(azimuth=-70, elevation=42)
        elif afresh:
            self.eye = (
                Camera(azimuth=lesson.azimuth, elevation=lesson.elevation) if lesson else Camera()
            )
        if afresh or another or Changed.VIEW in change:
            self.resize(size)

    def resize(self, size: Size) -> None:
        self._size = size
        self._set(self._fitted() if self._untouched and not self.flying else self.eye)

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

    def fit(self) -> None:
        """Fly to where the whole subject is in sight."""
        self.fly_to(self._fitted())
        self._untouched = True

    def fly_to_selection(self) -> None:
        """Fly over the city to the selected building."""
        city, selected = self._session.city, self._session.selection.index
        if city and selected is not None:
            self.fly_to(self.eye.framing(city.boxes[selected] + _SURROUNDINGS, self._size, 1.0))

    def point_at(self, points: Floats, whole: Floats) -> None:
        """Fly to (n, 3) points, and see them from outside the building's (2, 3) box."""
        box, extent = bounds_of(points), np.ptp(whole, axis=0)
        room = max(float(np.linalg.norm(extent)) * 0.12, 0.5)
        outward = (box.mean(axis=0) - whole.mean(axis=0)) / (extent + 1e-6)
        camera = self.eye.facing(outward) if np.abs(outward).max() > 0.1 else self.eye
        self.fly_to(camera.framing(box + np.array([[-room], [room]]), self._size, 0.85))

    def _fitted(self) -> Camera:
        city, model = self._session.city, self._session.selection.model
        if city and self._in_city:
            return self.eye.around(city.boxes.reshape(-1, 3), self._size, 0.84)
        if model is None:
            return self.eye
        points = model.mesh.edges[:, 0]
        points = points + DrawStyle(self._session.view, model.mesh.bounds).spread(points)
        return self.eye.around(points, self._size, 0.74 if self._panes == 1 else 0.7)

    def _set(self, camera: Camera) -> None:
        self.eye = camera
        self._moved()
