"""IFC files, whose elements are checked and repaired all together. Row 0 is the whole building."""

import pickle
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from citymend.studio_api.data import Outcome, Shape
from citymend.studio_api.runs import (
    IFC_TIME_LIMIT,
    ElementResult,
    Workers,
    remove_drafts,
    repair_ifc,
    validate_ifc,
)
from citymend_studio.state.city import STATUSES, City
from citymend_studio.state.jobs import in_thread
from citymend_studio.state.session import Activity, Change, Session


def inspect(session: Session, title: str) -> None:
    project = session.project
    _run(
        session,
        Activity(title, project.source),
        lambda workers: validate_ifc(project.source, project.options, workers),
        _take_verdicts,
    )


def mend(session: Session, title: str, target: Path | None, then: Callable[[], None]) -> None:
    """Write the repaired elements or their envelope; with no target, only show the elements."""
    project = session.project

    def work(workers: Workers) -> list[ElementResult]:
        with tempfile.TemporaryDirectory() as folder:
            return repair_ifc(
                project.source, target or Path(folder, "draft.ifc"), project.options, workers
            )

    activity = Activity(title, target or project.source, writes=target is not None)
    _run(session, activity, work, _take_repairs, then)


def _run(
    session: Session,
    activity: Activity,
    work: Callable[[Workers], list[ElementResult]],
    take: Callable[[City, list[ElementResult]], None],
    then: Callable[[], None] = lambda: None,
) -> None:
    """The job has a worker of its own, since ending that is the one way to cancel it."""

    def done(findings: list[ElementResult]) -> None:
        if session.city:
            take(session.city, findings)
            session.restudy()
            session.changed.emit(Change.ROWS)
            then()

    def end(_: object) -> None:
        workers.close()
        if activity.writes:  # the worker may have been ended while it wrote
            remove_drafts(activity.file)

    workers = Workers(1, IFC_TIME_LIMIT)
    future = in_thread(lambda _: work(workers))
    future.add_done_callback(end)
    session.start(activity, future, done)


def _take_verdicts(city: City, findings: list[ElementResult]) -> None:
    *elements, building = findings
    verdicts = [(city.index.get(each.unit.key), each.name, each.outcome) for each in elements]
    for index, name, outcome in (*verdicts, (0, building.name, _whole(findings))):
        if index is not None:
            row = city.rows[index]
            row.name = name or row.name
            row.checked("invalid" if outcome.errors else "valid", outcome)


def _whole(findings: list[ElementResult]) -> Outcome:
    """The building is drawn as its elements, so it has their errors and their worst status."""
    outcomes = [each.outcome for each in reversed(findings)]
    worst = min(outcomes, key=lambda outcome: STATUSES.index(outcome.status))
    errors = (replace(fault, polygons=()) for each in findings for fault in each.outcome.errors)
    return replace(
        outcomes[0], status=worst.status, reason=worst.reason, errors=tuple(dict.fromkeys(errors))
    )


def _take_repairs(city: City, findings: list[ElementResult]) -> None:
    elements = findings[:-1]
    if not elements:  # it was the envelope
        return
    for finding in elements:
        if finding.unit.key in city.index:
            row = city.rows[city.index[finding.unit.key]]
            row.outcome = None
            row.settle(finding.outcome)
            row.repair = pickle.dumps(finding.outcome)
    shapes = [
        each.outcome.shape if each.outcome.status == "repaired" else None for each in elements
    ]
    solids = (
        solid
        for shape, each in zip(shapes, elements, strict=True)
        for solid in (shape or each.unit.shape).as_solids()
    )
    whole = replace(_whole(findings), shape=Shape(tuple(solids)))
    city.rows[0].settle(whole)
    city.rows[0].repair = pickle.dumps(whole)
