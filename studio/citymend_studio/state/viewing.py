"""Commands that go through the queue, fly to faults and cut sections."""

import numpy as np

from citymend.studio_api.data import Floats, as_point
from citymend_studio.state.events import Changed
from citymend_studio.state.session import Session
from citymend_studio.state.view import Section


def next_in_queue(session: Session, by: int = 1) -> None:
    """Show the next or the previous unit that needs a person, round the end of the list."""
    waiting, current = session.project.waiting()[::by], session.selection.index
    if not waiting:
        session.events.noticed.emit("The queue is done: no building is waiting for a person.")
        return
    later = [i for i in waiting if current is None or (i - current) * by > 0]
    show_queued(session, (later or waiting)[0])


def show_queued(session: Session, index: int) -> None:
    session.select(index)
    own = session.replays.own
    mode = "readings" if own and own.is_ambiguous else "before-after"
    session.readings_wanted = own is None
    session.set_view(
        mode="methods" if session.view.mode == "methods" else mode, tool=None, colouring=None
    )
    session.events.queue_opened.emit()


def mark(session: Session, rows: frozenset[int]) -> None:
    """Select more rows beside the one on show, so that one fix goes to them all."""
    if rows and not session.selection.queued:
        show_queued(session, min(rows))
    session.selection.marked = rows - {session.selection.index}
    session.events.changed.emit(Changed.ROWS)


def show_faults(session: Session, group: tuple[int, ...]) -> None:
    """Mark some faults on the input, and point the camera at them."""
    if (model := session.selection.model) is None:
        return
    mode = "before-after" if session.view.mode == "before-after" else "building"
    tool = session.view.tool if session.view.stage == "input" else None
    session.set_view(
        mode=mode, stage="input", fault=group[0], fault_group=group, tool=tool, explode=0.0
    )
    faults = [session.selection.faults[i] for i in group]
    points = model.to_local([point for fault in faults for point in (fault.location, *fault.path)])
    polygons = [i for fault in faults if not fault.path for i in fault.polygons]
    around = model.mesh.take(np.unique(np.array(polygons, int)))
    session.events.pointed.emit(np.concatenate([points, around.edges[:, 0]]))


def next_change(session: Session, by: int) -> None:
    """Mark the next or the previous place that the repair changed. The camera follows."""
    if changes := session.replays.own.changes if session.replays.own else ():
        current = session.view.change
        number = (min(by, 0) if current is None else current + by) % len(changes)
        session.set_view(mode="before-after", change=number, fault=None, tool=None, explode=0.0)


def show_review_places(session: Session) -> None:
    """Point the camera at the places that make a person necessary."""
    model, outcome = session.selection.model, session.selection.outcome
    if model and outcome and outcome.places:
        session.events.pointed.emit(model.to_local(outcome.places))


def cut_upright(session: Session, toward: Floats) -> None:
    """Cut square to the building's walls, and take away the side nearest to a direction."""
    if session.selection.model is None:
        return
    x, y, _ = session.selection.model.mesh.normals.T
    # Walls at right angles agree once their angles are multiplied by four.
    main = np.angle((np.hypot(x, y) * np.exp(4j * np.arctan2(y, x))).sum()) / 4
    quarters = np.rint((np.arctan2(toward[1], toward[0]) - main) / (np.pi / 2))
    angle = main + quarters * np.pi / 2
    session.set_view(section=Section(as_point(np.array([np.cos(angle), np.sin(angle), 0.0]))))


def cut_level(session: Session) -> None:
    session.set_view(section=Section((0.0, 0.0, 1.0)))


def back_out(session: Session) -> None:
    """Leave the innermost of: a tool, a mark or a quiz, the presentation, a building's view."""
    view = session.view
    if view.tool is not None:
        session.set_view(tool=None)
    elif (view.fault, view.change, view.quiz) != (None, None, None):
        session.set_view(fault=None, change=None, quiz=None)
    elif view.presenting:
        session.set_view(presenting=False)
    elif view.mode == "city":
        session.select(None)
    elif session.city:
        session.set_view(mode="city" if len(session.city.rows) > 1 else "building")
