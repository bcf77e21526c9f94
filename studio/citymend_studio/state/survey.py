"""Checks and repairs many units in the background, with the code of the command line."""

import pickle
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import takewhile

from citymend.studio_api.data import Outcome, Unit
from citymend.studio_api.files import Project
from citymend.studio_api.runs import Action, Job, process_units
from citymend_studio.state import bim
from citymend_studio.state.city import OVERLAP, Row
from citymend_studio.state.jobs import in_thread
from citymend_studio.state.session import Activity, Change, Session
from citymend_studio.state.words import counted

CHECKING, REPAIRING, UPDATING = "Checking", "Repairing", "Updating"
_SPELL = 0.004  # seconds


def attend(session: Session) -> None:
    """From now on, finish in the background the work on a unit that a person moves on from."""
    session.changed.connect(lambda change: _catch_up(session) if Change.UNIT in change else None)


def check_all(session: Session) -> None:
    """Validate every unit, and repair those that a person has edited."""
    rows = session.city.rows if session.city else []
    if session.city and session.city.is_bim:
        bim.inspect(session, CHECKING)
        return
    _run(session, CHECKING, "validate", rows)
    _update(session, [row for row in rows if row.key in session.project.units])


def can_repair(session: Session) -> bool:
    return bool(_unrepaired(session)) and not _running(session, REPAIRING)


def repair_all(session: Session) -> None:
    """Repair each unit that is broken or not yet checked."""

    def tell() -> None:
        counts, waiting = session.city.counts() if session.city else {}, len(session.waiting())
        rest = f" {counted(waiting, 'needs', 'need')} a person: press N." if waiting else ""
        session.noticed.emit(
            f"{counted(counts.get('repaired', 0), 'unit is', 'units are')} repaired.{rest}"
        )
        if waiting:
            session.queue_opened.emit()

    if session.city and session.city.is_bim:
        bim.mend(session, REPAIRING, None, tell)
    else:
        _run(session, REPAIRING, "repair", _unrepaired(session), tell)


def cancel(session: Session) -> None:
    """Stop the job whose progress is on show. What it has done so far stays."""
    if session.activities:
        session.stop(session.activities[-1])


def follow(session: Session, before: Project) -> None:
    """Work out again the units that a change to the project bears on."""
    city, project = session.city, session.project
    if city is None:
        return
    if project.options != before.options:
        for activity in _running(session, CHECKING, REPAIRING, UPDATING):
            session.stop(activity)
        for row in city.rows:
            row.status, row.outcome, row.repair, row.queued = "checking", None, None, False
        check_all(session)
        return
    keys = before.units.keys() | project.units.keys()
    changed = [key for key in keys if before.units.get(key) != project.units.get(key)]
    for key in changed:
        city.rows[city.index[key]].outdated = True
    _catch_up(session)


def stop_repairing(session: Session) -> None:
    for activity in _running(session, REPAIRING):
        session.stop(activity)


def report(
    session: Session, activity: Activity, project: Project, row: Row, outcome: Outcome
) -> None:
    """From a job's thread, hand over an outcome that was reached under `project`."""
    automatic = outcome.shape is not None and row.key not in project.units
    packed = pickle.dumps(outcome) if automatic and not project.options.resolve_overlaps else None

    def take() -> None:
        if activity not in session.activities:
            return
        activity.done += 1
        if activity.title == CHECKING:
            broken = any(fault.code != OVERLAP for fault in outcome.errors)
            row.checked("invalid" if broken else "valid", outcome)
        elif _steering(project, row) == _steering(session.project, row):
            row.settle(outcome)
            row.repair = packed
        if row is session.row:
            session.changed.emit(Change.ROWS)

    session.jobs.post(take)


def _steering(project: Project, row: Row) -> object:
    return project.options, project.units.get(row.key)


def _catch_up(session: Session) -> None:
    """Repair the units whose edits have changed, but for the one on show, which has a study."""
    rows = session.city.rows if session.city else []
    _update(session, [row for row in rows if row.outdated and row is not session.row])


def _update(session: Session, rows: Sequence[Row]) -> None:
    for row in rows:
        row.outdated = False
    if rows:
        _run(session, UPDATING, "repair", rows)


def _unrepaired(session: Session) -> list[Row]:
    rows = session.city.rows if session.city else []
    return [row for row in rows if row.status in ("invalid", "checking")]


def _running(session: Session, *titles: str) -> list[Activity]:
    return [activity for activity in session.activities if activity.title in titles]


def _unpacked(rows: Iterable[Row]) -> Iterator[Unit]:
    """Rests as long as it has worked, so that reading ahead does not starve the window."""
    rested = time.monotonic()
    for row in rows:
        yield row.unpack().unit
        if time.monotonic() - rested > _SPELL:
            time.sleep(_SPELL)
            rested = time.monotonic()


def _run(
    session: Session,
    title: str,
    action: Action,
    rows: Sequence[Row],
    then: Callable[[], None] = lambda: None,
) -> None:
    activity, project = Activity(title, session.project.source, len(rows)), session.project
    # Overlaps are resolved when the file is written, where all the parts of a building are there.
    job = Job(
        action, project=replace(project, options=replace(project.options, resolve_overlaps=False))
    )

    def work(cancelled: Callable[[], bool]) -> None:
        units = _unpacked(takewhile(lambda _: not cancelled(), rows))
        with closing(process_units(units, job, session.engine.back)) as results:
            for row, (_, outcome) in zip(rows, results, strict=False):
                if cancelled():
                    return
                report(session, activity, project, row, outcome)

    session.start(activity, in_thread(work), lambda _: then())
