"""Commands that change the project. Each is one entry of the history."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, cast

from citymend.studio_api.data import Edits, Method, Options, Outcome, Unit, stored_solid
from citymend.studio_api.files import Key, Project
from citymend_studio.state import batch, viewing
from citymend_studio.state.events import Changed
from citymend_studio.state.names import METHOD_NAMES, counted, maker_name
from citymend_studio.state.session import Session


def commit(session: Session, title: str, edits: Edits, options: Options | None = None) -> None:
    """Give the selected unit new edits, and perhaps options, as one step of undo."""
    if model := session.selection.model:
        project = _with_edits(session.project.current, model.unit, edits, options)
        _push(session, title, model.unit.key, project)


def commit_each(
    session: Session, title: str, rows: Sequence[int], change: Callable[[int, Edits], Edits]
) -> None:
    """Change the edits of each of some rows, as one step of undo."""
    project, key = session.project.current, None
    for index in rows:
        unit = session.project.rows[index].unpack(siblings=False).unit
        project = _with_edits(project, unit, change(index, project.steering(unit)[1]))
        key = unit.key
    if len(rows) > 1:
        title, key = f"{title}, for {counted(len(rows), 'unit')}", None
    _push(session, title, key, project)


def _with_edits(
    project: Project, unit: Unit, edits: Edits, options: Options | None = None
) -> Project:
    """A stored solid outlasts new labels and decisions, and no other change."""
    old_options, old = project.steering(unit)
    options = options or old_options
    if edits.decision == old.decision == "leave" and (options, edits) != (old_options, old):
        edits = replace(edits, decision=None)  # who edits a unit no longer wants it left
    same_shape = (options, replace(edits, labels=old.labels, decision=old.decision)) == (
        old_options,
        old,
    )
    if edits.decision == "leave" or (edits.solid is old.solid and not same_shape):
        edits = replace(edits, solid=None)
    return project.with_edits(unit, edits, None if options == project.options else options)


def _push(session: Session, title: str, key: Key | None, project: Project) -> None:
    if project != (before := session.project.current):
        session.project.history.push(title, key, project)
        _update_after(session, before)


def decide(session: Session, decision: Literal["accept", "leave"]) -> None:
    """Accept or leave the selected units, and go on to the next that needs a person."""
    selection, own = session.selection, session.replays.own
    title = "Accept the result" if decision == "accept" else "Leave as it is"
    if decision == "accept" and own and not selection.marked:
        accept(session, own.result.outcome, title)
    else:
        rows = selection.rows
        if decision == "accept":  # one with no result goes on waiting
            rows = [index for index in rows if session.project.rows[index].status != "failed"]
        commit_each(session, title, rows, lambda _, edits: replace(edits, decision=decision))
    if selection.queued:
        viewing.mark(session, frozenset())
        viewing.next_in_queue(session)


def accept(
    session: Session,
    outcome: Outcome,
    title: str = "Accept the result",
    options: Options | None = None,
) -> None:
    """Store an outcome's solid as what is written for the selected unit, as one step of undo."""
    if model := session.selection.model:
        solid = stored_solid(model.unit, outcome)
        commit(
            session,
            title,
            replace(session.selection.edits, decision="accept", solid=solid),
            options,
        )


def choose_method(session: Session, method: Method) -> None:
    options, edits = session.selection.steering
    title = f"Use the {METHOD_NAMES[method].lower()} method"
    fallback = session.project.current.options.fallback
    commit(session, title, edits, replace(options, method=method, fallback=fallback))


def choose_result(session: Session, number: int) -> None:
    """Accept one of the results that are offered side by side."""
    outcome = session.choices[number].outcome
    method = cast(Method, outcome.method)
    title = f"Choose the {METHOD_NAMES[method].lower()} result"
    accept(session, outcome, title, replace(session.selection.options, method=method))
    session.set_view(mode="before-after")


def set_smoothness(session: Session, smoothness: float) -> None:
    options = replace(options_on_show(session), smoothness=smoothness)
    commit(session, f"Set λ to {smoothness:g}", session.selection.edits, options)


def options_on_show(session: Session) -> Options:
    """The unit's options, changed so that a run takes the method and the labeller on show."""
    options, replay = session.selection.options, session.replay
    if replay and replay.labelling is not None and replay.labelling is replay.carving:
        options = replace(options, fallback=False)
    return replace(options, method="kinetic" if "growth" in session.stages else "shrinkwrap")


def can_adopt(session: Session) -> bool:
    """Whether the stages lead to a valid solid that could be saved in place of the result."""
    replay, selection = session.replay, session.selection
    if not (replay and replay.labelled and replay.labelled.outcome.shape):
        return False
    needs_repair = bool(replay.labelled.outcome.errors) or selection.edits.reshapes
    on_show = session.view.mode == "building" and not session.view.quiz
    return needs_repair and on_show and not session.replays.pending


def adopt_shown(session: Session) -> None:
    """Save the result of the stages on show. One that is in doubt is thereby accepted."""
    if not (session.replay and session.replay.labelled):
        return
    edits, outcome = session.selection.edits, session.replay.labelled.outcome
    accepted = outcome.status == "review" or edits.decision == "accept"
    edits = replace(edits, decision="accept" if accepted else None, solid=None)
    commit(session, f"Use {maker_name(outcome)}", edits, options_on_show(session))


def adopt_second_run(session: Session) -> None:
    """Repair the unit on show with the second run's options."""
    if session.replays.second_options:
        options = replace(session.replays.second_options, method="shrinkwrap")
        commit(session, "Use the second run's rules", session.selection.edits, options)


def clear_edits(session: Session) -> None:
    commit(session, "Clear the edits", Edits(), session.project.current.options)


def set_options(session: Session, options: Options) -> None:
    """Change the options of the whole project."""
    before = session.project.current
    if options != before.options:
        project = replace(session.project.with_solids(), options=options)  # what was seen stays
        session.project.history.push("Change the options", None, project)
        _update_after(session, before)


def go_to_entry(session: Session, index: int) -> None:
    """Undo or redo up to an entry of the history, and show the unit that it concerns."""
    history, before = session.project.history, session.project.current
    if index == history.index or not 0 <= index < len(history.entries):
        return
    key = history.go_to(index)
    _update_after(session, before)
    if session.city and key is not None:
        session.select(session.city.index[key])


def _update_after(session: Session, before: Project) -> None:
    """Bring up to date all that depends on the project."""
    if session.project.current.options != before.options:
        # They hold the old tolerances, which adopting the second run would bring back.
        session.replays.set_second_options(None)
    batch.update_after(session, before)
    session.repair_again()
    is_listed = _listed(before) != _listed(session.project.current)
    session.events.changed.emit(Changed.PROJECT | (Changed.ROWS if is_listed else Changed(0)))


def _listed(project: Project) -> object:
    """What of a project the lists of units show."""
    return project.options, {
        k: u.edits.decision for k, u in project.units.items() if u.edits.decision
    }
