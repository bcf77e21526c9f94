"""Commands that open and write files."""

import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path

from citymend.studio_api.data import CitymendError, Edits, Outcome, Unit
from citymend.studio_api.files import Project, save_project
from citymend.studio_api.runs import Job, file_on_disk, run_file
from citymend_studio.state import bim, survey, viewing
from citymend_studio.state.jobs import in_thread
from citymend_studio.state.lessons import SAMPLES, Lesson, Sample
from citymend_studio.state.loading import Opened, open_path, open_project, stamp_of, warm_up
from citymend_studio.state.recovery import Leftover
from citymend_studio.state.session import Activity, Change, Session

_OPENING, _SAVING = "Opening", "Saving"


def open_file(session: Session, path: Path) -> None:
    """Open a model, a project or a report. The session stays as it is until that has worked."""

    def show(opened: Opened) -> None:
        _show(session, opened)
        session.used.emit(path.absolute())

    _read(session, path.absolute(), show)


def open_sample(session: Session, sample: Sample) -> None:
    def show(opened: Opened) -> None:
        _show(session, replace(opened, project=replace(opened.project, options=sample.options)))

    _read(session, sample.path, show)


def open_lesson(session: Session, lesson: Lesson) -> None:
    def show(opened: Opened) -> None:
        # A lesson is about validity, so the doubt that a bold result may raise is set aside.
        unit = opened.city.rows[0].unpack().unit
        project = replace(opened.project, options=lesson.options)
        project = project.with_edits(unit, Edits(decision="accept"))
        _show(session, replace(opened, project=project), lesson)

    _read(session, lesson.path, show)


def restore(session: Session, left: Leftover) -> None:
    """Go on with the work that a crash left behind. It is unsaved, as it was."""

    def show(opened: Opened) -> None:
        _show(session, replace(opened, project_path=left.origin))
        session.history.saved = None
        session.changed.emit(Change.PROJECT)
        session.jobs.watch(in_thread(lambda _: left.discard()), lambda _: None, lambda _: None)

    _read(session, left.project, show)


def save(session: Session, path: Path) -> bool:
    """Write the project. Returns whether that worked."""
    try:
        if _holds_source(session, path):
            raise CitymendError(f"{path}: that is the model itself; give the project another name")
        save_project(session.project, path)
    except CitymendError as error:
        session.failed.emit(str(error))
        return False
    session.project_path, session.history.saved = path.absolute(), session.project
    session.used.emit(session.project_path)
    session.changed.emit(Change.PROJECT)
    session.noticed.emit(f"Saved the project as {path.name}.")
    return True


def export(session: Session, path: Path) -> None:
    """Write the repaired model, by the very run that `citymend repair --edits` makes."""
    city, project = session.city, session.project
    if city is None:
        return
    if _holds_source(session, path):
        session.failed.emit(f"{path}: that is the input, which the project needs as it is")
        return
    survey.stop_repairing(session)
    if city.is_bim:
        bim.mend(
            session, _SAVING, path.absolute(), lambda: session.noticed.emit(f"Saved {path.name}.")
        )
        return
    activity = Activity(_SAVING, path, len(city.rows), writes=True)
    kept = {row.key: row.repair for row in city.rows if row.repair and row.key not in project.units}

    def work(cancelled: Callable[[], bool]) -> list[str]:
        def take(unit: Unit, outcome: Outcome) -> None:
            if cancelled():
                raise CancelledError
            if unit.key in city.index:
                survey.report(session, activity, project, city.rows[city.index[unit.key]], outcome)

        unchanged = city.stamp == stamp_of(project.source)
        known = {key: pickle.loads(packed) for key, packed in kept.items() if unchanged}
        job, workers = Job("repair", project=project), session.engine.back
        return run_file(project.source, path.absolute(), job, workers, take, known)

    def done(notes: list[str]) -> None:
        counts = city.counts()
        left = sum(counts[status] for status in ("review", "failed", "skipped"))
        rest = f"; {left:,} not repaired, and left as they were" if left else ""
        summary = f"Saved {path.name}: {counts['repaired']:,} repaired{rest}."
        session.noticed.emit("\n".join([summary, *notes[:4]]))

    session.start(activity, in_thread(work), done)


def _holds_source(session: Session, path: Path) -> bool:
    """Whether a path is the open model, or the archive that it is in."""
    try:
        return path.samefile(file_on_disk(session.project.source))
    except OSError:
        return False


def _read(session: Session, source: Path | Project, show: Callable[[Opened], None]) -> None:
    for earlier in [each for each in session.activities if each.title == _OPENING]:
        session.stop(earlier)
    if isinstance(source, Project):
        file, reading = source.source, session.engine.reader.submit(open_project, source)
    else:
        file, reading = source, session.engine.reader.submit(open_path, source)
    session.start(Activity(_OPENING, file), reading, show)


def _show(session: Session, opened: Opened, lesson: Lesson | None = None) -> None:
    session.load(opened.city, opened.project, opened.project_path, lesson)
    if opened.reported and session.waiting():
        viewing.next_in_queue(session)
    elif len(opened.city.rows) == 1:
        session.select(0)
        session.set_view(mode="building")
    elif not session.engine.warm:
        session.engine.front.submit(warm_up, SAMPLES[0].path)
    session.engine.warm = True
    survey.check_all(session)
    if opened.notes:
        session.noticed.emit("\n".join(opened.notes))
