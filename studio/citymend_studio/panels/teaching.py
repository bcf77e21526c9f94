"""The commands for lessons and for “Your turn”, and the dialogue in which a stop gets its words."""

from functools import partial

from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from citymend.studio_api.data import as_point
from citymend_studio.panels.commands import Command
from citymend_studio.panels.dialogs import open_form
from citymend_studio.panels.widgets import label
from citymend_studio.state import playing, quiz, stops
from citymend_studio.state.lessons import Viewpoint
from citymend_studio.state.session import Session
from citymend_studio.viewport.widget import Viewport


def teaching_commands(window: QWidget, s: Session, viewport: Viewport) -> dict[str, Command]:
    def contrast() -> str:
        return (s.view.mode != "runs" and s.lesson and s.lesson.contrast) or "Back to one run"

    def has_carving() -> bool:
        return s.selection.editable and not s.project.is_ifc

    def can_record() -> object:
        return has_carving() and s.replay and s.view.mode != "city" and not s.view.quiz

    def has_stop() -> bool:
        return s.view.stop is not None

    def stop(by: int, key: str, remote: str, text: str) -> Command:
        """A presenter's remote control sends the page keys."""
        return Command(
            lambda: stops.go_to(s, stops.following(s, by)),
            lambda: stops.following(s, by) is not None,
            text=text,
            keys=lambda: f"{key} {remote}" if s.view.presenting and s.has_stops else key,
        )

    write = partial(_write_stop, window, s, viewport)
    return {
        "contrast": Command(
            partial(playing.compare_lesson, s),
            lambda: s.lesson and s.lesson.contrast,
            text=contrast,
        ),
        "next-stop": stop(1, "Ctrl+Right", "PgDown", "Next stop"),
        "previous-stop": stop(-1, "Ctrl+Left", "PgUp", "Previous stop"),
        "stop-add": Command(partial(write, False), can_record),
        "stop-change": Command(partial(write, True), lambda: can_record() and has_stop()),
        "stop-remove": Command(partial(stops.remove, s), has_stop),
        "quiz": Command(partial(quiz.toggle, s), has_carving, lambda: s.view.quiz),
    } | {f"answer-{i}": _answer(s, i) for i in range(len(quiz.CAUSES))}


def _answer(s: Session, i: int) -> Command:
    """While the student has the turn, the number keys answer."""

    def offered() -> tuple[str, str]:
        return [*quiz.answers(s).items(), *[("", f"Answer {i + 1}")] * (i + 1)][i]

    return Command(
        lambda: quiz.answer(s, offered()[0]),
        lambda: offered()[0],
        text=lambda: offered()[1],
        keys=lambda: str(i + 1) * bool(s.view.quiz),
    )


def _write_stop(window: QWidget, session: Session, viewport: Viewport, anew: bool) -> None:
    lesson, model, camera = session.lesson, session.selection.model, viewport.eye
    if model is None:
        return
    title, words = QLineEdit(lesson.title if lesson else model.unit.id), QPlainTextEdit()
    title.setAccessibleName("Title of the lesson")
    words.setAccessibleName("Your words at this stop")
    words.setTabChangesFocus(True)
    words.setMinimumWidth(420)
    if anew and lesson and session.view.stop is not None:
        words.setPlainText(lesson.stops[session.view.stop].text)
    eye = Viewpoint(camera.azimuth, camera.elevation, as_point(camera.focus), camera.distance)

    def done() -> None:
        name = title.text().strip() or model.unit.id
        stops.record(session, name, words.toPlainText().strip(), eye, anew)

    note = label("The stop keeps the view, the step and the camera as they are now.", "muted")
    fields = [part for each in (title, words) for part in (label(each.accessibleName()), each)]
    open_form(window, "Change the stop" if anew else "Add a stop", done, note, *fields)
    words.setFocus()
