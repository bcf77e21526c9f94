"""Every command that acts on the session, with its text, key and icon."""

from collections.abc import Iterator
from functools import partial

from citymend_studio import tools
from citymend_studio.panels.commands import Command
from citymend_studio.pictures import compose
from citymend_studio.state import batch, editing, playing, viewing
from citymend_studio.state.playback import SPEEDS
from citymend_studio.state.session import Session
from citymend_studio.state.view import MOST_STAGES, Gesture, Mode
from citymend_studio.viewport.widget import Viewport

MOST_PANES = 3  # results side by side, one for each method
MODES: dict[Mode, tuple[str, str]] = {
    "city": ("City", "The whole file, coloured by status"),
    "building": ("Building", "One building, stage by stage"),
    "before-after": ("Before/after", "The input beside the result"),
    "methods": ("Methods", "Each method's result, to choose from"),
    "runs": ("Two runs", "Two carvings with different rules"),
}
GESTURES: dict[Gesture, tuple[str, str, str]] = {  # those that a person chooses between
    "one": ("One", "Act on what you click; Ctrl+click gathers several", "O"),
    "brush": ("Brush", "Act on all that you drag over", "B"),
    "box": ("Box", "Act on all in the box that you drag, at any depth", "X"),
}
TOOL_COMMANDS = ("put-down", *(f"tool-{name}" for name in tools.TOOLS))


def session_commands(session: Session, viewport: Viewport) -> Iterator[Command]:
    yield from _editing(session)
    yield from _queue(session)
    yield from _tools(session, viewport)
    yield from _views(session)
    yield from _display(session, viewport)
    yield from _playback(session)


def _editing(s: Session) -> Iterator[Command]:
    def go_to_entry(by: int) -> None:
        editing.go_to_entry(s, s.project.history.index + by)

    def titled(verb: str, by: int) -> str:
        entries, index = s.project.history.entries, s.project.history.index + by
        return f"{verb}: {entries[index].title}" if 0 < index < len(entries) else verb

    undo, redo = partial(titled, "Undo", 0), partial(titled, "Redo", 1)
    yield Command(
        "undo",
        undo,
        undo,
        partial(go_to_entry, -1),
        "Ctrl+Z",
        "undo",
        lambda: s.project.history.can_undo,
    )
    yield Command(
        "redo",
        redo,
        redo,
        partial(go_to_entry, 1),
        "Ctrl+Shift+Z Ctrl+Y",
        "redo",
        lambda: s.project.history.can_redo,
    )
    yield Command(
        "clear",
        "Clear this building's edits",
        "Go back to the automatic result",
        partial(editing.clear_edits, s),
        "Ctrl+Backspace",
        enabled=lambda: s.selection.row and s.selection.row.key in s.project.current.units,
    )
    yield Command(
        "adopt",
        "Use these rules for this building",
        "Repair it with the second run's rules",
        partial(editing.adopt_second_run, s),
        "Ctrl+Return",
        enabled=lambda: (
            s.view.mode == "runs" and s.replays.second_options not in (None, s.selection.options)
        ),
    )
    yield Command(
        "adopt-shown",
        "Save the result of these stages",
        "Save the result of the stages on show, in place of the other",
        partial(editing.adopt_shown, s),
        "Shift+A",
        enabled=lambda: editing.can_adopt_shown(s),
        short="Save this one instead",
    )
    yield Command(
        "rejected-carving",
        lambda: (
            "Back to the graph cut" if s.replay and s.replay.is_rejected else "Play the carving"
        ),
        "Switch between the graph cut and the carving that was not taken",
        partial(playing.toggle_rejected_carving, s),
        "J",
        enabled=lambda: s.replays.own and s.replays.own.rejected and s.view.mode == "building",
    )
    yield Command(
        "contrast",
        lambda: (
            "Back to one run"
            if s.view.mode == "runs" or not s.project.lesson
            else s.project.lesson.contrast
        ),
        "Compare the lesson's run with one that goes wrong",
        partial(playing.compare_lesson, s),
        "W",
        enabled=lambda: s.project.lesson,
    )


def _queue(s: Session) -> Iterator[Command]:
    yield Command(
        "repair-all",
        "Repair all",
        "Repair every broken building, in the background",
        partial(batch.repair_all, s),
        "Ctrl+R",
        "auto-fix",
        lambda: batch.can_repair(s),
    )
    yield Command(
        "cancel",
        "Cancel",
        "Stop the job that is running",
        partial(batch.cancel, s),
        "Ctrl+.",
        enabled=lambda: s.activities.running,
    )
    for name, by, key, sign in (("next", 1, "N", "down"), ("previous", -1, "Shift+N", "up")):
        yield Command(
            name,
            f"{name.capitalize()} in the queue",
            f"The {name} building that needs a person",
            partial(viewing.next_in_queue, s, by),
            key,
            f"chevron-{sign}",
            lambda: s.project.waiting(),
            short=name.capitalize(),
        )
    yield Command(
        "accept",
        "Accept the result",
        "Save this result, and go on to the next",
        partial(editing.decide, s, "accept"),
        "A",
        short="Accept",
        enabled=lambda: (
            s.selection.editable
            and s.replay
            and s.replay is s.replays.own
            and s.replay.result.outcome.shape
            and not s.replays.pending
        ),
    )
    yield Command(
        "leave",
        "Leave as it is",
        "Keep the input as it is, and go on to the next",
        partial(editing.decide, s, "leave"),
        "L",
        enabled=lambda: s.selection.editable and s.selection.outcome and s.selection.outcome.errors,
        short="Leave",
    )
    yield Command(
        "where",
        "Show where",
        "Fly to the place that is in doubt",
        partial(viewing.show_review_places, s),
        "G",
        "crosshairs-gps",
        lambda: s.selection.outcome and s.selection.outcome.places,
    )
    yield Command(
        "compare",
        "Compare methods",
        f"{MODES['methods'][1]} (Ctrl+4)",
        partial(playing.show_mode, s, "methods"),
    )
    for i in range(MOST_PANES):
        yield Command(
            f"choose-{i}",
            f"Choose result {i + 1}",
            "Save this method's result",
            partial(editing.choose_result, s, i),
            f"Alt+{i + 1}",
            enabled=partial(
                lambda i: s.view.mode == "methods" and i < len(s.replays.methods or ()), i
            ),
            short="Choose",
        )


def _tools(s: Session, viewport: Viewport) -> Iterator[Command]:
    def offered(gesture: Gesture) -> bool:
        tool = tools.in_hand(s)
        return tool is not None and gesture in tool.gestures

    yield Command(
        "put-down",
        "Look",
        "Look around, and change nothing",
        partial(s.set_view, tool=None),
        "V",
        "cursor-default-outline",
        lambda: s.selection.editable,
        lambda: s.view.tool is None,
    )
    for name, tool in tools.TOOLS.items():
        yield Command(
            f"tool-{name}",
            tool.title,
            tool.tip,
            partial(tools.take, s, name),
            tool.key,
            tool.icon,
            lambda: s.selection.editable,
            partial(lambda name: s.view.tool == name, name),
        )
    for gesture, (text, tip, key) in GESTURES.items():
        yield Command(
            f"gesture-{gesture}",
            text,
            tip,
            partial(s.set_view, gesture=gesture),
            key,
            enabled=partial(offered, gesture),
            checked=partial(lambda gesture: s.view.gesture == gesture, gesture),
        )
    for name, text, by, key in (
        ("deeper", "Pick what is behind", 1, "] D"),
        ("nearer", "Pick what is in front", -1, "[ Shift+D"),
    ):
        yield Command(
            name,
            text,
            text,
            partial(viewport.pick_deeper, by),
            key,
            enabled=lambda: s.selection.model,
        )


def _views(s: Session) -> Iterator[Command]:
    for i, (mode, (text, tip)) in enumerate(MODES.items(), 1):
        yield Command(
            f"mode-{mode}",
            text,
            tip,
            partial(playing.show_mode, s, mode),
            f"Ctrl+{i}",
            enabled=partial(_offers, s, mode),
            checked=partial(lambda mode: s.view.mode == mode, mode),
        )
    for i in range(MOST_STAGES):
        yield _stage(s, i)


def _offers(s: Session, mode: Mode) -> bool:
    if s.city is None:
        return False
    return {"runs": "tetrahedra" in s.stages, "methods": not s.city.is_ifc}.get(mode, True)


def _stage(s: Session, i: int) -> Command:
    def name() -> str:
        return s.stages[i] if i < len(s.stages) else f"stage {i + 1}"

    return Command(
        f"stage-{i}",
        lambda: name().capitalize(),
        lambda: f"Stage {i + 1}: {name()}",
        lambda: playing.show_stage(s, s.stages[i]),
        str(i + 1),
        enabled=lambda: s.selection.model and i < len(s.stages),
        checked=lambda: s.view.stage == name(),
    )


def _display(s: Session, viewport: Viewport) -> Iterator[Command]:
    def on_building() -> bool:
        return s.view.mode != "city"

    def next_colouring() -> None:
        offered = compose.colourings(s.view)
        s.set_view(
            colouring=offered[(offered.index(compose.colouring_of(s.view)) + 1) % len(offered)]
        )

    def cut_facing() -> None:
        viewing.cut_upright(s, viewport.eye.axes[2])

    yield Command(
        "fit",
        "Fit to the window",
        "Show all of it",
        viewport.camera_moves.fit,
        "F",
        "fit-to-screen-outline",
    )
    yield Command(
        "see-through",
        "See through",
        "See through the surfaces; ] and [ pick what is behind",
        lambda: s.set_view(see_through=not s.view.see_through),
        "T",
        "circle-opacity",
        on_building,
        lambda: s.view.see_through,
    )
    yield Command(
        "section",
        "Section",
        "Cut the building open",
        lambda: s.set_view(section=None) if s.view.section else cut_facing(),
        "S",
        "content-cut",
        on_building,
        lambda: s.view.section,
    )
    yield Command(
        "section-facing",
        "Section facing me",
        "Turn the section to face you",
        cut_facing,
        "Shift+S",
        enabled=on_building,
        short="Facing me",
    )
    yield Command(
        "section-level",
        "Level section",
        "Cut the top off",
        partial(viewing.cut_level, s),
        "Shift+L",
        enabled=on_building,
        short="Level",
    )
    yield Command(
        "explode",
        "Explode",
        "Pull the parts apart",
        lambda: s.set_view(explode=0.0 if s.view.explode else 0.5),
        "E",
        "arrow-expand-all",
        on_building,
        lambda: s.view.explode,
    )
    yield Command(
        "textures",
        "Textures",
        "Show the textures, where their images are present",
        lambda: s.set_view(textures=not s.view.textures, colouring="label"),
        "U",
        "image-outline",
        lambda: on_building() and s.selection.model and s.selection.model.images,
        lambda: s.view.textures and s.selection.model and s.selection.model.images,
    )
    yield Command(
        "colouring",
        "Next colouring",
        "State, votes, label or change",
        next_colouring,
        "K",
        enabled=on_building,
    )
    yield Command(
        "theme",
        lambda: f"{'Light' if s.view.theme == 'dark' else 'Dark'} theme",
        "Switch between the light and the dark theme",
        lambda: s.set_view(theme="light" if s.view.theme == "dark" else "dark"),
        "Ctrl+T",
        "theme-light-dark",
    )
    yield Command(
        "palette",
        "Colour-blind palette",
        "Colours that do not rely on red and green",
        lambda: s.set_view(palette="colour-blind" if s.view.palette == "paper" else "paper"),
        "Ctrl+B",
        checked=lambda: s.view.palette != "paper",
    )
    yield Command(
        "present",
        "Presentation mode",
        "Full screen with large text",
        lambda: s.set_view(presenting=not s.view.presenting),
        "F5",
        "presentation",
        checked=lambda: s.view.presenting,
    )
    yield Command(
        "escape",
        "Back",
        "Put the tool down, or go back",
        lambda: None if viewport.cancel_gathering() else viewing.back_out(s),
        "Esc",
    )


def _playback(s: Session) -> Iterator[Command]:
    def timed() -> bool:
        return s.selection.model is not None and (s.replay is None or s.playback.length > 0)

    def faster(by: int) -> None:
        playing.set_speed(s, SPEEDS.index(s.playback.speed) + by)

    def with_remote(key: str, remote: str) -> str:
        return f"{key} {remote}" if s.view.presenting else key

    yield Command(
        "play",
        lambda: "Pause" if s.playback.playing else "Play",
        "Play or pause",
        partial(playing.toggle_play, s),
        "Space",
        lambda: "pause" if s.playback.playing else "play",
        timed,
    )
    for name, by, key, remote, sign in (
        ("back", -1, "Left", "PgUp", "left"),
        ("forward", 1, "Right", "PgDown", "right"),
    ):
        yield Command(
            name,
            f"Step {name}",
            f"Step {name}",
            partial(playing.step, s, by),
            partial(with_remote, key, remote),
            f"chevron-{sign}",
            lambda: s.selection.model,
        )
    yield Command(
        "first",
        "First step",
        "The first step",
        partial(playing.seek, s, 0),
        "Home",
        "skip-previous",
        timed,
    )
    yield Command(
        "last",
        "Last step",
        "The end",
        lambda: playing.seek(s, s.playback.length),
        "End",
        "skip-next",
        timed,
    )
    yield Command("faster", "Faster", "Play faster", partial(faster, 1), "+ =")
    yield Command("slower", "Slower", "Play slower", partial(faster, -1), "-")
