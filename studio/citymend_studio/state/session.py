"""The open file, the unit on show and the project: all that the window shows."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from enum import Flag, auto
from pathlib import Path
from typing import Any

from citymend.studio_api.data import CitymendError, Edits, Fault, Floats, Options, Outcome
from citymend.studio_api.files import Project
from citymend.studio_api.runs import WorkerLost, submit_with_retries
from citymend_studio.state.city import NEEDS_A_PERSON, City, Model, Row
from citymend_studio.state.history import History
from citymend_studio.state.jobs import Engine, Jobs, in_thread
from citymend_studio.state.lessons import Lesson
from citymend_studio.state.listing import Listing
from citymend_studio.state.playback import Playback
from citymend_studio.state.signal import Signal
from citymend_studio.state.study import Frame, Result, Study
from citymend_studio.state.tasks import growth_frames, study_element, study_methods, study_unit
from citymend_studio.state.textures import Pixels, read_images
from citymend_studio.state.view import CARVING_STAGES, KINETIC_STAGES, TIMED_STAGES, Stage, View

_JOBS = ("study", "second", "methods", "frames")  # each fills the attribute of its name


class Change(Flag):
    """What an observer may have to show anew."""

    FILE = auto()
    ROWS = auto()
    LISTING = auto()
    UNIT = auto()
    STUDY = auto()
    STEP = auto()
    VIEW = auto()
    PROJECT = auto()
    ACTIVITY = auto()


@dataclass(slots=True, eq=False)
class Activity:
    """A long job that shows its progress and can be cancelled.

    Attributes:
        file: the one that it reads or writes, for the message if it fails.
        total: 0 if it is not known.
        writes: whether it ends in a file, which is lost if it is cancelled.
    """

    title: str
    file: Path
    total: int = 0
    done: int = 0
    writes: bool = False
    future: Future[Any] | None = None


class Session:
    """The state of one window. Only one thread uses it; `jobs` brings results to that thread.

    Attributes:
        selected: the index of the row on show, and `model` its geometry.
        study: what the engine makes of that unit. It stays while the next one is worked out.
        trial: other options to compare with, and `second` the study made with them.
        methods: each method's valid result, and `frames` the kinetic growth, once in view.
        failed: a job could not be done; `noticed` is for news that needs no answer.
        pointed: the camera should show these (n, 3) points of the unit.
        queue_opened: the work now goes on in the queue.
        used: a file was opened, or a project saved.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.jobs = Jobs()
        self.city: City | None = None
        self.history = History(Project(Path(), ""))
        self.project_path: Path | None = None
        self.lesson: Lesson | None = None
        self.listing = Listing()
        self.view = View()
        self.playback = Playback()
        self.activities: list[Activity] = []
        self.selected: int | None = None
        self.model: Model | None = None
        self.study: Study | None = None
        self.trial: Options | None = None
        self.second: Study | None = None
        self.methods: list[Result] | None = None
        self.frames: list[Frame] | None = None
        self.changed: Signal[Change] = Signal()
        self.failed: Signal[str] = Signal()
        self.noticed: Signal[str] = Signal()
        self.pointed: Signal[Floats] = Signal()
        self.queue_opened: Signal[[]] = Signal()
        self.used: Signal[Path] = Signal()
        self._steering: tuple[object, object, tuple[Options, Edits]] = (None, None, self.steering)
        self._asked: dict[str, Future[Any]] = {}

    @property
    def project(self) -> Project:
        return self.history.project

    @property
    def steering(self) -> tuple[Options, Edits]:
        """The options and the edits of the unit on show."""
        if self.model is None:
            return self.project.options, Edits()
        project, model, known = self._steering
        if project is not self.project or model is not self.model:  # it hashes every ring
            known = self.project.steering(self.model.unit)
            self._steering = (self.project, self.model, known)
        return known

    @property
    def thinking(self) -> bool:
        """Whether the study on show, if any, is about to be replaced."""
        return "study" in self._asked

    @property
    def row(self) -> Row | None:
        return self.city.rows[self.selected] if self.city and self.selected is not None else None

    @property
    def outcome(self) -> Outcome | None:
        """The latest that is known of the unit on show, without its shape."""
        return self.row.outcome if self.row else None

    @property
    def faults(self) -> tuple[Fault, ...]:
        """The errors of the unit on show, then its warnings."""
        return (*self.outcome.errors, *self.outcome.warnings) if self.outcome else ()

    @property
    def editable(self) -> bool:
        """Whether a unit is on show that is repaired by itself."""
        return self.model is not None and self.city is not None and not self.city.is_bim

    @property
    def takes_edits(self) -> bool:
        """Whether the view is one in which that unit can be edited."""
        return self.editable and self.view.mode in ("building", "before-after")

    @property
    def stages(self) -> tuple[Stage, ...]:
        if self.city and self.city.is_bim:
            return ("input", "shell")
        kinetic = self.study.kinetic if self.study else self.steering[0].method == "kinetic"
        return KINETIC_STAGES if kinetic else CARVING_STAGES

    def waiting(self) -> list[int]:
        """The rows that still need a person."""
        rows = self.city.rows if self.city else ()
        return [
            i
            for i, row in enumerate(rows)
            if row.status in NEEDS_A_PERSON and self.decision_on(i) is None
        ]

    def decision_on(self, index: int) -> str | None:
        """The decision in force. Accepting is void while later edits leave no result to save."""
        row = self.city.rows[index] if self.city else None
        own = self.project.units.get(row.key) if row else None
        if row is None or own is None or own.fingerprint == row.stale:
            return None
        decision = own.edits.decision
        return None if decision == "accept" and row.status == "failed" else decision

    def load(self, city: City, project: Project, path: Path | None, lesson: Lesson | None) -> None:
        """Show another file."""
        self.jobs.drop_all()
        self.activities.clear()
        self.select(None)
        self.city, self.project_path, self.lesson = city, path, lesson
        self.history, self.listing, self.trial = History(project), Listing(), None
        self.playback.pause_on = frozenset([lesson.stop] if lesson else ())
        old = self.view
        self.view = View("city", theme=old.theme, palette=old.palette, presenting=old.presenting)
        self.changed.emit(~Change(0))

    def select(self, index: int | None) -> None:
        """Put a unit on show."""
        if index == self.selected:
            return
        self._forget(*_JOBS)
        self.selected, self.study = index, None
        self.model = self.row.unpack() if self.row else None
        self.playback.playing, self.playback.length, self.playback.position = False, 0, 0
        self.view = replace(self.view, fault=None, section=None)
        if self.model is None:
            self.view = replace(self.view, mode="city")
        elif self.model.images:
            self._read_images(self.model)
        self._ask()
        self.changed.emit(Change.UNIT | Change.STUDY | Change.VIEW | Change.STEP)

    def set_view(self, **settings: Any) -> None:
        view = replace(self.view, **settings)
        if view.stage != self.view.stage:
            view = replace(view, colouring=settings.get("colouring"), fault=settings.get("fault"))
        if view != self.view:
            self.view = view
            self.playback.playing &= view.stage in TIMED_STAGES and view.mode != "city"
            self._ask()
            self._time()
            self.changed.emit(Change.VIEW | Change.STEP)

    def set_listing(self, **settings: Any) -> None:
        self.listing = replace(self.listing, **settings)
        self.changed.emit(Change.LISTING)

    def set_trial(self, options: Options) -> None:
        """Carve the unit a second time with other options, beside the first."""
        self.trial = options
        self._forget("second")
        self._request("second")
        self.set_view(mode="runs", stage="carving")
        self.changed.emit(Change.STUDY)

    def restudy(self) -> None:
        """Work the unit on show out again, after a change to its edits or options."""
        self._forget(*_JOBS)
        self._request("study")
        self._ask()
        self.changed.emit(Change.STUDY)

    def start(self, activity: Activity, future: Future[Any], done: Callable[[Any], object]) -> None:
        """Show a job's progress until it ends or is cancelled."""

        def finish(result: Any) -> None:
            self.stop(activity)
            done(result)

        def fail(error: BaseException) -> None:
            self.stop(activity)
            message = str(error) or type(error).__name__
            if isinstance(error, WorkerLost) or not isinstance(error, CitymendError):
                message = f"{activity.file}: {activity.title.lower()} failed: {message}"
            self.failed.emit(message)

        activity.future = self.jobs.watch(future, finish, fail)
        self.activities.append(activity)
        self.changed.emit(Change.ACTIVITY)

    def stop(self, activity: Activity) -> None:
        self.jobs.drop(activity.future)
        self.activities = [each for each in self.activities if each is not activity]
        self.changed.emit(Change.ACTIVITY | Change.ROWS)

    def _read_images(self, model: Model) -> None:
        def show(pixels: Pixels) -> None:
            model.pixels.update(pixels)
            self.changed.emit(Change.STUDY)

        reading = in_thread(lambda _: read_images(set(model.images.values())))
        self.jobs.watch(reading, show, lambda error: self.noticed.emit(f"No textures: {error}"))

    def _ask(self) -> None:
        """Start the jobs whose results the view needs and lacks."""
        for name, wanted in (
            ("study", True),
            ("second", self.view.mode == "runs"),
            ("methods", self.view.mode == "methods"),
            ("frames", self.view.stage == "growth" and self.study and self.study.growth),
        ):
            if wanted and getattr(self, name) is None and name not in self._asked:
                self._request(name)

    def _forget(self, *names: str) -> None:
        """Drop jobs and their results. A study stays on show until the next one replaces it."""
        for name in names:
            self.jobs.drop(self._asked.pop(name, None))
            if name != "study":
                setattr(self, name, None)

    def _request(self, name: str) -> None:
        if self.model is None:
            return
        unit, (options, edits), workers = self.model.unit, self.steering, self.engine.front
        if name == "second":
            options = replace(self.trial or options, method="shrinkwrap")
        future: Future[Any]
        if self.row and not self.editable:
            future = workers.submit(study_element, unit, self.row.outcome, self.row.repair)
        elif name == "frames" and self.study and self.study.growth:
            future = workers.submit(growth_frames, self.study.growth)
        elif name == "methods":
            future = submit_with_retries(workers, study_methods, unit, options, edits)
        else:
            future = submit_with_retries(workers, study_unit, unit, options, edits)

        def lost(error: BaseException) -> None:
            self._receive(name, Study.lost(str(error)) if name in ("study", "second") else [])

        self._asked[name] = self.jobs.watch(future, lambda got: self._receive(name, got), lost)

    def _receive(self, name: str, result: Any) -> None:
        del self._asked[name]
        first = name == "study" and self.study is None
        setattr(self, name, result)
        if name == "study":
            if self.row and self.editable:
                self.row.settle(result.result.outcome)
            if self.view.stage not in self.stages:
                stage: Stage = "cells" if result.kinetic else "carving"
                self.view = replace(self.view, stage=stage, colouring=None)
            self._forget("frames")
            self._ask()
        self._time()
        if first and self.view.tool in ("preserve", "carve"):
            self.playback.seek(self.playback.length)
        self.changed.emit(Change.STUDY | Change.ROWS | Change.STEP | Change.VIEW)

    def _time(self) -> None:
        """Fit the timeline to the runs on show. Two runs share it."""
        runs = [self.study, self.second] if self.view.mode == "runs" else [self.study]
        if studies := [study for study in runs if study]:
            self.playback.load(studies[0].reasons, max(len(s.reasons) for s in studies))
