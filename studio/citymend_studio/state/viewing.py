"""Commands that change how the unit on show is looked at."""

import numpy as np

from citymend.model.arrays import Floats, as_point
from citymend_studio.state.session import Session
from citymend_studio.state.view import Section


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
