"""The lessons with stops, a teacher's own lesson file, and “Your turn”."""

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QPlainTextEdit

from citymend.formats.opening import open_document
from citymend.model import labels
from citymend.model.edits import Edits
from citymend.model.errors import CitymendError
from citymend.model.options import CONSTRAINTS, Options
from citymend_studio.state import editing, files, measuring, quiz, stops
from citymend_studio.state.lesson_file import LessonDocument, save_lesson
from citymend_studio.state.lessons import Lesson, Stop, Viewpoint, lessons
from tests.studio.driver import LEFT, PLAIN
from tests.studio.test_window import clipped

WORDS = "<b>Look</b> at the red one & ask why."
# What the words of each lesson say of its result.
CLAIMS = {
    "validation": lambda r: {f.code for f in r.result.outcome.errors} == {102, 203, 302, 307},
    "decomposition": lambda r: (
        r.result.outcome.labeller == "carving" and "dropped" in r.result.fates
    ),
    "local-repair": lambda r: (
        r.result.outcome.method == "local"
        and [c.role for c in r.changes] == ["added", "dropped", "sheet", "reshaped"]
    ),
    "graph-cut": lambda r: (
        r.result.outcome.labeller == "graph-cut" and r.rejected.result.volume > r.result.volume + 1
    ),
    "kinetic": lambda r: r.kinetic and set(r.result.roles) == {"kept", "added"},
    "semantics": lambda r: (
        sorted(
            label
            for label, role in zip(r.result.labels, r.result.roles, strict=True)
            if role == "added"
        )
        == [labels.GROUND, labels.OUTER_CEILING, labels.ROOF, labels.ROOF, labels.WALL]
    ),
}


@pytest.mark.parametrize("lesson", [each for each in lessons() if each.stops], ids=lambda x: x.name)
def test_a_lesson_shows_each_stop_and_tells_the_truth(lesson, opened, house):
    session = opened(house)
    files.open_lesson(session, lesson)
    session.jobs.wait()
    assert CLAIMS[lesson.name](session.replay)
    assert session.replay.result.volume == pytest.approx(lesson.volume, abs=0.05)
    assert f"{lesson.volume:g} m³" in lesson.stops[-1].text
    for stop in lesson.stops:
        stops.go_to(session, stops.following(session, 1))
        assert (session.view.mode, session.view.stage) == (stop.mode, stop.stage)
        assert bool(session.view.marked_faults) == (stop.error is not None)
        assert session.replay.is_rejected == stop.rejected_carving
    assert stops.following(session, 1) is None


def add_stop(driver, words):
    driver.press("Ctrl+K")
    driver.dialog().findChild(QPlainTextEdit).setPlainText(words)
    driver.dialog().accept()
    driver.wait_idle()


def test_a_teachers_lesson_opens_elsewhere_with_its_stops(studio, house, tmp_path):
    driver, path = studio(house), tmp_path / "mine.citylesson"
    driver.press("4", "Right", "Right", "Right")
    driver.drag(driver.viewport, QPoint(300, 300), QPoint(420, 330))
    add_stop(driver, WORDS)
    eye, steps = driver.viewport.eye.eye, driver.session.replay.steps
    driver.press("Ctrl+3")
    add_stop(driver, "The end.")
    driver.press("Ctrl+Q")
    assert "not in a lesson file" in driver.answer("Cancel")
    driver.press("Ctrl+L")
    driver.name_file(tmp_path / "mine")
    house.unlink()

    pupil = studio(path)
    session, advice = pupil.session, pupil.window.inspector.advice
    assert session.replay.steps == steps
    pupil.choose(pupil.window.playback_bar.speed, "100")
    pupil.press("Space")
    pupil.until(lambda: not session.playback.playing)
    pupil.wait_idle()
    assert (session.playback.position, advice.text.text()) == (3, WORDS)
    assert advice.text.textFormat() == Qt.TextFormat.PlainText
    assert np.allclose(pupil.viewport.eye.eye, eye) and not list(clipped(pupil.window))
    pupil.click_command("next-stop")
    assert (session.view.mode, advice.text.text()) == ("before-after", "The end.")

    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(str(path))])
    driver.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, dropped, LEFT, PLAIN))
    driver.wait_idle()
    assert driver.session.city.path == path and len(driver.session.lesson.stops) == 2


def test_a_stop_finds_its_tetrahedron_when_the_steps_have_changed(opened, house):
    session = opened(house)
    session.set_view(stage="carving")
    session.playback.seek(20)
    stops.record(session, "Title", "Words", Viewpoint())
    cell = session.replay.steps[20].cells[0]
    editing.set_options(session, Options(order=("volume:desc",)))
    session.jobs.wait()
    stops.go_to(session, 0)
    assert cell in session.replay.steps[session.playback.position].cells


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version":1', '"version":2', "has version 2"),
        ("citymend-lesson", "other", "not a citymend lesson"),
        ('"building":{', '"building":', "or a damaged one"),
        ('"building":', '"house":', "it has no building"),
        ('"stage":"input"', '"stage":"end"', "'end' is not one of"),
        ('"text":"Words"', '"text":7', "expected str"),
        ('"distance":40.0', '"distance":0', "camera"),
        ('"off":[]', '"off":["t9"]', "no constraint"),
        ('"moved":[]', '"moved":[{}]', "'from' is missing"),
        ('"axes":[[1.0', '"axes":[[0.0', "axes"),
    ],
)
def test_a_bad_lesson_file_says_what_is_wrong(old, new, words, tmp_path, house):
    path, unit = tmp_path / "bad.citylesson", next(open_document(house).units())
    save_lesson(path, Lesson("Title", stops=(Stop("Words"),)), unit, Edits())
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
    with pytest.raises(CitymendError, match=rf"bad\.citylesson: .*{words}"):
        LessonDocument(path)


def test_a_lesson_file_is_not_read_as_a_city_model(opened, house, tmp_path):
    path, unit = tmp_path / "mine.citylesson", next(open_document(house).units())
    save_lesson(path, Lesson("Installations"), unit, Edits())
    session, notices = opened(house), []
    session.events.noticed.connect(notices.append)
    files.open_file(session, path)
    session.jobs.wait()
    assert session.lesson and not notices and not measuring.can_measure(session)


def test_a_student_takes_turns_and_gets_a_score(studio):
    driver = studio()
    session, bar = driver.session, driver.window.playback_bar
    driver.window.setUpdatesEnabled(False)  # drawing the flights is most of the time
    width = driver.viewport.width()
    driver.click_command("quiz")
    questions, points = session.replay.questions, 0
    assert len({session.replay.reasons[i] for i in questions}) > 2
    for number, position in enumerate(questions):
        step = session.replay.steps[position]
        assert session.playback.position == position and step.sentence != bar.sentence.text()
        assert not driver.window.commands["forward"].isEnabled()
        if (step.action == "carved") == (number > 0):  # the first answer is wrong on purpose
            driver.press("1", wait=False)
        else:
            driver.press("2", wait=False)
            assert not list(clipped(driver.window)) and driver.viewport.width() == width
            cause = quiz.CAUSES.index(step.reason) if number else 0
            driver.press(str(cause + 1), wait=False)
        assert bar.heading.text().startswith("Right" if number else "Wrong")
        assert bar.sentence.text().startswith(step.sentence)
        points += (1 + (step.action == "preserved")) * (number > 0)
        driver.press("1", wait=False)
    assert bar.heading.text().startswith(f"Your score: {points} of ")
    driver.press("Esc")
    assert bar.timeline.isVisible() and not session.project.history.index


@pytest.mark.parametrize("method", ["auto", "shrinkwrap", "kinetic"])
def test_the_questions_are_on_a_carving_whatever_made_the_result(method, opened, district):
    session = opened(district, "corner-shed")
    editing.choose_method(session, method)
    quiz.toggle(session)
    session.jobs.wait()
    replay = session.replay
    assert replay.carving is not None and session.replays.own.carving is None
    assert {replay.reasons[i] for i in replay.questions} & set(CONSTRAINTS)
    assert list(quiz.answers(session)) == ["carved", "preserved"]

    session.select(session.city.index["lone-wall", "2"])
    quiz.toggle(session)
    session.jobs.wait()
    assert "no step to decide" in quiz.prompt(session.view.quiz, session.replay)[1]


def test_the_constraint_that_a_step_names_is_the_first_of_those_that_hold(opened, house):
    replay = opened(house).replay
    named = {
        i: step.reason for i, step in enumerate(replay.steps) if step.reason in ("t1", "g1", "g3")
    }
    assert named == {i: held[0] for i, held in replay.holding.items() if held}
    assert any(len(held) > 1 for held in replay.holding.values())
