"""Commands that choose the unit on show, and how it is looked at."""

import numpy as np

from citymend.studio_api.data import Floats, as_point
from citymend_studio.state.session import Session
from citymend_studio.state.view import Section


def next_in_queue(session: Session, by: int = 1) -> None:
    """Show the next or the previous unit that needs a person, round the end of the list."""
    waiting, current = session.waiting()[::by], session.selected
    if not waiting:
        session.noticed.emit("The queue is done: no building is waiting for a person.")
        return
    later = [i for i in waiting if current is None or (i - current) * by > 0]
    show_queued(session, (later or waiting)[0])


def show_queued(session: Session, index: int) -> None:
    session.select(index)
    mode = "methods" if session.view.mode == "methods" else "before-after"
    session.set_view(mode=mode, tool="select", colouring=None)
    session.queue_opened.emit()


def show_fault(session: Session, index: int) -> None:
    """Mark a fault on the input, and point the camera at it."""
    if session.model is None:
        return
    fault, model = session.faults[index], session.model
    mode = "before-after" if session.view.mode == "before-after" else "building"
    tool = session.view.tool if session.view.tool in ("ignore", "close") else "select"
    session.set_view(mode=mode, stage="input", fault=index, tool=tool, explode=0.0)
    points = model.unit.frame.to_local(np.array([fault.location, *fault.path]))
    if not fault.path:
        around = model.mesh.take(np.array(fault.polygons, int))
        points = np.concatenate([points, around.edges[:, 0]])
    session.pointed.emit(points)


def show_doubt(session: Session) -> None:
    """Point the camera at the places that make a person necessary."""
    if session.model and session.outcome and session.outcome.places:
        session.pointed.emit(session.model.unit.frame.to_local(np.array(session.outcome.places)))


def cut_upright(session: Session, toward: Floats) -> None:
    """Cut square to the building's walls, and take away the side nearest to a direction."""
    if session.model is None:
        return
    x, y, _ = session.model.mesh.normals.T
    # Walls at right angles agree once their angles are multiplied by four.
    main = np.angle((np.hypot(x, y) * np.exp(4j * np.arctan2(y, x))).sum()) / 4
    quarters = np.rint((np.arctan2(toward[1], toward[0]) - main) / (np.pi / 2))
    angle = main + quarters * np.pi / 2
    session.set_view(section=Section(as_point(np.array([np.cos(angle), np.sin(angle), 0.0]))))


def cut_level(session: Session) -> None:
    session.set_view(section=Section((0.0, 0.0, 1.0)))


def back_out(session: Session) -> None:
    """Undo the innermost of: a tool, a marked fault, the presentation, a building's view."""
    view = session.view
    if view.tool != "select":
        session.set_view(tool="select")
    elif view.fault is not None:
        session.set_view(fault=None)
    elif view.presenting:
        session.set_view(presenting=False)
    elif view.mode == "city":
        session.select(None)
    elif session.city:
        session.set_view(mode="city" if len(session.city.rows) > 1 else "building")
