"""Commands that change the project. Each is one entry of the history."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, cast

import numpy as np

from citymend.studio_api.data import (
    Edits,
    Floats,
    Method,
    Options,
    Override,
    Point,
    Relabel,
    as_point,
)
from citymend.studio_api.files import Project
from citymend_studio.state import survey, viewing
from citymend_studio.state.session import Change, Session
from citymend_studio.state.words import METHOD_NAMES, counted, label_name


def sculpt(
    session: Session,
    action: Literal["preserve", "carve"],
    cells: Sequence[int],
    radius: float = 0.0,
    as_box: bool = False,
) -> None:
    """Force some cells, and those within `radius` of them, in or out.

    The unit then keeps to the method whose cells these are. With `as_box`, the cells are stored
    as one box if there is one that holds them and no others.
    """
    study, (options, edits) = session.study, session.steering
    if study is None or study.cells is None:
        return
    places = np.array(_places(session, study.cells.centres))
    chosen = places[list(cells)]
    added = [Override(action, as_point(place), radius) for place in chosen]
    margin = np.ptp(places, axis=0) * 1e-4
    low, high = chosen.min(axis=0) - margin, chosen.max(axis=0) + margin
    if as_box and ((places >= low) & (places <= high)).all(axis=1).sum() == len(cells) > 1:
        added = [Override(action, as_point(low), corner=as_point(high))]
    replaced = {replace(override, action="carve") for override in added}
    kept = [old for old in edits.overrides if replace(old, action="carve") not in replaced]
    noun = ("cell", "cells") if study.kinetic else ("tetrahedron", "tetrahedra")
    title = f"{action.capitalize()} {'a brushed region' if radius else counted(len(cells), *noun)}"
    options = replace(options, method="kinetic" if study.kinetic else "shrinkwrap")
    _edit(session, title, replace(edits, overrides=(*kept, *added)), options)


def ignore(session: Session, polygons: Sequence[int]) -> None:
    """Leave input polygons out of the repair. If all are left out already, take them back."""
    if session.model is None:
        return
    edits = session.steering[1]
    places = _places(session, np.array([session.model.mesh.place_on(i) for i in polygons]))
    kept = tuple(place for place in edits.ignored if place not in places)
    faces = counted(len(places), "face")
    if set(places) <= set(edits.ignored):
        _edit(session, f"Take back {faces}", replace(edits, ignored=kept))
    else:
        _edit(session, f"Ignore {faces}", replace(edits, ignored=(*kept, *places)))


def close_holes(session: Session, faults: Sequence[int]) -> None:
    """Close the holes that some of the unit's faults outline."""
    edits = session.steering[1]
    places = [_on_rim(np.array(session.faults[i].path)) for i in faults]
    closed = tuple(dict.fromkeys((*edits.closed, *places)))
    _edit(session, f"Close {counted(len(places), 'hole')}", replace(edits, closed=closed))


def relabel(session: Session, polygons: Sequence[int], label: str) -> None:
    """Give a label to polygons of the result."""
    mesh = session.study.result.mesh if session.study else None
    if mesh is None:
        return
    edits = session.steering[1]
    places = _places(session, np.array([mesh.place_on(i) for i in polygons]))
    kept = [old for old in edits.labels if old.place not in places]
    labels = (*kept, *(Relabel(place, label) for place in places))
    title = f"Label {counted(len(places), 'surface')} as {label_name(label).lower()}"
    _edit(session, title, replace(edits, labels=labels))


def decide(session: Session, decision: Literal["accept", "leave"]) -> None:
    """Settle the unit on show, and go on to the next that needs a person."""
    title = "Accept the result" if decision == "accept" else "Leave as it is"
    _edit(session, title, replace(session.steering[1], decision=decision))
    if session.row and session.row.queued:
        viewing.next_in_queue(session)


def choose_method(session: Session, method: Method) -> None:
    options, edits = session.steering
    title = f"Use the {METHOD_NAMES[method].lower()} method"
    _edit(session, title, edits, replace(options, method=method))


def choose_result(session: Session, number: int) -> None:
    """Accept one of the results that are offered side by side."""
    method = cast(Method, (session.methods or [])[number].outcome.method)
    options, edits = session.steering
    title = f"Choose the {METHOD_NAMES[method].lower()} result"
    _edit(session, title, replace(edits, decision="accept"), replace(options, method=method))
    session.set_view(mode="before-after")


def set_smoothness(session: Session, smoothness: float) -> None:
    options, edits = session.steering
    options = replace(options, method="kinetic", smoothness=smoothness)
    _edit(session, f"Set λ to {smoothness:g}", edits, options)


def adopt_trial(session: Session) -> None:
    """Repair the unit on show with the second run's options."""
    if session.trial:
        options = replace(session.trial, method="shrinkwrap")
        _edit(session, "Use the second run's rules", session.steering[1], options)


def clear_edits(session: Session) -> None:
    _edit(session, "Clear the edits", Edits(), session.project.options)


def set_options(session: Session, options: Options) -> None:
    """Change the options of the whole project."""
    before = session.project
    if options != before.options:
        session.history.push("Change the options", None, replace(before, options=options))
        _follow(session, before)


def travel(session: Session, index: int) -> None:
    """Undo or redo up to an entry of the history, and show the unit that it concerns."""
    if index == session.history.index or not 0 <= index < len(session.history.entries):
        return
    before = session.project
    key = session.history.go_to(index)
    _follow(session, before)
    if session.city and key is not None:
        session.select(session.city.index[key])


def _edit(session: Session, title: str, edits: Edits, options: Options | None = None) -> None:
    if session.model is None:
        return
    before, (old_options, old_edits) = session.project, session.steering
    options = options or old_options
    if edits.decision == old_edits.decision == "leave" and (options, edits) != session.steering:
        edits = replace(edits, decision=None)  # who edits a unit no longer wants it left
    unit = session.model.unit
    project = before.with_edits(unit, edits, None if options == before.options else options)
    if project != before:
        session.history.push(title, unit.key, project)
        _follow(session, before)


def _follow(session: Session, before: Project) -> None:
    """Bring up to date all that depends on the project."""
    if session.project.options != before.options:
        session.trial = None  # it holds the old tolerances, which adopting it would bring back
    survey.follow(session, before)
    session.restudy()
    session.changed.emit(Change.PROJECT | Change.ROWS)


def _places(session: Session, points: Floats) -> list[Point]:
    assert session.model is not None
    return [as_point(point) for point in session.model.unit.frame.to_file(points)]


def _on_rim(path: Floats) -> Point:
    """The middle of a rim's longest edge, which no other rim comes as near to."""
    longest = np.linalg.norm(np.diff(path, axis=0), axis=1).argmax()
    return as_point(path[longest : longest + 2].mean(axis=0))
