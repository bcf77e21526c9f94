"""The sentences and figures that explain what is on show."""

from collections.abc import Sequence
from typing import NamedTuple

from citymend.studio_api.data import Fault, Outcome
from citymend_studio.state import quiz
from citymend_studio.state.city import NEEDS_A_PERSON, STATUS_NAMES, CityModel
from citymend_studio.state.names import (
    counted,
    error_name,
    maker_name,
    percent,
    quantity,
    reason_name,
    sentence,
)
from citymend_studio.state.replay_data import GROWTH_FRAMES, ChangedPlace, DisplayResult, ReplayData
from citymend_studio.state.session import Session
from citymend_studio.state.view import Stage, timed_stage

_ACTION_TONES = {"carved": "text", "preserved": "good", "postponed": "warn"}
_PLAY_VERBS = {"carving": "carve", "cut": "see the graph cut", "growth": "see the polygons grow"}
_WHAT_TO_TRY = (
    "There is no result yet. Close a hole (H), preserve the space inside (P) or ignore a face (I). "
    "L leaves the building as it is."
)
_CHANGES = {
    "added": "Added",
    "dropped": "Dropped",
    "sheet": "Set beside the solid",
    "reshaped": "Welded, cut, merged or turned over",
}
_NOTHING = "\N{EN DASH}"


class Caption(NamedTuple):
    """`tone` is the theme's name for the heading's colour."""

    heading: str
    sentence: str
    tone: str = "text"


class KeyFigure(NamedTuple):
    name: str
    value: str
    tip: str
    tone: str = "text"


def caption(session: Session) -> Caption:
    """What the viewport shows."""
    view, replay = session.view, session.replay
    if session.city is None:
        return Caption("Opening…" if session.activities.running else "No file", "")
    if view.mode == "city":
        return _city_caption(session.city)
    if view.fault is not None and view.fault < len(session.selection.faults):
        return _fault_caption(session.selection.faults[view.fault], len(view.marked_faults))
    if view.quiz:
        return Caption(*quiz.prompt(view.quiz, replay))
    if replay is None:
        compiling = "Work of this size needs the engine compiled. That takes a minute or two, once."
        return Caption("Working…", compiling if session.pools.compiling else "", "muted")
    if view.mode == "methods":
        return _methods_caption(session.replays.methods)
    if view.change is not None:
        return _change_caption(replay.changes, view.change)
    if view.mode == "readings":
        return _readings_caption(replay)
    if view.mode == "before-after":
        stuck = session.selection.editable and replay.result.outcome.status == "failed"
        changes = f" · {counted(len(replay.changes), 'change')} (keys , and .)"
        heading = f"Before and after{changes * bool(replay.changes)}"
        return Caption(heading, _WHAT_TO_TRY if stuck else _summary_of(replay.result))
    if session.selection.is_envelope:
        words = replay.result.outcome.reason or "The envelope closes around the elements."
        return Caption("Elements" if view.stage == "input" else "Envelope", words)
    found = stage_caption(replay, view.stage, session.playback.position)
    if view.stage == "input" and replay.cells:
        verb = _PLAY_VERBS[timed_stage(replay.stages)]
        return found._replace(heading=f"Input · press Space to {verb}")
    return found


def stage_caption(replay: ReplayData, stage: Stage, position: int) -> Caption:
    outcome, title = replay.result.outcome, stage.capitalize()
    if stage == "input":
        kinds = dict.fromkeys(error_name(fault.code).lower() for fault in outcome.errors)
        found = f"{counted(len(outcome.errors), 'error')}: {'; '.join(kinds)}."
        return Caption(title, found if kinds else "The building is a valid solid as it is.")
    if stage == "shell":
        return Caption(title, _summary_of(replay.result))
    if stage == "labels":
        rule = "Input faces keep their labels. New ones take their neighbours' or their normal's."
        return Caption(title, rule if replay.result.mesh else _summary_of(replay.result))
    if replay.cells is None or replay.labelling is None:
        return Caption(title, f"There is nothing to show. {sentence(replay.absence)}", "warn")
    if stage in ("carving", "cut") and position < len(replay.steps):
        step = replay.steps[position]
        cause = "" if step.reason == "free" else f" · {reason_name(step.reason)}"
        return Caption(f"Step {position + 1}{cause}", step.sentence, _ACTION_TONES[step.action])
    if stage == "carving":
        failed = replay.alone.result.outcome.status == "failed"
        end = "what remains is no valid solid" if failed else "the membrane is the carved shell"
        return Caption("Carving is done", f"No candidate is left, and {end}.")
    cells = counted(len(replay.cells.centres), *replay.cell_names)
    anchors = counted(int(replay.cells.is_input.sum()), "anchor triangle")
    growing = "One polygon grows in each plane of the input, until it meets others."
    sentences = {
        "decomposition": f"The input is welded and cut into {anchors}. No two cross.",
        "tetrahedra": f"The convex hull is filled with {cells}, which have the {anchors} among "
        "their faces.",
        "growth": growing
        if position < GROWTH_FRAMES
        else f"The polygons have cut space into {cells}.",
        "votes": f"Rays from each of the {cells} meet the input or the open air, and so vote on "
        "whether it is inside.",
        "cut": f"The graph cut puts {replay.labelling.inside.sum():,} of {cells} inside.",
    }
    return Caption(title, sentences[stage])


def what_is_saved(outcome: Outcome) -> str:
    """Which result a run writes for a unit, by its method and its labeller."""
    if outcome.status == "repaired":
        return f"Will be saved: {maker_name(outcome)}."
    if outcome.status == "review":
        return f"Will be saved if you accept it: {maker_name(outcome)}."
    return "Will be saved: the input, as it is."


def certainty(outcome: Outcome | None) -> str:
    """How sure a repair is: the volumes of its plausible readings, and its guessed share."""
    if outcome is None or outcome.volume_range is None or outcome.guessed_share is None:
        return ""
    low, high = (quantity(volume, "m³") for volume in outcome.volume_range)
    volumes = f"{low.removesuffix(' m³')} to {high}" if low != high else low
    return f"Volume range: {volumes} · {percent(outcome.guessed_share)} guessed"


def labeller_note(session: Session) -> Caption | None:
    """Why the stages on show are not a carving that gives the result, if they are not."""
    own, replay = session.replays.own, session.replay
    if session.view.mode == "runs" and not session.selection.options.carves_alone:
        rule = "With a constraint off or another order, the carving stands: no graph cut follows."
        return Caption("Two carvings", rule)
    if own is None or replay is None or replay.cells is None or session.view.mode != "building":
        return None
    if session.has_stops and replay.labelled and session.view.stage in ("input", "labels"):
        return None  # the lesson is not about those steps
    why = replay.why_not_carving
    if session.view.quiz and (own.kinetic or replay.labelled):
        return Caption("This carving is for practice", what_is_saved(own.result.outcome))
    if replay.labelled is None:
        return Caption("The graph cut decided", why, "accent") if why else None
    saved = what_is_saved(own.result.outcome)
    if replay.is_rejected:
        return Caption("This carving is not the result", f"{why} {saved}", "warn")
    name = "graph cut" if replay.votes is not None else "carving"
    gives = f"The {name} gives: {verdict(replay.labelled).heading}."
    return Caption(f"This {name} is not the result", f"{saved} {gives} {why}".strip(), "warn")


def verdict(result: DisplayResult) -> Caption:
    """A result in a few words, for the head of a pane."""
    if result.volume is None or result.outcome.status == "failed":
        left = result.outcome.status == "skipped"
        return Caption("Left as is" if left else "No valid solid", "", "muted" if left else "bad")
    doubt = result.outcome.status == "review"
    words = f"{'In doubt' if doubt else 'Valid'} · {quantity(result.volume, 'm³')}"
    return Caption(words, "", "warn" if doubt else "good")


def figures(session: Session) -> list[KeyFigure]:
    """Three figures on the selected unit's saved result, or else on the file."""
    if session.selection.model is None:
        counts = session.city.counts() if session.city else {}
        broken = sum(counts.get(status, 0) for status in ("invalid", *NEEDS_A_PERSON))
        return [
            KeyFigure("Valid", f"{counts.get('valid', 0):,}", "Units that need no repair"),
            KeyFigure("Repaired", f"{counts.get('repaired', 0):,}", "Units with a repair", "good"),
            KeyFigure(
                "Broken", f"{broken:,}", "Units that are not valid yet", "bad" if broken else "text"
            ),
        ]
    result = session.replays.own.result if session.replays.own else None
    change = result.outcome.change if result else None
    tone = "muted" if session.replays.pending else "text"
    validity = KeyFigure("Result", "…", "Whether the result is a valid solid", "muted")
    if result and not session.replays.pending:
        words = verdict(result)
        value = words.heading.split(" · ")[0].replace("No valid solid", "Invalid")
        validity = validity._replace(value=value, tone=words.tone)
    volume = quantity(result.volume, "m³") if result and result.volume is not None else _NOTHING
    area, tip = "0 m²" if result and result.mesh else _NOTHING, "The area added and dropped"
    if change:
        area = quantity(change.area_added + change.area_dropped, "m²")
        tip = f"{change.area_added:,.2f} m² added, {change.area_dropped:,.2f} m² dropped"
    return [
        validity,
        KeyFigure("Volume", volume, "The volume of the solid", tone),
        KeyFigure("Changed", area, tip, tone),
    ]


def advice(session: Session) -> Caption | None:
    """What a person should read before acting on the unit on show, if anything."""
    outcome, lesson = session.selection.outcome, session.lesson
    if lesson and (stop := session.view.stop) is not None:
        heading = f"{lesson.title} · {stop + 1} of {len(lesson.stops)}"
        return Caption(heading, lesson.stops[stop].text, "accent")
    if outcome and outcome.notes:
        return Caption("About your edits", " ".join(map(sentence, outcome.notes)), "warn")
    if lesson:
        opening = lesson.text or f"This lesson has {counted(len(lesson.stops), 'stop')}."
        wrong = (
            session.view.mode == "runs" and session.replays.second_options == lesson.wrong_options
        )
        return Caption(lesson.title, lesson.wrong if wrong else opening, "accent")
    if outcome is None or session.selection.index is None or not session.selection.queued:
        return None
    if decision := session.project.decision_on(session.selection.index):
        if decision == "leave":
            return Caption("Left as it is", "The input will be saved unchanged.", "muted")
        if outcome.status == "repaired":
            return Caption("Accepted", "This result will be saved.", "good")
    if outcome.status == "review":
        return Caption("Your decision", sentence(outcome.reason), "warn")
    if outcome.status == "failed":
        return Caption("Not repaired", sentence(outcome.reason), "bad")
    return Caption("Put right", "The result is valid and faithful, and will be saved.", "good")


def _change_caption(changes: Sequence[ChangedPlace], number: int) -> Caption:
    change = changes[number]
    amount = f"{counted(len(change.polygons), 'polygon')}, {change.area:,.2f} m²"
    return Caption(f"Change {number + 1} of {len(changes)}", f"{_CHANGES[change.role]}: {amount}.")


def _fault_caption(fault: Fault, count: int) -> Caption:
    place = ", ".join(f"{round(x, 7 if abs(x) < 360 else 3):.11g}" for x in fault.location)
    heading = f"{fault.code} {error_name(fault.code)}{f' · {fault.name}' if fault.name else ''}"
    several = f"{count:,} are marked. The first: " * (count > 1)
    return Caption(heading, f"{several}{fault.message} At {place}.", "bad")


def _city_caption(city: CityModel) -> Caption:
    counts = city.counts()
    waiting = sum(counts[status] for status in NEEDS_A_PERSON)
    if counts["checking"]:
        words = f"{counted(counts['checking'], 'unit is', 'units are')} not checked yet."
    elif counts["invalid"]:
        broken = counted(counts["invalid"], "unit is", "units are")
        words = f"{broken} broken. “Repair all” mends them; a double click opens one."
    elif waiting:
        words = f"{counted(waiting, 'unit needs', 'units need')} a person. Press N for the next."
    else:
        words = "Nothing is left to repair."
    return Caption(city.path.name, words)


def _methods_caption(methods: list[DisplayResult] | None) -> Caption:
    if methods is None:
        return Caption("Methods", "Each method is being tried…", "muted")
    if not methods:
        return Caption(
            "Methods", "No method finds a valid solid. Edit the input, or leave it.", "bad"
        )
    found = counted(len(methods), "method finds", "methods find")
    return Caption("Methods", f"{found} a valid solid. The one that you choose will be saved.")


def _readings_caption(replay: ReplayData) -> Caption:
    if not replay.readings:
        some = replay.result.outcome.shape is not None
        found = "No other solid is a plausible reading of the input."
        return Caption("Readings", found if some else _summary_of(replay.result))
    words = "The input fits each of these solids. Choose the one that is the building."
    return Caption(f"{len(replay.readings)} readings", words, "warn")


def _summary_of(result: DisplayResult) -> str:
    """What was done, or why nothing was."""
    outcome: Outcome = result.outcome
    if outcome.status == "valid":
        return "The building is valid, so it is not touched."
    if outcome.method == "relabel":
        return "The building is valid. Only its labels are changed."
    if outcome.change is None or result.mesh is None:
        return sentence(outcome.reason) or f"{STATUS_NAMES[outcome.status]}."
    actions = "; ".join(outcome.change.actions) or "no change to the geometry"
    return sentence(f"{maker_name(outcome)}: {actions}")
