"""The state of one window: holds its parts, and keeps them in step with each other."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from citymend.studio_api.data import Options
from citymend_studio.state.activities import Activities
from citymend_studio.state.city import CityModel, UnitModel
from citymend_studio.state.events import Changed, Events
from citymend_studio.state.jobs import Jobs, WorkerPools, in_thread
from citymend_studio.state.lessons import Lesson
from citymend_studio.state.playback import Playback
from citymend_studio.state.project import OpenProject
from citymend_studio.state.replay_data import DisplayResult, ReplayData
from citymend_studio.state.replays import Answer, Replays
from citymend_studio.state.selection import UnitSelection
from citymend_studio.state.surroundings import read_installations
from citymend_studio.state.textures import Pixels, read_images
from citymend_studio.state.unit_filter import UnitFilter
from citymend_studio.state.view import (
    CARVING_STAGES,
    KINETIC_STAGES,
    Stage,
    View,
    labelling_stage,
    timed_stage,
)


class Session:
    """All that a window shows. Only one thread uses it; `jobs` brings results to that thread."""

    def __init__(self, pools: WorkerPools) -> None:
        self.pools = pools
        self.events = Events()
        self.jobs = Jobs()
        self.activities = Activities(self.jobs, self.events)
        self.project = OpenProject()
        self.selection = UnitSelection(self.project)
        self.replays = Replays(pools.interactive, self.jobs)
        self.playback = Playback()
        self.view = View()
        self.unit_filter = UnitFilter()
        self.readings_wanted = False  # the coming answer opens in Readings, if it is held for them
        self.replays.received.connect(self._show_answer)

    @property
    def city(self) -> CityModel | None:
        return self.project.city

    @property
    def replay(self) -> ReplayData | None:
        """The repair whose stages are on show. Two runs always compare carvings."""
        own, view = self.replays.own, self.view
        if own and own.kinetic and view.quiz:  # it has no carving to ask about
            second = self.replays.second
            return second and (second.rejected or second.alone)
        if own and (view.mode == "runs" or (view.mode == "building" and view.rejected_carving)):
            return own.rejected or (own.alone if view.mode == "runs" else own)
        return own

    @property
    def second_replay(self) -> ReplayData | None:
        """The carving beside it, while two runs are on show."""
        second = self.replays.second if self.view.mode == "runs" else None
        return second and (second.rejected or second.alone)

    @property
    def lesson(self) -> Lesson | None:
        """What is taught on the selected unit."""
        return self.selection.row.lesson if self.selection.row else None

    @property
    def has_stops(self) -> bool:
        return bool(self.lesson and self.lesson.stops)

    @property
    def choices(self) -> Sequence[DisplayResult]:
        """The results that the view sets side by side to choose from."""
        own = self.replays.own
        if self.view.mode == "readings" and own:
            return own.readings or [own.result] * (own.result.outcome.shape is not None)
        return (self.replays.methods or ()) if self.view.mode == "methods" else ()

    @property
    def input_model(self) -> UnitModel | None:
        """The selected unit as a person's edits have changed it, which is what tools work on."""
        model, own = self.selection.model, self.replays.own
        if model and own and own.edited:
            return replace(own.edited, images=model.images, pixels=model.pixels)
        return model

    @property
    def stages(self) -> tuple[Stage, ...]:
        if self.project.is_ifc:
            is_envelope = self.selection.is_envelope
            return ("input", "shell", "labels") if is_envelope else ("input", "shell")
        if self.replay:
            return self.replay.stages
        return KINETIC_STAGES if self.selection.options.method == "kinetic" else CARVING_STAGES

    @property
    def takes_edits(self) -> bool:
        """Whether the selected unit can be edited in the current view."""
        return self.selection.editable and self.view.mode in ("building", "before-after")

    def load(self, project: OpenProject) -> None:
        """Show another file."""
        self.jobs.drop_all()
        self.activities.running.clear()
        self.select(None)
        self.project, self.selection, self.unit_filter = (
            project,
            UnitSelection(project),
            UnitFilter(),
        )
        self.replays.set_second_options(None)
        self.playback.pause_on = frozenset(r.lesson.pause_on for r in project.rows if r.lesson)
        kept = ("theme", "palette", "presenting", "turns_to_damage")
        self.view = View("city", **{name: getattr(self.view, name) for name in kept})
        self.events.changed.emit(~Changed(0))

    def select(self, index: int | None) -> None:
        """Select a row, and start its repair."""
        if index == self.selection.index:
            return
        self.selection = UnitSelection(self.project, index)
        self.replays.clear()
        self.readings_wanted = False
        self.playback.clear()
        self.view = replace(self.view, fault=None, section=None, rejected_carving=False)
        self.view = replace(self.view, change=None, stop=None, quiz=None)
        if self.selection.model is None:
            self.view = replace(self.view, mode="city")
        elif self.selection.model.images:
            self._read_images(self.selection.model)
        self._update(Changed.UNIT | Changed.REPLAY)

    def set_view(self, **settings: Any) -> None:
        view = replace(self.view, **settings)
        if view.stage != self.view.stage:
            view = replace(view, colouring=settings.get("colouring"), fault=settings.get("fault"))
        if view.mode != "before-after" or view.fault is not None:
            view = replace(view, change=None)
        if (view.mode, view.stage, view.tool) != ("building", "carving", None):
            view = replace(view, quiz=None)
        if view != self.view:
            self.view = view
            self.playback.playing &= view.stage == timed_stage(self.stages) and view.mode != "city"
            self._update(Changed.VIEW)

    def set_filter(self, **settings: Any) -> None:
        self.unit_filter = replace(self.unit_filter, **settings)
        self.events.changed.emit(Changed.FILTER)

    def compare_rules(self, options: Options) -> None:
        """Carve the unit a second time with other options, beside the first."""
        self.replays.set_second_options(options)
        self.set_view(mode="runs", stage="carving")
        self._update(Changed.REPLAY)

    def repair_again(self) -> None:
        """Repair the selected unit again, after a change to its edits or options."""
        self.replays.outdate()
        self.view = replace(self.view, change=None, quiz=None)
        self._update(Changed.REPLAY)

    def _show_answer(self, answer: Answer) -> None:
        own, row = self.replays.own, self.selection.row
        is_first, changed = self.playback.length == 0, Changed.REPLAY
        if answer == "own" and own and row and self.selection.editable:
            listed = row.listed
            row.take_repair(own.result.outcome)
            changed |= Changed.ROWS if row.listed != listed else Changed(0)
            self.project.keep_solid(self.project.current, row, own.result.outcome)
            if self.readings_wanted and self.view.mode == "before-after" and own.is_ambiguous:
                self.view = replace(self.view, mode="readings")
            self.readings_wanted = False
        self._update(changed)
        if is_first and self.view.tool and self.view.stage == timed_stage(self.stages):
            self.playback.seek(self.playback.length)  # tools work on the finished labelling

    def _update(self, changed: Changed) -> None:
        """Fit the stage and the timeline to the runs on show, and ask for what is missing."""
        if self.replay and self.replay.kinetic and self.view.mode == "runs":
            self.view = replace(self.view, mode="building")
        if self.replay and self.view.stage not in self.stages:
            stage = "shell" if self.project.is_ifc else labelling_stage(self.stages)
            self.view = replace(self.view, stage=stage, colouring=None)
        self.replays.request(self.selection, self.view)
        if self.selection.editable and self.city and self.city.installations is None:
            self._read_installations(self.city)
        if self.replay:
            length = max(len(run.reasons) for run in (self.replay, self.second_replay) if run)
            self.playback.load(self.replay.reasons, length)
            if quiz := self.view.quiz:
                self.playback.seek((*self.replay.questions, length)[quiz.number])
        self.events.changed.emit(changed | Changed.VIEW | Changed.STEP)

    def _read_installations(self, city: CityModel) -> None:
        def show(found: Sequence[UnitModel]) -> None:
            city.installations = found
            if found:
                vars(self.selection).pop("surroundings", None)
                self.events.changed.emit(Changed.REPLAY)

        def warn(error: BaseException) -> None:
            self.events.noticed.emit(f"The installations are not shown: {error}")

        city.installations = ()
        self.jobs.watch(
            self.pools.files.submit(read_installations, self.project.current), show, warn
        )

    def _read_images(self, model: UnitModel) -> None:
        def show(pixels: Pixels) -> None:
            model.pixels.update(pixels)
            self.events.changed.emit(Changed.REPLAY)

        def warn(error: BaseException) -> None:
            self.events.noticed.emit(f"No textures: {error}")

        self.jobs.watch(in_thread(lambda _: read_images(set(model.images.values()))), show, warn)
