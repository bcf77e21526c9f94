"""Writes a repair as one HTML page that needs no other file and no network. It runs in a worker.

Everything goes into the page as JSON, and its script sets text nodes from that. So no name from
the file is ever read as markup.
"""

import base64
import hashlib
from dataclasses import replace
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import orjson

import citymend_assets
from citymend.studio_api.data import Floats
from citymend.studio_api.files import atomic
from citymend_studio.pictures.compose import stage_picture
from citymend_studio.pictures.picture import VOTE_SCALE, DrawStyle, Layer, Picture
from citymend_studio.state import captions
from citymend_studio.state.replay_data import ReplayData
from citymend_studio.state.view import Stage, View, timed_stage
from citymend_studio.state.worker_tasks import growth_frames
from citymend_studio.viewport.film_writer import FilmPlan

_GRID = 16000  # steps of the page's 16-bit coordinates in the building's diagonal
_DISTANCE = 2.25  # diagonals from the eye to the middle of the building
_FILL = 0.8  # of a view of 3 by 2 that the building takes at first
_GROWTH_STEP = 4  # of the frames of the kinetic growth, every so many are kept
_VOTE_ENTRIES = [VOTE_SCALE, ("vote_inside", "Voted inside")]
Plain = dict[str, Any]


def write_page(plan: FilmPlan, path: Path) -> None:
    """Write the stages of the plan's first run, and the carving if that was not taken."""
    view = View(theme=plan.view.theme, palette=plan.view.palette)
    style, replay = DrawStyle(view, plan.model.mesh.bounds), plan.runs[0][1]
    scenes = []
    for stage in replay.stages:
        if stage == "votes" and replay.rejected:
            scenes.append(_scene(plan, replay.rejected, "carving", style))
        if stage != "tetrahedra":  # drawn apart, they would make most of the file
            scenes.append(_scene(plan, replay, stage, style))
    data = {
        "title": plan.model.unit.id,
        "colours": view.colours.colours,
        "camera": [plan.camera.azimuth, plan.camera.elevation, _zoom(plan, style)],
        "distance": _GRID * _DISTANCE,
        "scenes": scenes,
    }
    script = citymend_assets.path("page/page.js").read_text("utf-8")
    page = Template(citymend_assets.path("page/page.html").read_text("utf-8")).substitute(
        view.colours.colours,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=orjson.dumps(data).decode().replace("<", "\\u003c"),
    )
    with atomic(path) as stream:
        stream.write(page.encode())


def _zoom(plan: FilmPlan, style: DrawStyle) -> float:
    camera = replace(plan.camera, focus=style.bounds.mean(axis=0), distance=style.size * _DISTANCE)
    pixels = camera.project(plan.model.mesh.edges[:, 0], (3, 2))
    return _FILL / float(np.nanmax(abs(pixels / (1.5, 1) - 1)))


def _scene(plan: FilmPlan, replay: ReplayData, stage: Stage, style: DrawStyle) -> Plain:
    """A stage: a caption for each of its positions, and a picture for each or a carving for all."""
    style = replace(style, view=replace(style.view, stage=stage))
    positions = range(len(replay.reasons) + 1 if stage == timed_stage(replay.stages) else 1)
    frames = growth_frames(replay.growth) if replay.growth and stage == "growth" else None
    positions = positions[::_GROWTH_STEP] if frames else positions
    drawn = positions[:1] if stage == "carving" else positions
    pictures = [stage_picture(plan.model, replay, stage, i, style, frames) for i in drawn]
    why = replay.why_not_carving or "The building is valid, or another method repairs it."
    scene: Plain = {
        "name": stage.capitalize() + " (not taken)" * replay.is_rejected,
        "note": f"{pictures[0].note}. {why}" if pictures[0].note else "",
        "captions": [list(captions.stage_caption(replay, stage, i)) for i in positions],
    }
    if stage == "carving" and replay.cells and replay.carving is not None:
        pictures[0].layers = {"grid": pictures[0].layers["grid"]}
        scene["carving"] = {
            "triangles": _points(replay.cells.faces.corners, style),
            "beside": _packed(replay.cells.beside, "<i4"),
            "isInput": _packed(replay.cells.is_input, "u1"),
            "decidedAt": _packed(replay.decided_at, "<i4"),
            "inside": _packed(replay.carving.inside, "u1"),
            "deciding": [step.cells for step in replay.steps],
        }
    return scene | {"pictures": [_picture(picture, style) for picture in pictures]}


def _picture(picture: Picture, style: DrawStyle) -> Plain:
    layers = [each for each in picture.layers.values() if len(each.points) and each.image is None]
    return {
        "legend": _VOTE_ENTRIES if picture.legend == [VOTE_SCALE] else picture.legend,
        "layers": [_layer(layer, style) for layer in layers],
    }


def _layer(layer: Layer, style: DrawStyle) -> Plain:
    return {
        "corners": layer.points.shape[1],
        "points": _points(layer.points, style),
        "colours": _packed(layer.colours, "u1"),
        **{name: getattr(layer, name) for name in ("opacity", "width", "sided", "depth")},
    }


def _points(points: Floats, style: DrawStyle) -> str:
    scaled = (points - style.bounds.mean(axis=0)) * _GRID / max(style.size, 1e-3)
    return _packed(np.nan_to_num(scaled).round().clip(-32767, 32767), "<i2")


def _packed(array: np.ndarray, kind: str) -> str:
    return base64.b64encode(array.astype(kind).tobytes()).decode()
