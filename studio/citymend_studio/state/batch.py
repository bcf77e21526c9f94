"""Checks and repairs many units in the background, with the code of the command line."""

import pickle
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import takewhile

from citymend.studio_api.data import Outcome, Unit
from citymend.studio_api.files import Project
from citymend.studio_api.runs import Action, Job, for_units_alone, process_units
from citymend_studio.state import ifc
from citymend_studio.state.activities import Activity
from citymend_studio.state.city import PARTS_OVERLAP, UnitRow
from citymend_studio.state.events import Changed
from citymend_studio.state.jobs import in_thread
from citymend_studio.state.names import counted
from citymend_studio.state.project import repair_settings
from citymend_studio.state.session import Session

CHECKING, REPAIRING, UPDATING = "Checking", "Repairing", "Updating"
_WORK_SLICE = 0.004  # seconds that the thread which unpacks units works, and then sleeps


def update_on_selection(session: Session) -> None:
    """Whenever the selection moves on from an edited unit, repair that one in the background."""
    session.events.changed.connect(
        lambda change: _repair_outdated(session) if Changed.UNIT in change else None
    )


def check_all(session: Session) -> None:
    """Validate every unit, and repair those that a person has edited."""
    rows = session.project.rows
    if session.project.is_ifc:
        ifc.validate(session, CHECKING)
        return
    _run(session, CHECKING, "validate", rows)
    _update(session, [row for row in rows if row.key in session.project.current.units])


def can_repair(session: Session) -> bool:
    return bool(_unrepaired(session)) and not session.activities.titled(REPAIRING)


def repair_all(session: Session) -> None:
    """Repair each unit that is broken or not yet checked, and each valid one that may change."""

    def announce() -> None:
        repaired = sum(row.status == "repaired" for row in session.project.rows)
        waiting = len(session.project.waiting())
        rest = f" {counted(waiting, 'needs', 'need')} a person: press N." if waiting else ""
        session.events.noticed.emit(f"{counted(repaired, 'unit is', 'units are')} repaired.{rest}")
        if waiting:
            session.events.queue_opened.emit()

    if session.project.is_ifc:
        ifc.repair(session, REPAIRING, None, announce)
    else:
        _run(session, REPAIRING, "repair", _unrepaired(session), announce)


def cancel(session: Session) -> None:
    """Stop the job whose progress is on show. What it has done so far stays."""
    session.activities.stop(*session.activities.running[-1:])


def update_after(session: Session, before: Project) -> None:
    """Check or repair again the units that a change to the project affects."""
    city, project = session.city, session.project.current
    if city is None:
        return
    if project.options != before.options:
        session.activities.stop(*session.activities.titled(CHECKING, REPAIRING, UPDATING))
        for row in city.rows:
            row.status, row.outcome, row.repair, row.queued = "checking", None, None, False
        check_all(session)
        return
    for key in before.units.keys() | project.units.keys():
        if before.units.get(key) != project.units.get(key):
            city.rows[city.index[key]].outdated = True
    _repair_outdated(session)


def post_outcome(
    session: Session, activity: Activity, project: Project, row: UnitRow, outcome: Outcome
) -> None:
    """From a job's thread, hand over an outcome that was reached under `project`."""
    automatic = outcome.shape is not None and row.key not in project.units
    packed = (
        pickle.dumps(outcome)
        if automatic and project.options == for_units_alone(project.options)
        else None
    )

    def take() -> None:
        if activity not in session.activities.running:
            return
        activity.done += 1
        if activity.title == CHECKING:
            broken = any(fault.code != PARTS_OVERLAP for fault in outcome.errors)
            row.take_verdict("invalid" if broken else "valid", outcome)
        elif repair_settings(project, row.key) == repair_settings(session.project.current, row.key):
            row.take_repair(outcome)
            row.repair = packed
            if activity.title == UPDATING and not project.options.merge_parts:
                session.project.keep_solid(project, row, outcome)
        if row is session.selection.row:
            session.events.changed.emit(Changed.ROWS)

    session.jobs.post(take)


def _repair_outdated(session: Session) -> None:
    """Repair the units whose edits have changed, but for the selected one, which `Replays` has."""
    rows = session.project.rows
    _update(session, [row for row in rows if row.outdated and row is not session.selection.row])


def _update(session: Session, rows: Sequence[UnitRow]) -> None:
    for row in rows:
        row.outdated = False
    if rows and session.project.is_ifc:
        ifc.check_envelope(session)
    elif rows:
        _run(session, UPDATING, "repair", rows)


def _unrepaired(session: Session) -> list[UnitRow]:
    relabels = bool(session.project.rows) and session.project.current.options.labels != "keep"
    return [
        row
        for row in session.project.rows
        if row.status in ("invalid", "checking")
        or (row.status == "valid" and not row.has_run and (relabels or row.is_borderline))
    ]


def _unpacked(rows: Iterable[UnitRow], siblings: bool) -> Iterator[Unit]:
    """The rows' units. It sleeps half of the time, so that the window's thread gets its turns."""
    rested = time.monotonic()
    for row in rows:
        yield row.unpack(siblings).unit
        if time.monotonic() - rested > _WORK_SLICE:
            time.sleep(_WORK_SLICE)
            rested = time.monotonic()


def _run(
    session: Session,
    title: str,
    action: Action,
    rows: Sequence[UnitRow],
    then: Callable[[], None] = lambda: None,
) -> None:
    project = session.project.current
    activity = Activity(title, project.source, len(rows))
    # Whole buildings are reshaped when the file is written, where all their parts are there.
    options = for_units_alone(project.options)
    job = Job(action, project=replace(project, options=options))

    def work(cancelled: Callable[[], bool]) -> None:
        units = _unpacked(takewhile(lambda _: not cancelled(), rows), action == "repair")
        with closing(process_units(units, job, session.pools.batch)) as results:
            for row, (_, outcome) in zip(rows, results, strict=False):
                if cancelled():
                    return
                post_outcome(session, activity, project, row, outcome)

    session.activities.start(activity, in_thread(work), lambda _: then())
