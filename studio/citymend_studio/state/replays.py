"""Asks a worker to repair the selected unit, and keeps the answers."""

from concurrent.futures import Future
from dataclasses import replace
from typing import Any, Literal

from citymend.studio_api.data import Options
from citymend.studio_api.runs import Workers, submit_with_retries
from citymend_studio.state import ifc_tasks, worker_tasks
from citymend_studio.state.events import EventEmitter
from citymend_studio.state.jobs import Jobs
from citymend_studio.state.replay_data import DisplayResult, GrowthFrame, ReplayData
from citymend_studio.state.selection import UnitSelection
from citymend_studio.state.view import View

Answer = Literal["own", "second", "methods", "growth"]  # each names an attribute of Replays


class Replays:
    """The engine's answers about one unit. Each is None until a view has needed it.

    Attributes:
        own: the repair with the unit's own options. It stays until the next one replaces it.
        second: the carving with `second_options`, for the two runs side by side.
        methods: each method's valid result.
        growth: the frames of the kinetic partition's growth.
        received: an answer has come.
    """

    def __init__(self, workers: Workers, jobs: Jobs) -> None:
        self.own: ReplayData | None = None
        self.second: ReplayData | None = None
        self.second_options: Options | None = None
        self.methods: list[DisplayResult] | None = None
        self.growth: list[GrowthFrame] | None = None
        self.received: EventEmitter[Answer] = EventEmitter()
        self._workers, self._jobs = workers, jobs
        self._asked: dict[Answer, Future[Any]] = {}
        self._outdated = True

    @property
    def pending(self) -> bool:
        """Whether `own` is about to be set or replaced."""
        return "own" in self._asked

    def clear(self) -> None:
        """Drop all answers, for another unit."""
        self.outdate()
        self.own = None

    def outdate(self) -> None:
        """Drop the answers after a change of the edits or options. `own` stays on show."""
        self._jobs.drop(self._asked.pop("own", None))
        self._drop("second", "methods", "growth")
        self._outdated = True

    def set_second_options(self, options: Options | None) -> None:
        self.second_options = options
        self._drop("second")

    def request(self, selection: UnitSelection, view: View) -> None:
        """Start the jobs whose answers a view needs and lacks."""
        if selection.model is None or selection.row is None:
            return
        wanted: dict[Answer, object] = {
            "own": self._outdated,
            "second": self.second is None
            and (view.mode == "runs" or (view.quiz and self.own and self.own.kinetic)),
            "methods": view.mode == "methods" and self.methods is None,
            "growth": view.stage == "growth"
            and self.growth is None
            and self.own
            and self.own.growth,
        }
        self._outdated = False
        for answer, is_wanted in wanted.items():
            if is_wanted and answer not in self._asked:
                self._watch(answer, self._submit(answer, selection))

    def _submit(self, answer: Answer, selection: UnitSelection) -> Future[Any]:
        assert selection.model is not None and selection.row is not None
        unit, row, (options, edits) = selection.model.unit, selection.row, selection.steering
        if selection.is_envelope:
            return self._workers.submit(ifc_tasks.envelope_data, selection.project, unit.frame)
        if not selection.editable:
            return self._workers.submit(
                worker_tasks.ifc_element_data, unit, row.outcome, row.repair
            )
        if answer == "growth" and self.own and self.own.growth:
            return self._workers.submit(worker_tasks.growth_frames, self.own.growth)
        if answer == "second":
            options = replace(self.second_options or options, method="shrinkwrap")
        task = worker_tasks.method_results if answer == "methods" else worker_tasks.replay_data
        return submit_with_retries(self._workers, task, unit, options, edits)

    def _watch(self, answer: Answer, future: Future[Any]) -> None:
        def receive(value: object) -> None:
            del self._asked[answer]
            setattr(self, answer, value)
            if answer == "own":
                self._drop("growth")
            self.received.emit(answer)

        def fail(error: BaseException) -> None:
            receive(ReplayData.lost(str(error)) if answer in ("own", "second") else [])

        self._asked[answer] = self._jobs.watch(future, receive, fail)

    def _drop(self, *answers: Answer) -> None:
        for answer in answers:
            self._jobs.drop(self._asked.pop(answer, None))
            setattr(self, answer, None)
