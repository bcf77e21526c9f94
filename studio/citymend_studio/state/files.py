"""Commands that open and write files."""

import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import partial
from pathlib import Path

from citymend.studio_api.data import CitymendError, Edits, Outcome, Unit
from citymend.studio_api.files import Project, save_project
from citymend.studio_api.runs import Job, file_on_disk, run_file
from citymend_studio.state import batch, ifc, lesson_file, viewing
from citymend_studio.state.activities import Activity
from citymend_studio.state.autosave import UnsavedWork
from citymend_studio.state.city import Attributes
from citymend_studio.state.events import Changed
from citymend_studio.state.history import History
from citymend_studio.state.jobs import in_thread
from citymend_studio.state.lessons import SAMPLES, Lesson, Sample
from citymend_studio.state.loading import (
    OpenedFile,
    attribute_texts,
    open_path,
    open_project,
    rehearse_repair,
    stamp_of,
)
from citymend_studio.state.project import OpenProject
from citymend_studio.state.session import Session

_OPENING, _SAVING = "Opening", "Saving"
READING_ATTRIBUTES = "Reading the attributes"


def open_file(session: Session, path: Path) -> None:
    """Open a model, project, report or lesson. The session stays as it is until that has worked."""

    def show(opened: OpenedFile) -> None:
        _show(session, opened)
        session.events.used.emit(path.absolute())

    _read(session, path.absolute(), show)


def open_sample(session: Session, sample: Sample) -> None:
    def show(opened: OpenedFile) -> None:
        _show(session, replace(opened, project=replace(opened.project, options=sample.options)))

    _read(session, sample.path, show)


def open_lesson(session: Session, lesson: Lesson) -> None:
    def show(opened: OpenedFile) -> None:
        # A lesson is about validity, so its result is accepted even if it would need a review.
        unit = opened.city.rows[0].unpack().unit
        project = replace(opened.project, options=lesson.options)
        project = project.with_edits(unit, Edits(decision="accept"))
        opened.city.rows[0].lesson = lesson
        _show(session, replace(opened, project=project))

    _read(session, lesson.path, show)


def restore(session: Session, left: UnsavedWork) -> None:
    """Go on with the work that a crash left behind. It is unsaved, as it was."""

    def show(opened: OpenedFile) -> None:
        _show(session, replace(opened, project_path=left.origin))
        session.project.history.saved = None
        session.events.changed.emit(Changed.PROJECT)
        session.jobs.watch(in_thread(lambda _: left.discard()), lambda _: None, lambda _: None)

    _read(session, left.project, show)


def save(session: Session, path: Path) -> bool:
    """Write the project. Returns whether that worked."""
    try:
        if _holds_source(session, path):
            raise CitymendError(f"{path}: that is the model itself; give the project another name")
        save_project(session.project.with_solids(), path)
    except CitymendError as error:
        session.events.failed.emit(str(error))
        return False
    session.project.path, session.project.history.saved = path.absolute(), session.project.current
    session.project.saved_early = session.replays.pending or bool(
        session.activities.titled(batch.UPDATING)
    )
    session.events.used.emit(session.project.path)
    session.events.changed.emit(Changed.PROJECT)
    session.events.noticed.emit(f"Saved the project as {path.name}.")
    return True


def save_lesson(session: Session, path: Path) -> bool:
    """Write the selected unit with its options, edits and lesson. Returns whether that worked."""
    row, model, (options, edits) = (
        session.selection.row,
        session.selection.model,
        session.selection.steering,
    )
    if not (row and row.lesson and model and session.city):
        return False
    try:
        if _holds_source(session, path) and not session.city.is_lesson:
            raise CitymendError(f"{path}: that is the model itself; give the lesson another name")
        lesson = replace(row.lesson, name="", options=options)
        lesson_file.save_lesson(path, lesson, model.unit, edits)
    except CitymendError as error:
        session.events.failed.emit(str(error))
        return False
    row.lesson_unsaved = False
    if session.city.is_lesson:  # the edits are in the lesson, and no project is needed
        session.project.history.saved = session.project.current
    session.events.used.emit(path.absolute())
    session.events.changed.emit(Changed.PROJECT)
    session.events.noticed.emit(f"Saved the lesson as {path.name}.")
    return True


def read_attributes(session: Session) -> None:
    """Read the file's attributes in the background, unless that is done or under way."""
    city, project = session.city, session.project.current
    if city is None or city.attributes is not None:
        return

    def take(attributes: Attributes) -> None:
        city.attributes = attributes
        session.events.changed.emit(Changed.ROWS)

    city.attributes = {}  # so that a reading that fails or is cancelled is not tried again
    reading = session.pools.files.submit(attribute_texts, project)
    session.activities.start(Activity(READING_ATTRIBUTES, project.source), reading, take)


def export(session: Session, path: Path) -> None:
    """Write the repaired model, by the same run that `citymend repair --edits` makes."""
    city, project = session.city, session.project.current
    if city is None:
        return
    if _holds_source(session, path):
        session.events.failed.emit(f"{path}: that is the input, which the project needs as it is")
        return
    session.activities.stop(*session.activities.titled(batch.REPAIRING))
    if city.is_ifc:
        announce = partial(session.events.noticed.emit, f"Saved {path.name}.")
        ifc.repair(session, _SAVING, path.absolute(), announce)
        return
    activity = Activity(_SAVING, path, len(city.rows), writes=True)
    job = Job("repair", project=session.project.with_solids())
    kept = {row.key: row.repair for row in city.rows if row.repair and row.key not in project.units}

    def work(cancelled: Callable[[], bool]) -> list[str]:
        def take(unit: Unit, outcome: Outcome) -> None:
            if cancelled():
                raise CancelledError
            if unit.key in city.index:
                row = city.rows[city.index[unit.key]]
                batch.post_outcome(session, activity, project, row, outcome)

        unchanged = city.stamp == stamp_of(project.source)
        known = {key: pickle.loads(packed) for key, packed in kept.items() if unchanged}
        return run_file(project.source, path.absolute(), job, session.pools.batch, take, known)

    def done(notes: list[str]) -> None:
        counts = city.counts()
        left = sum(counts[status] for status in ("review", "failed", "skipped"))
        rest = f"; {left:,} not repaired, and left as they were" if left else ""
        summary = f"Saved {path.name}: {counts['repaired']:,} repaired{rest}."
        session.events.noticed.emit("\n".join([summary, *notes[:4]]))

    session.activities.start(activity, in_thread(work), done)


def _holds_source(session: Session, path: Path) -> bool:
    """Whether a path is the open model, or the archive that it is in."""
    try:
        return path.samefile(file_on_disk(session.project.current.source))
    except OSError:
        return False


def _read(session: Session, source: Path | Project, show: Callable[[OpenedFile], None]) -> None:
    session.activities.stop(*session.activities.titled(_OPENING))
    if isinstance(source, Project):
        file, reading = source.source, session.pools.files.submit(open_project, source)
    else:
        file, reading = source, session.pools.files.submit(open_path, source)
    session.activities.start(Activity(_OPENING, file), reading, show)


def _show(session: Session, opened: OpenedFile) -> None:
    session.load(OpenProject(opened.city, History(opened.project), opened.project_path))
    if opened.reported and session.project.waiting():
        viewing.next_in_queue(session)
    elif len(opened.city.rows) == 1:
        session.select(0)
        session.set_view(mode="building")
    elif not session.pools.warm:
        session.pools.interactive.submit(rehearse_repair, SAMPLES[0].path)
    session.pools.warm = True
    batch.check_all(session)
    if opened.notes:
        session.events.noticed.emit("\n".join(opened.notes))
