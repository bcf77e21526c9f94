"""Writes a building's stages as a GIF, an MP4 or a PNG. It runs in a worker process."""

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
from citymend_studio.pictures.camera import Camera
from citymend_studio.pictures.compose import stage_picture, titled
from citymend_studio.pictures.picture import DrawStyle, Picture
from citymend_studio.state import captions
from citymend_studio.state.city import UnitModel
from citymend_studio.state.replay_data import ReplayData
from citymend_studio.state.view import Stage, View, timed_stage
from citymend_studio.state.worker_tasks import growth_frames
from citymend_studio.viewport.offscreen import FilmFrame, FrameRenderer, pane_size

_STEPS_A_SECOND = 10  # at most; a longer carving skips some
_VIDEO_RATE = 30  # frames a second
# The length of each stage in a film, relative to the others; 1 if it is not listed.
_SHARES: dict[Stage, float] = {
    "input": 1.4,
    "carving": 6.0,
    "growth": 5.0,
    "votes": 3.0,
    "cut": 3.0,
    "labels": 1.8,
}


@dataclass(frozen=True, eq=False)
class FilmPlan:
    """What to film.

    Attributes:
        runs: one replay, or two side by side, each with its title.
        camera: its direction is used. The building is framed anew.
    """

    model: UnitModel
    runs: Sequence[tuple[str, ReplayData]]
    view: View
    camera: Camera
    size: tuple[int, int]
    seconds: float


def write_planned_film(plan: FilmPlan, path: Path) -> None:
    """A GIF or an MP4 of the stages, or a PNG of three of them, by the extension."""
    suffix = path.suffix.lower()
    film = [_three_stages(plan)] if suffix == ".png" else list(_film_frames(plan))
    size = pane_size(plan.size, len(film[0].pictures))
    points = plan.model.mesh.edges[:, 0]
    points = points + DrawStyle(plan.view, plan.model.mesh.bounds).spread(points)
    camera = plan.camera.around(points, size, 0.84 if len(film[0].pictures) == 1 else 0.72)
    write_frames(film, camera, plan.view, plan.size, path)


def write_frames(
    film: Sequence[FilmFrame], camera: Camera, view: View, size: tuple[int, int], path: Path
) -> None:
    """Write the file whole or not at all."""
    renderer = FrameRenderer(size, view.colours)
    frames = (renderer.render(frame, camera) for frame in film)
    seconds, suffix = [frame.seconds for frame in film], path.suffix.lower()
    content = io.BytesIO()  # cancelling kills the worker, which would leave an open draft behind
    with closing(renderer):
        if suffix == ".png":
            next(frames).save(content, "PNG", optimize=True)
        elif suffix == ".gif":
            _write_gif(list(frames), seconds, content)
        else:
            _write_video(frames, seconds, size, content)
    with atomic(path) as stream:
        stream.write(content.getbuffer())


def _film_frames(plan: FilmPlan) -> Iterator[FilmFrame]:
    first = plan.runs[0][1]
    stages = first.stages
    frames = growth_frames(first.growth) if first.growth else None
    length = max(len(replay.reasons) for _, replay in plan.runs)
    shares = np.array([_SHARES.get(stage, 1.0) for stage in stages])
    elapsed = 0.0
    for stage, seconds in zip(stages, shares / shares.sum() * plan.seconds, strict=True):
        positions = [0]
        if stage == timed_stage(stages):
            count = min(length + 1, max(round(seconds * _STEPS_A_SECOND), 2))
            positions = np.linspace(0, length, count).round().astype(int).tolist()
        for position in positions:
            style = DrawStyle(replace(plan.view, stage=stage), plan.model.mesh.bounds)
            pictures = [
                stage_picture(plan.model, s, stage, position, style, frames) for _, s in plan.runs
            ]
            if len(pictures) > 1:
                for picture, (title, replay) in zip(pictures, plan.runs, strict=True):
                    titled(picture, title, replay.result)
            elapsed += seconds / len(positions)
            caption = captions.stage_caption(first, stage, position)
            if stage == "votes" and first.why_not_carving:
                caption = caption._replace(sentence=f"{first.why_not_carving} So the cells vote.")
            yield FilmFrame(pictures, caption, seconds / len(positions), elapsed / plan.seconds)


def _three_stages(plan: FilmPlan) -> FilmFrame:
    replay = plan.runs[0][1]

    def picture(stage: Stage, title: str) -> Picture:
        style = DrawStyle(replace(plan.view, stage=stage), plan.model.mesh.bounds)
        made = stage_picture(plan.model, replay, stage, len(replay.reasons) // 3, style)
        made.title = title
        return made

    middle: Stage = "carving" if replay.votes is None else "votes"
    result = titled(picture("shell", ""), "Result", replay.result)
    pictures = [picture("input", "Input"), picture(middle, middle.capitalize()), result]
    caption = captions.stage_caption(replay, "shell", 0)._replace(heading=plan.model.unit.id)
    return FilmFrame(pictures, caption)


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
