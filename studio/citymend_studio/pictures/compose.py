"""Chooses the pictures for a session's mode and stage."""

from collections.abc import Sequence

import numpy as np

from citymend.studio_api.data import Edits, parse_order
from citymend_studio.pictures.cells import decomposition_picture, labelling_picture, votes_picture
from citymend_studio.pictures.city import city_picture
from citymend_studio.pictures.envelope import add_leaks, elements_picture
from citymend_studio.pictures.ghosts import add_ghosts
from citymend_studio.pictures.growth import growth_picture
from citymend_studio.pictures.measures import add_shared_walls
from citymend_studio.pictures.picture import DrawStyle, Layer, Picture
from citymend_studio.pictures.surfaces import (
    add_dots,
    input_picture,
    outline_picture,
    polygons_at,
    result_picture,
)
from citymend_studio.state import captions
from citymend_studio.state.city import NEEDS_A_PERSON, UnitModel
from citymend_studio.state.measures import COLUMN_OF, SHARED_WALLS
from citymend_studio.state.names import (
    CONSTRAINT_NAMES,
    counted,
    heuristic_name,
    maker_name,
    percent,
    quantity,
)
from citymend_studio.state.replay_data import DisplayResult, GrowthFrame, ReplayData
from citymend_studio.state.session import Session
from citymend_studio.state.view import Colouring, Stage, View

OWN_RULES = "This building's rules"
MOST_PANES = 3  # results side by side: one for each method, or the likeliest readings


def colourings(view: View) -> tuple[Colouring, ...]:
    """The colourings that a view offers, its default first."""
    if view.mode == "city":
        return ("status", *COLUMN_OF)
    if view.mode in ("before-after", "methods", "readings"):
        return ("change", "label", "state", *[SHARED_WALLS] * (view.mode == "before-after"))
    if view.stage == "votes":
        return ("votes",)
    if view.stage == "cut":
        return ("state", "votes", "label", "change")
    if view.stage == "growth":
        return ("label",)
    if view.stage in ("input", "labels"):
        return ("label", "state", "change", SHARED_WALLS)
    return ("state", "label", "change", *[SHARED_WALLS] * (view.stage == "shell"))


def colouring_of(view: View) -> Colouring:
    offered = colourings(view)
    return view.colouring if view.colouring in offered and view.colouring else offered[0]


def pictures(session: Session) -> list[Picture]:
    """One picture for each pane."""
    panes, selected, measures = _panes(session), session.selection.row, session.project.measures
    is_current = measures.project == session.project.current
    if selected and is_current and colouring_of(session.view) == SHARED_WALLS:
        add_shared_walls(panes[-1], measures.patches.get(selected.key), session.view)
    return panes


def _panes(session: Session) -> list[Picture]:
    view, model, replay = session.view, session.selection.model, session.replay
    if session.city is None:
        return [Picture(np.array([np.zeros(3), np.ones(3)]))]
    if view.mode == "city" or model is None:
        return [
            city_picture(
                session.city,
                session.unit_filter,
                session.selection.index,
                view.colours,
                session.project.measures,
                COLUMN_OF.get(colouring_of(view)),
            )
        ]
    style, edits = DrawStyle(view, model.mesh.bounds), session.selection.edits
    position = session.playback.position
    if view.mode == "before-after":
        return _before_and_after(session, model, style)
    if view.mode in ("methods", "readings"):
        shown = enumerate(session.choices[:MOST_PANES])
        panes = [_choice_picture(session, model, i, each, style) for i, each in shown]
        return panes or [outline_picture(model, style)]
    if replay is None or view.stage == "input":
        picture = _input(session, model, style)
    else:
        picture = stage_picture(model, replay, view.stage, position, style, session.replays.growth)
    if view.stage in ("carving", "cut"):
        _add_overrides(picture, model, edits, style)
    if view.mode == "building":
        if view.stage == "input":
            add_ghosts(picture, session.selection.surroundings, style)
        if session.selection.is_envelope:
            add_leaks(picture, session.selection.faults, model, style)
        if view.stage in ("input", "shell") and view.fault is None:
            _add_review_places(picture, session, model, style)
        return [picture]
    second = session.second_replay
    other = stage_picture(model, second, view.stage, position, style)
    titled(picture, OWN_RULES, replay.result if replay else None)
    titled(other, second_title(session), second.result if second else None)
    picture.note += " · not the result" * bool(replay and replay.labelled)
    other.note += " · the graph cut is taken" * bool(second and second.is_rejected)
    return [picture, other]


def stage_picture(
    model: UnitModel,
    replay: ReplayData | None,
    stage: Stage,
    position: int,
    style: DrawStyle,
    frames: Sequence[GrowthFrame] | None = None,
) -> Picture:
    """One stage of a replay. `position` is that of the timeline."""
    if replay is None:
        return outline_picture(model, style)
    colouring, result, labelling = colouring_of(style.view), replay.result, replay.labelling
    if stage == "input":
        return input_picture(model, result.outcome.errors, result, (), colouring, style)
    is_end = stage in ("shell", "labels")
    if is_end and (result.mesh or labelling is None or result is not replay.alone.result):
        picture = result_picture(model, result, colouring, style)
    elif labelling is None or replay.cells is None or (stage == "growth" and not frames):
        picture = outline_picture(model, style)
    elif stage == "growth" and frames:
        picture = growth_picture(model, frames[min(position, len(frames) - 1)], style)
    elif stage == "decomposition":
        picture = decomposition_picture(model, replay.cells, labelling, colouring, style)
    elif stage == "votes" and replay.votes is not None:
        picture = votes_picture(replay.cells, replay.votes, style)
    else:
        steps = None if stage == "tetrahedra" else replay.steps_done(stage, position)
        picture = labelling_picture(model, replay, steps, colouring, style)
    if replay.labelled and (replay.labelled is result or not is_end):
        picture.note, picture.tone = "Not the result", "warn"
    return picture


def _input(session: Session, model: UnitModel, style: DrawStyle) -> Picture:
    result, selection = session.replay.result if session.replay else None, session.selection
    if selection.is_envelope:
        return elements_picture(model, selection.edits, style)
    shown, ignored = selection.faults, selection.edits.ignored
    if selection.outcome and style.view.fault is None:
        shown = selection.outcome.errors
    view, edited = style.view, session.input_model
    if (
        edited
        and edited is not model
        and view.mode == "building"
        and view.fault is None
        and view.tool != "close"
    ):
        model, shown = edited, ()  # the faults are those of the file's polygons
    left_out = polygons_at(selection.model or model, ignored)
    return input_picture(model, shown, result, left_out, colouring_of(view), style)


def _before_and_after(session: Session, model: UnitModel, style: DrawStyle) -> list[Picture]:
    result = session.replay.result if session.replay else None
    before = _input(session, model, style)
    after = result_picture(model, result, colouring_of(style.view), style)
    outcome = session.selection.outcome
    errors = len(outcome.errors) if outcome else 0
    before.title, before.note = "Before", counted(errors, "error") if outcome else ""
    before.tone = "bad" if errors else "good"
    _add_review_places(after, session, model, style)
    if session.replay and style.view.change is not None:
        edges, colour = (
            session.replay.changes[style.view.change].mesh.edges,
            style.theme.rgb("pick"),
        )
        for picture in (before, after):
            picture.layers["change"] = Layer(edges, colour, width=2.5, depth="top")
    return [before, titled(after, "After", result)]


def _choice_picture(
    session: Session, model: UnitModel, number: int, result: DisplayResult, style: DrawStyle
) -> Picture:
    picture = result_picture(model, result, colouring_of(style.view), style)
    if style.view.mode == "methods":
        return titled(picture, maker_name(result.outcome).capitalize(), result)
    picture.title = f"Reading {number + 1}" if number else "The likeliest reading"
    guessed = percent(result.outcome.guessed_share or 0.0)
    picture.note = f"{quantity(result.volume or 0.0, 'm³')} · {guessed} guessed"
    _add_review_places(picture, session, model, style)
    return picture


def titled(picture: Picture, title: str, result: DisplayResult | None) -> Picture:
    """Give a picture a title, and the verdict on a result below it."""
    picture.title, picture.note = title, "Working…"
    if result:
        picture.note, _, picture.tone = captions.verdict(result)
    return picture


def second_title(session: Session) -> str:
    """How the second run's options differ from the first's."""
    first, second = session.selection.options, session.replays.second_options
    if second is None:
        return "Change a rule on the right"
    parts = [
        f"{'without' if key in second.disabled else 'with'} {name}"
        for key, name in CONSTRAINT_NAMES.items()
        if key in first.disabled ^ second.disabled
    ]
    if first.order != second.order:
        keys = parse_order(second.order)
        ways = (f"{'high' if high else 'low'} {heuristic_name(name)}" for name, high in keys)
        parts.append(f"{', '.join(ways)} first")
    if first.preset != second.preset:
        parts.append(
            "the paper's rules only" if second.preset == "paper" else "with caps and extrusions"
        )
    words = "; ".join(parts) or "the same rules"
    return words[0].upper() + words[1:]


def _add_review_places(
    picture: Picture, session: Session, model: UnitModel, style: DrawStyle
) -> None:
    if session.selection.outcome and session.selection.outcome.status in NEEDS_A_PERSON:
        add_dots(picture, ("review", "Look here"), session.selection.outcome.places, model, style)


def _add_overrides(picture: Picture, model: UnitModel, edits: Edits, style: DrawStyle) -> None:
    places = [override.place for override in edits.overrides if override.corner is None]
    add_dots(picture, ("pick", "Override"), places, model, style)
