"""Which pictures a session's view calls for."""

from collections.abc import Sequence

import numpy as np

from citymend.studio_api.data import Edits, Options, parse_order
from citymend_studio.state import narration
from citymend_studio.state.city import NEEDS_A_PERSON, Model
from citymend_studio.state.session import Session
from citymend_studio.state.study import Frame, Result, Study
from citymend_studio.state.view import Colouring, Stage, View
from citymend_studio.state.words import CONSTRAINT_NAMES, METHOD_NAMES, counted, heuristic_name
from citymend_studio.viewport.cells import carving_picture, decomposition_picture
from citymend_studio.viewport.city import city_picture
from citymend_studio.viewport.kinetic import growth_picture, labelled_cells_picture
from citymend_studio.viewport.picture import Look, Picture
from citymend_studio.viewport.surfaces import (
    add_dots,
    input_picture,
    outline_picture,
    result_picture,
)

OWN_RULES = "This building's rules"


def colourings(view: View) -> tuple[Colouring, ...]:
    """Those that a view can have, the one that suits it first."""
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
    view, model, study = session.view, session.model, session.study
    if session.city is None:
        return [Picture(np.array([np.zeros(3), np.ones(3)]))]
    if view.mode == "city" or model is None:
        return [city_picture(session.city, session.listing, session.selected, view.colours)]
    look, (options, edits) = Look(view, model.mesh.bounds), session.steering
    position = session.playback.position
    if view.mode == "runs" and study:
        study = study.as_carved
    if view.mode == "before-after":
        return _before_and_after(session, model, look)
    if view.mode == "methods":
        found = session.methods or []
        return [_method_picture(model, each, look) for each in found] or [
            outline_picture(model, look)
        ]
    if study is None or view.stage == "input":
        picture = _input(session, model, look)
    else:
        picture = stage_picture(model, study, view.stage, position, look, session.frames)
    if view.stage in ("carving", "cells"):
        _add_overrides(picture, model, edits, look)
    if view.mode == "building":
        if view.stage in ("input", "shell") and view.fault is None:
            _add_doubts(picture, session, model, look)
        return [picture]
    second = session.second
    other = (
        stage_picture(model, second, view.stage, position, look)
        if second
        else outline_picture(model, look)
    )
    title = difference(options, session.trial) if session.trial else "Change a rule on the right"
    return [
        titled(picture, OWN_RULES, study.result if study else None),
        titled(other, title, second.result if second else None),
    ]


def stage_picture(
    model: Model,
    study: Study,
    stage: Stage,
    position: int,
    look: Look,
    frames: Sequence[Frame] | None = None,
) -> Picture:
    """One stage of a study. `position` is that of the timeline."""
    colouring, carving, cells = colouring_of(look.view), study.carving, study.cells
    if stage == "input":
        return input_picture(model, study.result.outcome.errors, study.result, (), colouring, look)
    if stage in ("shell", "labels") and (study.result.mesh or carving is None):
        return result_picture(model, study.result, colouring, look)
    if cells is None:
        return outline_picture(model, look)
    if study.growth and stage == "cells":
        return labelled_cells_picture(study.growth, cells, colouring, look)
    if carving is None:
        return (
            growth_picture(model, frames[min(position, len(frames) - 1)], look)
            if frames
            else outline_picture(model, look)
        )
    if stage == "decomposition":
        return decomposition_picture(model, carving, cells, colouring, look)
    at = {"tetrahedra": None, "carving": position}.get(stage, len(carving))
    return carving_picture(model, carving, cells, at, colouring, look)


def _input(session: Session, model: Model, look: Look) -> Picture:
    result, ignored = session.study.result if session.study else None, session.steering[1].ignored
    shown = (
        session.faults
        if look.view.fault is not None or not session.outcome
        else session.outcome.errors
    )
    return input_picture(model, shown, result, ignored, colouring_of(look.view), look)


def _before_and_after(session: Session, model: Model, look: Look) -> list[Picture]:
    result = session.study.result if session.study else None
    before = _input(session, model, look)
    after = (
        result_picture(model, result, colouring_of(look.view), look)
        if result
        else outline_picture(model, look)
    )
    errors = len(session.outcome.errors) if session.outcome else 0
    before.title, before.note = "Before", counted(errors, "error") if session.outcome else ""
    before.tone = "bad" if errors else "good"
    _add_doubts(after, session, model, look)
    return [before, titled(after, "After", result)]


def _method_picture(model: Model, result: Result, look: Look) -> Picture:
    picture = result_picture(model, result, colouring_of(look.view), look)
    return titled(picture, METHOD_NAMES[result.outcome.method or "auto"], result)


def titled(picture: Picture, title: str, result: Result | None) -> Picture:
    picture.title, picture.note = title, "Working…"
    if result:
        picture.note, _, picture.tone = narration.verdict(result)
    return picture


def difference(first: Options, second: Options) -> str:
    """What sets a second run apart."""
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


def _add_doubts(picture: Picture, session: Session, model: Model, look: Look) -> None:
    if session.outcome and session.outcome.status in NEEDS_A_PERSON:
        add_dots(picture, ("review", "Look here"), session.outcome.places, model, look)


def _add_overrides(picture: Picture, model: Model, edits: Edits, look: Look) -> None:
    places = [override.place for override in edits.overrides if override.corner is None]
    add_dots(picture, ("pick", "Override"), places, model, look)
