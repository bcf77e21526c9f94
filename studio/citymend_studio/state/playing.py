"""Commands that move through the stages and the steps."""

from citymend_studio.state import stops
from citymend_studio.state.events import Changed
from citymend_studio.state.playback import SPEEDS
from citymend_studio.state.session import Session
from citymend_studio.state.view import Mode, Stage, timed_stage


def show_mode(session: Session, mode: Mode) -> None:
    """Change the view. All but the city need a unit, so the first broken one is taken."""
    if mode != "city" and session.selection.index is None and session.city:
        listed = session.unit_filter.rows_of(session.city) or [0]
        session.select(next((i for i in listed if session.city.rows[i].codes), listed[0]))
    if mode == "runs":
        session.set_view(mode=mode, tool=None, stage="carving")
    else:
        session.set_view(mode=mode, tool=None, colouring=None)


def show_stage(session: Session, stage: Stage) -> None:
    tool = session.view.tool if stage == session.view.stage else None
    session.set_view(mode=_staged_mode(session), stage=stage, tool=tool)


def toggle_play(session: Session) -> None:
    playback = session.playback
    if playback.playing:
        pause(session)
        return
    if playback.ended:
        playback.seek(0)
    arriving = session.view.stage != timed_stage(session.stages)
    show_stage(session, timed_stage(session.stages))
    playback.pause_at = frozenset(stops.on_timeline(session))
    playback.playing = not (arriving and playback.at_a_stop)
    _arrive(session)
    session.events.changed.emit(Changed.STEP | Changed.VIEW)


def pause(session: Session) -> None:
    session.playback.playing = False
    session.events.changed.emit(Changed.STEP | Changed.VIEW)


def advance(session: Session, seconds: float) -> None:
    """Let time pass. Playing waits while the engine has not answered."""
    if session.replay and session.playback.advance(seconds):
        _arrive(session)
        session.events.changed.emit(
            Changed.STEP if session.playback.playing else Changed.STEP | Changed.VIEW
        )


def seek(session: Session, position: int) -> None:
    if session.playback.playing:
        pause(session)
    show_stage(session, timed_stage(session.stages))
    session.playback.seek(position)
    session.events.changed.emit(Changed.STEP)


def step(session: Session, by: int) -> None:
    """Go a step forward or back. Beyond either end of the timeline lie the other stages."""
    playback, stages, stage = session.playback, session.stages, session.view.stage
    if stage == timed_stage(stages) and 0 <= playback.position + by <= playback.length:
        seek(session, playback.position + by)
    elif stage in stages and 0 <= stages.index(stage) + by < len(stages):
        following = stages[stages.index(stage) + by]
        if following == timed_stage(stages):
            playback.seek(0 if by > 0 else playback.length)
        show_stage(session, following)


def compare_lesson(session: Session) -> None:
    """Show the end of a lesson's run beside that of the run that goes wrong, or stop doing so."""
    if session.view.mode == "runs":
        show_mode(session, "building")
    elif session.lesson:
        seek(session, session.playback.length)
        session.compare_rules(session.lesson.wrong_options)


def toggle_rejected_carving(session: Session) -> None:
    """Play the carving in whose place the graph cut was taken, or go back to the graph cut."""
    if session.replay and session.replay.is_rejected:
        session.set_view(rejected_carving=False, stage="cut", tool=None)
        seek(session, session.playback.length)
    else:
        session.set_view(rejected_carving=True, stage="carving", tool=None)
        seek(session, 0)
        toggle_play(session)


def set_speed(session: Session, index: int) -> None:
    """Set the speed by its index in SPEEDS, which is clamped."""
    session.playback.speed = SPEEDS[min(max(index, 0), len(SPEEDS) - 1)]
    session.events.changed.emit(Changed.STEP)


def pause_on(session: Session, reason: str, wanted: bool) -> None:
    others = session.playback.pause_on - {reason}
    session.playback.pause_on = others | {reason} if wanted else others
    session.events.changed.emit(Changed.VIEW)


def _arrive(session: Session) -> None:
    """Show the lesson's stop at which playing has paused, if there is one."""
    if not session.playback.playing:
        stops.go_to(session, stops.on_timeline(session).get(session.playback.position))


def _staged_mode(session: Session) -> Mode:
    return "runs" if session.view.mode == "runs" else "building"
