"""Checks and repairs an IFC file, all its elements together. Row 0 is the whole building.

The envelope has a row of its own, which is the one that takes edits.
"""

import pickle
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from citymend.studio_api.data import Frame, Outcome, Shape
from citymend.studio_api.runs import (
    IFC_TIME_LIMIT,
    ElementResult,
    Job,
    Workers,
    remove_drafts,
    run_ifc,
)
from citymend_studio.state import ifc_tasks
from citymend_studio.state.activities import Activity
from citymend_studio.state.city import ENVELOPE_ROW, STATUSES, CityModel
from citymend_studio.state.events import Changed
from citymend_studio.state.jobs import in_thread
from citymend_studio.state.session import Session


def validate(session: Session, title: str) -> None:
    project = session.project.current
    work = partial(run_ifc, project.source, None, Job("validate", project=project))
    _run(session, Activity(title, project.source), work, _take_verdicts)
    check_envelope(session)


def check_envelope(session: Session) -> None:
    """Give the envelope's row its status, unless the project has changed by then."""
    project, row = session.project.current, session.project.rows[ENVELOPE_ROW]

    def take(outcome: Outcome) -> None:
        if session.project.current is project:
            row.take_repair(outcome)
            session.events.changed.emit(Changed.ROWS)

    future = session.pools.batch.submit(ifc_tasks.envelope_outcome, project, Frame())
    session.jobs.watch(future, take, lambda error: take(Outcome("failed", reason=str(error))))


def repair(session: Session, title: str, target: Path | None, then: Callable[[], None]) -> None:
    """Write the repaired elements or their envelope; with no target, only show the elements."""
    project = session.project.current

    def work(workers: Workers) -> list[ElementResult]:
        with tempfile.TemporaryDirectory() as folder:
            output = target or Path(folder, "draft.ifc")
            return run_ifc(project.source, output, Job("repair", project=project), workers)

    activity = Activity(title, target or project.source, writes=target is not None)
    _run(session, activity, work, _take_repairs, then)


def _run(
    session: Session,
    activity: Activity,
    work: Callable[[Workers], list[ElementResult]],
    take: Callable[[CityModel, list[ElementResult]], None],
    then: Callable[[], None] = lambda: None,
) -> None:
    """Run a job on a worker of its own, since ending the worker is the one way to cancel it."""

    def done(results: list[ElementResult]) -> None:
        if session.city:
            take(session.city, results)
            held = [each.outcome.reason for each in results if activity.writes and not each.number]
            session.repair_again()
            session.events.changed.emit(Changed.ROWS)
            then()
            if reasons := "\n".join(filter(None, held)):
                session.events.noticed.emit(f"Saved {activity.file.name}, but:\n{reasons}")

    def end(_: object) -> None:
        workers.close()
        if activity.writes:  # the worker may have been ended while it wrote
            remove_drafts(activity.file)

    workers = Workers(1, IFC_TIME_LIMIT)
    future = in_thread(lambda _: work(workers))
    future.add_done_callback(end)
    session.activities.start(activity, future, done)


def _take_verdicts(city: CityModel, results: list[ElementResult]) -> None:
    *elements, building = results
    verdicts = [(city.index.get(each.unit.key), each.name, each.outcome) for each in elements]
    for index, name, outcome in (*verdicts, (0, building.name, _building_outcome(results))):
        if index is not None:
            row = city.rows[index]
            row.name = name or row.name
            row.take_verdict("invalid" if outcome.errors else "valid", outcome)


def _building_outcome(results: list[ElementResult]) -> Outcome:
    """The outcome of the whole building: its elements' errors, and their worst status."""
    outcomes = [each.outcome for each in reversed(results)]
    worst = min(outcomes, key=lambda outcome: STATUSES.index(outcome.status))
    errors = (replace(fault, polygons=()) for each in results for fault in each.outcome.errors)
    return replace(
        outcomes[0], status=worst.status, reason=worst.reason, errors=tuple(dict.fromkeys(errors))
    )


def _take_repairs(city: CityModel, results: list[ElementResult]) -> None:
    elements = [result for result in results if result.number]
    if not elements:  # they are envelopes
        return
    solids: list[Any] = []
    for element in elements:
        outcome, unit = element.outcome, element.unit
        repaired = outcome.shape if outcome.status == "repaired" else None
        solids += (repaired or unit.shape).as_solids()
        if unit.key in city.index:
            row = city.rows[city.index[unit.key]]
            row.outcome, row.repair = None, pickle.dumps(outcome)
            row.take_repair(outcome)
    whole = replace(_building_outcome(results), shape=Shape(tuple(solids)))
    city.rows[0].take_repair(whole)
    city.rows[0].repair = pickle.dumps(whole)
