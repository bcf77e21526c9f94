"""What each command does to the session, and when it can. `commands.toml` has keys and texts."""

from functools import partial
from typing import get_args

from citymend_studio import tools
from citymend_studio.panels.commands import Command
from citymend_studio.pictures import compose
from citymend_studio.state import batch, editing, measuring, playing, viewing
from citymend_studio.state.playback import SPEEDS
from citymend_studio.state.session import Session
from citymend_studio.state.view import MOST_STAGES, Gesture, Mode
from citymend_studio.viewport.widget import Viewport

GESTURES: tuple[Gesture, ...] = ("one", "brush", "box")  # those that a person chooses between


def session_commands(s: Session, viewport: Viewport) -> dict[str, Command]:
    return (
        _repairing(s)
        | _display(s, viewport)
        | _playback(s)
        | {f"mode-{mode}": _mode(s, mode) for mode in get_args(Mode)}
        | {f"stage-{i}": _stage(s, i) for i in range(MOST_STAGES)}
        | {f"choose-{i}": _choose(s, i) for i in range(compose.MOST_PANES)}
        | {f"tool-{name}": _tool(s, name) for name in tools.TOOLS}
        | {f"gesture-{gesture}": _gesture(s, gesture) for gesture in GESTURES}
    )


def _repairing(s: Session) -> dict[str, Command]:
    def is_edited() -> bool:
        return s.selection.row is not None and s.selection.row.key in s.project.current.units

    def rules_differ() -> bool:
        return s.view.mode == "runs" and s.replays.second_options not in (None, s.selection.options)

    def has_result() -> object:
        is_own = s.selection.editable and s.replay is s.replays.own and not s.replays.pending
        return is_own and s.replay and s.replay.result.outcome.shape

    def is_broken() -> object:
        return s.selection.editable and s.selection.outcome and s.selection.outcome.errors

    def has_places() -> object:
        return s.selection.outcome and s.selection.outcome.places

    return {
        "undo": _history(s, "Undo", -1),
        "redo": _history(s, "Redo", 1),
        "clear": Command(partial(editing.clear_edits, s), is_edited),
        "adopt": Command(partial(editing.adopt_second_run, s), rules_differ),
        "adopt-shown": Command(partial(editing.adopt_shown, s), partial(editing.can_adopt, s)),
        "repair-all": Command(partial(batch.repair_all, s), partial(batch.can_repair, s)),
        "cancel": Command(partial(batch.cancel, s), lambda: s.activities.running),
        "next": Command(partial(viewing.next_in_queue, s), lambda: s.project.waiting()),
        "previous": Command(partial(viewing.next_in_queue, s, -1), lambda: s.project.waiting()),
        "select-waiting": Command(
            lambda: viewing.mark(s, frozenset(s.project.waiting())), lambda: s.project.waiting()
        ),
        "accept": Command(partial(editing.decide, s, "accept"), has_result),
        "leave": Command(partial(editing.decide, s, "leave"), is_broken),
        "where": Command(partial(viewing.show_review_places, s), has_places),
        "compare": Command(partial(playing.show_mode, s, "methods"), _mode(s, "methods").enabled),
    }


def _display(s: Session, viewport: Viewport) -> dict[str, Command]:
    def on_building() -> bool:
        return s.view.mode != "city"

    def has_images() -> object:
        return on_building() and s.selection.model and s.selection.model.images

    def has_changes() -> object:
        return s.replays.own and s.replays.own.changes and not s.replays.pending

    def toggle(field: str, on: object = True, off: object = False, always: bool = False) -> Command:
        """The command that switches a field of the view between two values."""
        return Command(
            lambda: s.set_view(**{field: on if getattr(s.view, field) == off else off}),
            lambda: always or on_building(),
            lambda: getattr(s.view, field) != off,
        )

    def next_colouring() -> None:
        offered = compose.colourings(s.view)
        s.set_view(colouring=(offered * 2)[offered.index(compose.colouring_of(s.view)) + 1])

    def cut_facing() -> None:
        viewing.cut_upright(s, viewport.eye.axes[2])

    def section() -> None:
        s.set_view(section=None) if s.view.section else cut_facing()

    def textures() -> None:
        s.set_view(textures=not s.view.textures, colouring="label")

    return {
        "fit": Command(viewport.camera_moves.fit),
        "turn-to-damage": toggle("turns_to_damage", always=True),
        "next-change": Command(partial(viewing.next_change, s, 1), has_changes),
        "previous-change": Command(partial(viewing.next_change, s, -1), has_changes),
        "see-through": toggle("see_through"),
        "ghosts": toggle("ghosts"),
        "explode": toggle("explode", 0.5, 0.0),
        "palette": toggle("palette", "colour-blind", "paper", always=True),
        "present": toggle("presenting", always=True),
        "theme": Command(
            toggle("theme", "light", "dark").run,
            text=lambda: f"{'Light' if s.view.theme == 'dark' else 'Dark'} theme",
        ),
        "section": Command(section, on_building, lambda: s.view.section),
        "section-facing": Command(cut_facing, on_building),
        "section-level": Command(partial(viewing.cut_level, s), on_building),
        "textures": Command(textures, has_images, lambda: s.view.textures and has_images()),
        "colouring": Command(next_colouring, lambda: on_building() or measuring.can_measure(s)),
        "measures": Command(
            partial(measuring.toggle, s),
            partial(measuring.can_measure, s),
            lambda: s.project.measures.shown,
        ),
        "escape": Command(lambda: None if viewport.cancel_gathering() else viewing.back_out(s)),
        "deeper": Command(partial(viewport.pick_deeper, 1), on_building),
        "nearer": Command(partial(viewport.pick_deeper, -1), on_building),
        "put-down": Command(
            partial(s.set_view, tool=None), lambda: s.selection.editable, lambda: not s.view.tool
        ),
    }


def _playback(s: Session) -> dict[str, Command]:
    def has_steps() -> bool:
        return _can_step(s) and (s.replay is None or s.playback.length > 0)

    def play() -> str:
        return "pause" if s.playback.playing else "play"

    def step(by: int, key: str, remote: str) -> Command:
        """A presenter's remote control sends the page keys."""
        return Command(
            partial(playing.step, s, by),
            partial(_can_step, s),
            keys=lambda: f"{key} {remote}" if s.view.presenting and not s.has_stops else key,
        )

    def other_labeller() -> str:
        return "Back to the graph cut" if s.replay and s.replay.is_rejected else "Play the carving"

    def has_rejected() -> object:
        is_free = s.view.mode == "building" and _can_step(s)
        return is_free and s.replays.own and s.replays.own.rejected

    return {
        "play": Command(
            partial(playing.toggle_play, s), has_steps, text=lambda: play().title(), icon=play
        ),
        "back": step(-1, "Left", "PgUp"),
        "forward": step(1, "Right", "PgDown"),
        "first": Command(partial(playing.seek, s, 0), has_steps),
        "last": Command(lambda: playing.seek(s, s.playback.length), has_steps),
        "faster": Command(lambda: playing.set_speed(s, SPEEDS.index(s.playback.speed) + 1)),
        "slower": Command(lambda: playing.set_speed(s, SPEEDS.index(s.playback.speed) - 1)),
        "rejected-carving": Command(
            partial(playing.toggle_rejected_carving, s), has_rejected, text=other_labeller
        ),
    }


def _can_step(s: Session) -> bool:
    """While a student has the turn, only their answers move the carving on."""
    return s.selection.model is not None and not s.view.quiz


def _history(s: Session, verb: str, by: int) -> Command:
    def title() -> str:
        """That of the action which would be undone or redone, if there is one."""
        entries, index = s.project.history.entries, s.project.history.index + (by > 0)
        return f": {entries[index].title}" if 0 < index < len(entries) else ""

    def run() -> None:
        editing.go_to_entry(s, s.project.history.index + by)

    return Command(run, title, text=lambda: verb + title())


def _mode(s: Session, mode: Mode) -> Command:
    def offered() -> object:
        limited = {"runs": "tetrahedra" in s.stages}
        limited |= dict.fromkeys(("methods", "readings"), not s.project.is_ifc)
        return s.city and limited.get(mode, True)

    return Command(partial(playing.show_mode, s, mode), offered, lambda: s.view.mode == mode)


def _stage(s: Session, i: int) -> Command:
    def name() -> str:
        return s.stages[i] if i < len(s.stages) else f"stage {i + 1}"

    return Command(
        lambda: playing.show_stage(s, s.stages[i]),
        lambda: s.selection.model and i < len(s.stages),
        lambda: s.view.stage == name(),
        text=lambda: name().capitalize(),
        keys=lambda: "" if s.view.quiz else str(i + 1),
    )


def _choose(s: Session, i: int) -> Command:
    def offered() -> bool:
        return i < len(s.choices) and not s.replays.pending

    def run() -> None:
        if s.view.mode == "methods":
            editing.choose_result(s, i)
        else:
            editing.accept(s, s.choices[i].outcome, f"Choose reading {i + 1}")
            s.set_view(mode="before-after")

    return Command(run, offered, text=f"Choose result {i + 1}", keys=f"Alt+{i + 1}")


def _tool(s: Session, name: str) -> Command:
    tool, take = tools.TOOLS[name], partial(tools.take, s, name)
    texts = (tool.title, tool.key, tool.icon, tool.tip)

    def is_offered() -> bool:
        return s.selection.editable and name in tools.offered(s)

    return Command(take, is_offered, lambda: s.view.tool == name, *texts)


def _gesture(s: Session, gesture: Gesture) -> Command:
    def offered() -> object:
        return (tool := tools.in_hand(s)) and gesture in tool.gestures

    return Command(partial(s.set_view, gesture=gesture), offered, lambda: s.view.gesture == gesture)
