"""IFC files, whose elements are checked and repaired all together. Row 0 is the whole building."""

import pickle
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from citymend.batch.bim.findings import Finding
from citymend.batch.bim.run import TIME_LIMIT, inspect_ifc, mend_ifc
from citymend.batch.run import remove_drafts
from citymend.batch.workers import Workers
from citymend.model.shape import Shape
from citymend_studio.state.city import City
from citymend_studio.state.jobs import in_thread
from citymend_studio.state.session import Activity, Change, Session


def inspect(session: Session, title: str) -> None:
    project = session.project
    _run(
        session,
        Activity(title, project.source),
        lambda workers: inspect_ifc(project.source, project.options, workers),
        _take_verdicts,
    )


def mend(session: Session, title: str, target: Path | None, then: Callable[[], None]) -> None:
    """Write the repaired elements or their envelope; with no target, only show the elements."""
    project = session.project

    def work(workers: Workers) -> list[Finding]:
        with tempfile.TemporaryDirectory() as folder:
            return mend_ifc(
                project.source, target or Path(folder, "draft.ifc"), project.options, workers
            )

    activity = Activity(title, target or project.source, writes=target is not None)
    _run(session, activity, work, _take_repairs, then)


def _run(
    session: Session,
    activity: Activity,
    work: Callable[[Workers], list[Finding]],
    take: Callable[[City, list[Finding]], None],
    then: Callable[[], None] = lambda: None,
) -> None:
    """The job has a worker of its own, since ending that is the one way to cancel it."""

    def done(findings: list[Finding]) -> None:
        if session.city:
            take(session.city, findings)
            session.restudy()
            session.changed.emit(Change.ROWS)
            then()

    def end(_: object) -> None:
        workers.close()
        if activity.writes:  # the worker may have been ended while it wrote
            remove_drafts(activity.file)

    workers = Workers(1, TIME_LIMIT)
    future = in_thread(lambda _: work(workers))
    future.add_done_callback(end)
    session.start(activity, future, done)


def _take_verdicts(city: City, findings: list[Finding]) -> None:
    for finding in findings:
        index = 0 if finding is findings[-1] else city.index.get(finding.unit.key)
        if index is not None:
            city.rows[index].name = finding.name or city.rows[index].name
            city.rows[index].checked(
                "invalid" if finding.outcome.errors else "valid", finding.outcome
            )


def _take_repairs(city: City, findings: list[Finding]) -> None:
    *elements, building = findings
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
    whole = replace(building.outcome, shape=Shape(tuple(solids)))
    city.rows[0].settle(whole)
    city.rows[0].repair = pickle.dumps(whole)
