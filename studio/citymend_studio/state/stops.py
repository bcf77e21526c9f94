"""Commands that go through a lesson's stops, and that let a teacher make them."""

from dataclasses import replace

import numpy as np

from citymend.studio_api.data import as_point
from citymend_studio.state.events import Changed
from citymend_studio.state.lessons import Lesson, Stop, Viewpoint
from citymend_studio.state.replay_data import ReplayData
from citymend_studio.state.session import Session
from citymend_studio.state.view import timed_stage

_SETTINGS = ("mode", "stage", "rejected_carving", "colouring", "see_through", "section", "explode")


def following(session: Session, by: int) -> int | None:
    """The number of the next or the previous stop, if there is one and it can be shown."""
    lesson, current = session.lesson, session.view.stop
    number = by + (-1 if current is None else current)
    ready = session.replays.own is not None
    return number if lesson and ready and 0 <= number < len(lesson.stops) else None


def go_to(session: Session, number: int | None) -> None:
    """Show a stop: its view, its step and its words. The camera follows by itself."""
    if number is None or session.lesson is None:
        return
    stop = session.lesson.stops[number]
    marked = tuple(i for i, f in enumerate(session.selection.faults) if f.code == stop.error)
    session.playback.playing = False
    if stop.mode == "runs":
        session.replays.set_second_options(stop.second_run)
    session.set_view(
        **{name: getattr(stop, name) for name in _SETTINGS},
        stop=number,
        fault=marked[0] if marked else None,
        fault_group=marked,
        tool=None,
        quiz=None,
    )
    if session.replay and stop.stage == timed_stage(session.stages):
        session.playback.seek(_position(stop, session.replay))
    session.events.changed.emit(Changed.STEP | Changed.VIEW)


def on_timeline(session: Session) -> dict[int, int]:
    """The first stop at each position of the timeline on show."""
    lesson, replay, view = session.lesson, session.replay, session.view
    if lesson is None or replay is None:
        return {}
    shown = (view.mode, timed_stage(session.stages), view.rejected_carving)
    return {
        _position(stop, replay): number
        for number, stop in reversed(list(enumerate(lesson.stops)))
        if (stop.mode, stop.stage, stop.rejected_carving) == shown
    }


def record(session: Session, title: str, text: str, eye: Viewpoint, anew: bool = False) -> None:
    """Make what is on show a stop after the current one, or `anew` in its place."""
    view, replay, position = session.view, session.replay, session.playback.position
    place = None
    if replay and replay.cells and replay.carving is not None and position < len(replay.steps):
        place = as_point(replay.cells.centres[replay.steps[position].cells[0]])
    stop = Stop(
        text,
        **{name: getattr(view, name) for name in _SETTINGS},
        step=-1 if session.playback.ended else position,
        place=place,
        error=None if view.fault is None else session.selection.faults[view.fault].code,
        second_run=session.replays.second_options if view.mode == "runs" else None,
        eye=eye,
    )
    lesson = session.lesson or Lesson(title)
    at = len(lesson.stops) if view.stop is None else view.stop + (not anew)
    stops = (*lesson.stops[:at], stop, *lesson.stops[at + anew :])
    _revise(session, replace(lesson, title=title, stops=stops), at)


def remove(session: Session) -> None:
    """Take the current stop out of the lesson, and go to the one before."""
    lesson, at = session.lesson, session.view.stop
    if lesson and at is not None:
        rest = replace(lesson, stops=(*lesson.stops[:at], *lesson.stops[at + 1 :]))
        _revise(session, rest if rest.stops or rest.text else None, None)
        go_to(session, at - 1 if at else None)


def _revise(session: Session, lesson: Lesson | None, current: int | None) -> None:
    if row := session.selection.row:
        row.lesson, row.lesson_unsaved = lesson, lesson is not None
        session.set_view(stop=current)
        session.events.changed.emit(Changed.VIEW)


def _position(stop: Stop, replay: ReplayData) -> int:
    """Where a stop is on the timeline. If the steps have changed, its place says which is meant."""
    if stop.place and replay.carving is not None:
        cell = replay.carving.partition.cells.locate(np.array(stop.place))
        same = 0 <= stop.step < len(replay.steps) and cell in replay.steps[stop.step].cells
        if not same and cell >= 0 and replay.decided_at[cell] >= 0:
            return int(replay.decided_at[cell])
    return len(replay.reasons) if stop.step < 0 else min(stop.step, len(replay.reasons))
