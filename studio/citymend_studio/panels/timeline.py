"""The timeline: a slider with a mark for each step that preserved or postponed."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QSizePolicy

from citymend_studio.panels.widgets import Panel
from citymend_studio.state import playing
from citymend_studio.state.events import Changed
from citymend_studio.state.session import Session

_INSET = 8  # pixels that the timeline leaves for its handle at each end
_MARKS = {"preserved": "preserved", "postponed": "candidate"}


class Timeline(Panel):
    follows = Changed.STEP | Changed.REPLAY | Changed.VIEW

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._marks: QPixmap | None = None
        self.setMinimumSize(120, 28)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName("Timeline")
        self.setToolTip(
            "Drag through the steps. Marks show where a tetrahedron was kept or put off"
        )

    def x_of(self, position: float) -> float:
        share = position / max(self.session.playback.length, 1)
        return _INSET + (self.width() - 2 * _INSET) * share

    def refresh(self, change: Changed) -> None:
        if change != Changed.STEP:
            self._marks = None
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        share = (event.position().x() - _INSET) / (self.width() - 2 * _INSET)
        playing.seek(self.session, round(share * self.session.playback.length))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._marks is None or self._marks.deviceIndependentSize().toSize() != self.size():
            self._marks = self._draw_marks()
        x, middle = self.x_of(self.session.playback.position), self.height() / 2
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.drawPixmap(0, 0, self._marks)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(self.theme["accent" if self.isEnabled() else "disabled"]))
            painter.drawRoundedRect(QRectF(_INSET, middle - 2, x - _INSET, 4), 2, 2)
            painter.drawEllipse(QPointF(x, middle), 7, 7)

    def _draw_marks(self) -> QPixmap:
        theme, middle, replay = self.theme, self.height() / 2, self.session.replay
        pixmap = QPixmap(self.size() * self.devicePixelRatioF())
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        pixmap.fill(Qt.GlobalColor.transparent)
        steps = enumerate(replay.steps if replay else ())
        marks = {
            (round(self.x_of(i)), "text" if step.reason == "override" else _MARKS[step.action])
            for i, step in steps
            if step.reason == "override" or step.action in _MARKS
        }
        with QPainter(pixmap) as painter:
            painter.fillRect(
                QRectF(_INSET, middle - 2, self.width() - 2 * _INSET, 4), QColor(theme["border"])
            )
            for x, colour in sorted(marks):
                top = middle - 12 if colour == "text" else middle + 5
                painter.fillRect(QRectF(x - 1, top, 2, 7), QColor(theme[colour]))
        return pixmap
