"""Measures the open file in the background, by the same run that `citymend measure` makes."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from citymend.studio_api.data import CitymendError, Outcome, Unit
from citymend.studio_api.runs import (
    Job,
    MeasuredUnit,
    MeasureTable,
    Measuring,
    for_units_alone,
    plan_reading,
)
from citymend_studio.state.activities import Activity
from citymend_studio.state.events import Changed
from citymend_studio.state.jobs import in_thread
from citymend_studio.state.measures import COLUMN_OF, SHARED_WALLS
from citymend_studio.state.project import repair_settings
from citymend_studio.state.session import Session

MEASURING, _EXPORTING = "Measuring", "Exporting"


def can_measure(session: Session) -> bool:
    return session.city is not None and not (session.city.is_ifc or session.city.is_lesson)


def toggle(session: Session) -> None:
    """Open the measures in the inspector, and colour the shared walls; or close them."""
    measures, view = session.project.measures, session.view
    measures.shown = not measures.shown
    if measures.shown and measures.project != session.project.current:
        measures.asked = None  # it may have been cancelled
    if view.mode != "city" and (measures.shown or view.colouring == SHARED_WALLS):
        session.set_view(colouring=SHARED_WALLS if measures.shown else None)
    session.events.changed.emit(Changed.VIEW)


def measure_on_demand(session: Session) -> None:
    """Measure the file whenever its measures are on show, and are not those of the project."""

    def check(_: Changed) -> None:
        measures, colouring = session.project.measures, session.view.colouring
        wanted = measures.shown or colouring == SHARED_WALLS or colouring in COLUMN_OF
        if wanted and can_measure(session) and measures.asked != session.project.current:
            _measure(session)

    session.events.changed.connect(check)


def export(session: Session, path: Path, surfaces: bool = False) -> None:
    """Write the table, as CSV or as a GeoPackage."""
    try:
        table = MeasureTable(path.absolute(), surfaces)
    except CitymendError as error:
        session.events.failed.emit(str(error))
        return

    def done(notes: list[str]) -> None:
        session.events.noticed.emit("\n".join([f"Exported {path.name}.", *notes[:4]]))

    activity = Activity(_EXPORTING, path, len(session.project.rows), writes=True)
    _run(session, activity, table, lambda result: done(result[1]))


def _measure(session: Session) -> None:
    measures, project = session.project.measures, session.project.current
    measures.asked = project
    session.activities.stop(*session.activities.titled(MEASURING))

    def done(result: tuple[list[MeasuredUnit], list[str]]) -> None:
        units = {(unit.keys["id"], unit.keys["lod"]): unit for unit in result[0]}
        measures.project, measures.rows = project, {key: u.row() for key, u in units.items()}
        measures.patches = {key: u.patches for key, u in units.items() if u.patches is not None}
        session.events.changed.emit(Changed.ROWS | Changed.VIEW)

    _run(session, Activity(MEASURING, project.source, len(session.project.rows)), None, done)


def _run(
    session: Session, activity: Activity, table: MeasureTable | None, done: Callable[[Any], None]
) -> None:
    """`done` gets the measured units, unless they went into a table, and the run's notes."""
    project, outcomes = session.project.current, session.project.measures.outcomes
    if table is None:  # the studio shows the parts, and the polygons, as they are
        project = replace(project, options=for_units_alone(project.options))
    job, workers = Job("repair", project=project, measures=True), session.pools.batch

    def known(unit: Unit) -> Outcome | None:
        before, outcome = outcomes.get(unit.key, (None, None))
        return outcome if before == repair_settings(project, unit.key) else None

    def work(cancelled: Callable[[], bool]) -> tuple[list[MeasuredUnit], list[str]]:
        def take(unit: Unit, outcome: Outcome) -> None:
            if cancelled():
                raise CancelledError
            outcomes[unit.key] = repair_settings(project, unit.key), outcome
            activity.done += 1

        def units() -> Iterator[MeasuredUnit]:
            for unit in measuring.units(workers, patches=table is None):
                if cancelled():
                    raise CancelledError
                yield unit

        notes: list[str] = []
        wants = (table.draws, table.surfaces) if table else ()
        with closing(Measuring(job, notes.append, *wants)) as measuring:
            measuring.add_files(plan_reading([project.source]), workers, take, known)
            if table:
                table.write(units(), measuring.frames.target)
            return [] if table else list(units()), notes

    session.activities.start(activity, in_thread(work), done)
