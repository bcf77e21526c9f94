"""Puts a building's stages into a film or a still, and writes it. It runs in a worker process."""

import io
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np
from PIL import Image

from citymend.studio_api.files import atomic
from citymend_studio.state import narration
from citymend_studio.state.city import Model
from citymend_studio.state.study import Study
from citymend_studio.state.tasks import growth_frames
from citymend_studio.state.view import CARVING_STAGES, KINETIC_STAGES, TIMED_STAGES, Stage, View
from citymend_studio.viewport.camera import Camera
from citymend_studio.viewport.compose import stage_picture, titled
from citymend_studio.viewport.frames import Darkroom, Shot, pane_size
from citymend_studio.viewport.picture import Look, Picture

_STEPS_A_SECOND = 10  # at most; a longer carving skips some
_VIDEO_RATE = 30
_SHARES: dict[Stage, float] = {"input": 1.4, "carving": 6.0, "growth": 5.0, "labels": 1.8}


@dataclass(frozen=True, eq=False)
class Script:
    """What to film.

    Attributes:
        runs: one study, or two side by side, each with its title.
        camera: its direction is used. The building is framed anew.
    """

    model: Model
    runs: Sequence[tuple[str, Study]]
    view: View
    camera: Camera
    size: tuple[int, int]
    seconds: float


def write_script(script: Script, path: Path) -> None:
    """A GIF or an MP4 of the stages, or a PNG of three of them, by the extension."""
    suffix = path.suffix.lower()
    shots = [_triptych(script)] if suffix == ".png" else list(_shots(script))
    size = pane_size(script.size, len(shots[0].pictures))
    points = script.model.mesh.edges[:, 0]
    points = points + Look(script.view, script.model.mesh.bounds).spread(points)
    camera = script.camera.around(points, size, 0.84 if len(shots[0].pictures) == 1 else 0.72)
    write_shots(shots, camera, script.view, script.size, path)


def write_shots(
    shots: Sequence[Shot], camera: Camera, view: View, size: tuple[int, int], path: Path
) -> None:
    """Write the file whole or not at all."""
    darkroom = Darkroom(size, view.colours)
    frames = (darkroom.develop(shot, camera) for shot in shots)
    seconds, suffix = [shot.seconds for shot in shots], path.suffix.lower()
    content = io.BytesIO()  # cancelling kills the worker, which would leave an open draft behind
    with closing(darkroom):
        if suffix == ".png":
            next(frames).save(content, "PNG", optimize=True)
        elif suffix == ".gif":
            _write_gif(list(frames), seconds, content)
        else:
            _write_video(frames, seconds, size, content)
    with atomic(path) as stream:
        stream.write(content.getbuffer())


def _shots(script: Script) -> Iterator[Shot]:
    first = script.runs[0][1]
    stages = KINETIC_STAGES if first.kinetic else CARVING_STAGES
    frames = growth_frames(first.growth) if first.growth else None
    length = max(len(study.reasons) for _, study in script.runs)
    shares = np.array([_SHARES.get(stage, 1.0) for stage in stages])
    elapsed = 0.0
    for stage, seconds in zip(stages, shares / shares.sum() * script.seconds, strict=True):
        positions = [0]
        if stage in TIMED_STAGES:
            count = min(length + 1, max(round(seconds * _STEPS_A_SECOND), 2))
            positions = np.linspace(0, length, count).round().astype(int).tolist()
        for position in positions:
            look = Look(replace(script.view, stage=stage), script.model.mesh.bounds)
            pictures = [
                stage_picture(script.model, s, stage, position, look, frames)
                for _, s in script.runs
            ]
            if len(pictures) > 1:
                for picture, (title, study) in zip(pictures, script.runs, strict=True):
                    titled(picture, title, study.result)
            elapsed += seconds / len(positions)
            caption = narration.stage_caption(first, stage, position)
            yield Shot(pictures, caption, seconds / len(positions), elapsed / script.seconds)


def _triptych(script: Script) -> Shot:
    study = script.runs[0][1]

    def picture(stage: Stage, title: str) -> Picture:
        look = Look(replace(script.view, stage=stage), script.model.mesh.bounds)
        made = stage_picture(script.model, study, stage, len(study.reasons) // 3, look)
        made.title = title
        return made

    middle: Stage = "cells" if study.kinetic else "carving"
    result = titled(picture("shell", ""), "Result", study.result)
    pictures = [picture("input", "Input"), picture(middle, middle.capitalize()), result]
    caption = narration.stage_caption(study, "shell", 0)._replace(heading=script.model.unit.id)
    return Shot(pictures, caption)


def _write_gif(frames: Sequence[Image.Image], seconds: Sequence[float], stream: IO[bytes]) -> None:
    """One palette serves all frames, so that nothing flickers and only changes are stored."""
    width, height = frames[0].size
    sampled = [*frames[:4], *frames[4 : -3 : max(len(frames) // 4, 1)], *frames[-3:]]
    strip = Image.new("RGB", (width, height * len(sampled)))
    for i, frame in enumerate(sampled):
        strip.paste(frame, (0, i * height))
    palette = strip.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [max(round(each * 100), 2) * 10 for each in seconds]
    first.save(stream, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def _write_video(
    frames: Iterable[Image.Image],
    seconds: Sequence[float],
    size: tuple[int, int],
    stream: IO[bytes],
) -> None:
    import imageio_ffmpeg

    repeats = np.diff(np.rint(np.cumsum([0, *seconds]) * _VIDEO_RATE)).astype(int)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "film.mp4")
        encoder = imageio_ffmpeg.write_frames(
            draft, size, fps=_VIDEO_RATE, quality=7, macro_block_size=2
        )
        encoder.send(None)
        for frame, count in zip(frames, repeats, strict=True):
            for _ in range(count):
                encoder.send(frame.tobytes())
        encoder.close()
        stream.write(draft.read_bytes())
