"""Long jobs that show their progress in the status line and can be cancelled."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from citymend.studio_api.data import CitymendError
from citymend.studio_api.runs import WorkerLost
from citymend_studio.state.events import Changed, Events
from citymend_studio.state.jobs import Jobs


@dataclass(slots=True, eq=False)
class Activity:
    """One long job.

    Attributes:
        file: the one that it reads or writes, for the message if it fails.
        total: the number of units; 0 if it is not known.
        writes: whether it ends in a file, which is lost if it is cancelled.
    """

    title: str
    file: Path
    total: int = 0
    done: int = 0
    writes: bool = False
    future: Future[Any] | None = None


class Activities:
    """The long jobs that are running, oldest first."""

    def __init__(self, jobs: Jobs, events: Events) -> None:
        self.running: list[Activity] = []
        self._jobs, self._events = jobs, events

    def titled(self, *titles: str) -> list[Activity]:
        return [activity for activity in self.running if activity.title in titles]

    def start(self, activity: Activity, future: Future[Any], done: Callable[[Any], object]) -> None:
        """List a job until it ends. Its result goes to `done`, and its error to `failed`."""

        def finish(result: Any) -> None:
            self.stop(activity)
            done(result)

        def fail(error: BaseException) -> None:
            self.stop(activity)
            message = str(error) or type(error).__name__
            if isinstance(error, WorkerLost) or not isinstance(error, CitymendError):
                message = f"{activity.file}: {activity.title.lower()} failed: {message}"
            self._events.failed.emit(message)

        activity.future = self._jobs.watch(future, finish, fail)
        self.running.append(activity)
        self._events.changed.emit(Changed.ACTIVITY)

    def stop(self, *activities: Activity) -> None:
        """Cancel jobs. What they have done so far stays."""
        for activity in activities:
            self._jobs.drop(activity.future)
            self.running = [each for each in self.running if each is not activity]
            self._events.changed.emit(Changed.ACTIVITY | Changed.ROWS)
