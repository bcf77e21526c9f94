"""Chooses the pictures for a session's mode and stage."""

from collections.abc import Sequence

import numpy as np

from citymend.studio_api.data import Edits, Options, parse_order
from citymend_studio.pictures.cells import carving_picture, decomposition_picture
from citymend_studio.pictures.city import city_picture
from citymend_studio.pictures.growth import growth_picture, labelled_cells_picture
from citymend_studio.pictures.picture import DrawStyle, Picture
from citymend_studio.pictures.surfaces import (
    add_dots,
    input_picture,
    outline_picture,
    result_picture,
)
from citymend_studio.state import captions
from citymend_studio.state.city import NEEDS_A_PERSON, UnitModel
from citymend_studio.state.names import CONSTRAINT_NAMES, METHOD_NAMES, counted, heuristic_name
from citymend_studio.state.replay_data import DisplayResult, GrowthFrame, ReplayData
from citymend_studio.state.session import Session
from citymend_studio.state.view import Colouring, Stage, View

OWN_RULES = "This building's rules"


def colourings(view: View) -> tuple[Colouring, ...]:
    """The colourings that a view offers, its default first."""
    if view.mode == "city":
        return ()
    if view.mode in ("before-after", "methods"):
        return ("change", "label", "state")
    if view.stage == "cells":
        return ("label", "confidence")
    if view.stage == "growth":
        return ("label",)
    if view.stage in ("input", "labels"):
        return ("label", "state", "change")
    return ("state", "label", "change")


def colouring_of(view: View) -> Colouring:
    offered = colourings(view) or ("label",)
    return view.colouring if view.colouring in offered and view.colouring else offered[0]


def pictures(session: Session) -> list[Picture]:
    """One picture for each pane."""
    view, model, replay = session.view, session.selection.model, session.replay
    if session.city is None:
        return [Picture(np.array([np.zeros(3), np.ones(3)]))]
    if view.mode == "city" or model is None:
        return [
            city_picture(session.city, session.unit_filter, session.selection.index, view.colours)
        ]
    style, (options, edits) = DrawStyle(view, model.mesh.bounds), session.selection.steering
    position = session.playback.position
    if view.mode == "runs" and replay:
        replay = replay.as_carved
    if view.mode == "before-after":
        return _before_and_after(session, model, style)
    if view.mode == "methods":
        found = session.replays.methods or []
        return [_method_picture(model, each, style) for each in found] or [
            outline_picture(model, style)
        ]
    if replay is None or view.stage == "input":
        picture = _input(session, model, style)
    else:
        picture = stage_picture(model, replay, view.stage, position, style, session.replays.growth)
    if view.stage in ("carving", "cells"):
        _add_overrides(picture, model, edits, style)
    if view.mode == "building":
        if view.stage in ("input", "shell") and view.fault is None:
            _add_review_places(picture, session, model, style)
        return [picture]
    second = session.replays.second
    other = (
        stage_picture(model, second, view.stage, position, style)
        if second
        else outline_picture(model, style)
    )
    title = (
        difference(options, session.replays.second_options)
        if session.replays.second_options
        else "Change a rule on the right"
    )
    return [
        titled(picture, OWN_RULES, replay.result if replay else None),
        titled(other, title, second.result if second else None),
    ]


def stage_picture(
    model: UnitModel,
    replay: ReplayData,
    stage: Stage,
    position: int,
    style: DrawStyle,
    frames: Sequence[GrowthFrame] | None = None,
) -> Picture:
    """One stage of a replay. `position` is that of the timeline."""
    colouring, carving, cells = colouring_of(style.view), replay.carving, replay.cells
    if stage == "input":
        return input_picture(
            model, replay.result.outcome.errors, replay.result, (), colouring, style
        )
    if stage in ("shell", "labels") and (replay.result.mesh or carving is None):
        return result_picture(model, replay.result, colouring, style)
    if cells is None:
        return outline_picture(model, style)
    if replay.growth and stage == "cells":
        return labelled_cells_picture(replay.growth, cells, colouring, style)
    if carving is None:
        return (
            growth_picture(model, frames[min(position, len(frames) - 1)], style)
            if frames
            else outline_picture(model, style)
        )
    if stage == "decomposition":
        return decomposition_picture(model, carving, cells, colouring, style)
    at = {"tetrahedra": None, "carving": position}.get(stage, len(carving))
    return carving_picture(model, carving, cells, at, colouring, style)


def _input(session: Session, model: UnitModel, style: DrawStyle) -> Picture:
    result, ignored = (
        session.replay.result if session.replay else None,
        session.selection.edits.ignored,
    )
    shown = (
        session.selection.faults
        if style.view.fault is not None or not session.selection.outcome
        else session.selection.outcome.errors
    )
    return input_picture(model, shown, result, ignored, colouring_of(style.view), style)


def _before_and_after(session: Session, model: UnitModel, style: DrawStyle) -> list[Picture]:
    result = session.replay.result if session.replay else None
    before = _input(session, model, style)
    after = (
        result_picture(model, result, colouring_of(style.view), style)
        if result
        else outline_picture(model, style)
    )
    errors = len(session.selection.outcome.errors) if session.selection.outcome else 0
    before.title, before.note = (
        "Before",
        counted(errors, "error") if session.selection.outcome else "",
    )
    before.tone = "bad" if errors else "good"
    _add_review_places(after, session, model, style)
    return [before, titled(after, "After", result)]


def _method_picture(model: UnitModel, result: DisplayResult, style: DrawStyle) -> Picture:
    picture = result_picture(model, result, colouring_of(style.view), style)
    return titled(picture, METHOD_NAMES[result.outcome.method or "auto"], result)


def titled(picture: Picture, title: str, result: DisplayResult | None) -> Picture:
    picture.title, picture.note = title, "Working…"
    if result:
        picture.note, _, picture.tone = captions.verdict(result)
    return picture


def difference(first: Options, second: Options) -> str:
    """The second run's title: how its options differ from the first's."""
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
        parts.append("the paper's rules only" if second.preset == "paper" else "with evidence")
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
