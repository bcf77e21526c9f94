"""Films, stills and web pages of a repair, for the command line and the studio. It needs no Qt."""

import importlib.util
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from citymend.studio_api.data import CitymendError
from citymend.studio_api.files import Project, check_writable
from citymend.studio_api.runs import WorkerLost, Workers, submit_with_retries, wait_for
from citymend_studio.pictures import compose
from citymend_studio.pictures.camera import Camera, long_side_camera
from citymend_studio.state import captions
from citymend_studio.state.activities import Activity
from citymend_studio.state.jobs import FILE_TIME_LIMIT
from citymend_studio.state.loading import find_model
from citymend_studio.state.session import Session
from citymend_studio.state.textures import read_images
from citymend_studio.state.view import View
from citymend_studio.state.worker_tasks import replay_data
from citymend_studio.theme import load_theme
from citymend_studio.viewport.film_writer import FilmPlan, write_frames, write_planned_film
from citymend_studio.viewport.offscreen import FilmFrame
from citymend_studio.viewport.page_writer import write_page

__all__ = ["write_film"]

_STILL, _FILM, _SECONDS = (1920, 1080), (1280, 720), 14.0  # pixels and length of exports


def write_film(
    input: Path | str,
    output: Path | str,
    unit_id: str | None = None,
    *,
    project: Project | None = None,
    size: tuple[int, int] = (960, 540),
    theme: str = "light",
    palette: str = "paper",
    seconds: float = 8.0,
) -> None:
    """Film the repair of one building, stage by stage. It needs OpenGL, but no display.

    Args:
        output: a `.gif` or an `.mp4`; a `.png` of the input, the labelling and the result; or
            an `.html` page that steps, plays and turns.
        unit_id: the building; by default the first broken one.
        project: gives the options, the edits and the way to read the input. With the method
            `kinetic` the film shows that, and otherwise shrink-wrapping, with the labeller that
            gives its result.
        size: width and height in pixels.
        theme: `light` or `dark`; `palette` is `paper` or `colour-blind`.

    Raises:
        CitymendError: with the file and the cause.
    """
    source, path = Path(input).absolute(), Path(output).absolute()
    _check(path)
    load_theme(theme, palette)
    if not (160 <= min(size) <= max(size) <= 4096 and 0 < seconds <= 600):
        raise CitymendError("a film has 160 to 4096 pixels a side, and lasts up to 600 seconds")
    project = project or Project(source, "")
    with Workers(1, FILE_TIME_LIMIT) as files, Workers(1) as worker:
        model = wait_for(files.submit(find_model, replace(project, source=source), unit_id))
        chosen, steering = project.steering(model.unit)
        if chosen.method != "kinetic":
            chosen = replace(chosen, method="shrinkwrap")
        replay = wait_for(submit_with_retries(worker, replay_data, model.unit, chosen, steering))
        if replay.cells is None:
            raise CitymendError(f"{input}: {model.unit.id} cannot be filmed. {replay.absence}")
        model.pixels.update(read_images(set(model.images.values())))
        view = View(theme=theme, palette=palette)
        added = [change.exposure for change in replay.changes if change.role == "added"]
        camera = long_side_camera(model.mesh.edges[:, 0]).showing(np.sum(added, axis=0))
        plan = FilmPlan(model, [("", replay)], view, camera, size, seconds)
        try:
            wait_for(files.submit(_writer(path), plan, path))
        except WorkerLost as error:
            raise CitymendError(
                f"{output}: drawing failed; is OpenGL installed? It {error}."
            ) from error


def export(session: Session, camera: Camera, path: Path) -> None:
    """Save the view as a PNG, or film the building as it is seen, in the background."""
    view, replay, workers = session.view, session.replay, session.pools.files
    try:
        _check(path)
    except CitymendError as error:
        session.events.failed.emit(str(error))
        return
    if path.suffix.lower() == ".png" or session.selection.model is None or replay is None:
        still = FilmFrame(compose.pictures(session), captions.caption(session), _SECONDS)
        future = workers.submit(write_frames, [still], camera, view, _STILL, path.absolute())
    else:
        runs = [(compose.OWN_RULES, replay.alone)]
        if session.second_replay:
            runs.append((compose.second_title(session), session.second_replay))
        view = replace(view, mode="building", colouring=None, fault=None, quiz=None)
        plan = FilmPlan(session.selection.model, runs, view, camera, _FILM, _SECONDS)
        future = workers.submit(_writer(path), plan, path.absolute())
    session.activities.start(
        Activity("Drawing", path, writes=True),
        future,
        lambda _: session.events.noticed.emit(f"Saved {path.name}."),
    )


def _writer(path: Path) -> Callable[[FilmPlan, Path], None]:
    return write_page if path.suffix.lower() == ".html" else write_planned_film


def _check(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in (".gif", ".mp4", ".png", ".html"):
        raise CitymendError(f"{path}: the name must end in .gif, .mp4, .png or .html")
    if suffix == ".mp4" and importlib.util.find_spec("imageio_ffmpeg") is None:
        raise CitymendError(f"{path}: MP4 needs an extra: pip install 'citymend[video]'")
    check_writable(path)
