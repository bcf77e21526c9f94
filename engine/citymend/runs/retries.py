"""Run work on the worker pool, and retry it if its worker crashes or times out."""

from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from citymend.model.errors import CitymendError
from citymend.model.outcome import Outcome
from citymend.runs import tasks
from citymend.runs.failures import Failures
from citymend.runs.tasks import FragmentOutcomes, Task, WorkItem
from citymend.runs.workers import WorkerLost, Workers, announce

T = TypeVar("T")
CallWorker = Callable[..., Any]  # calls a function in a worker, as `Workers.run` does


def run_task(task: Task, call: CallWorker) -> list[Outcome] | list[FragmentOutcomes | None]:
    """Run a task, and return the outcome of each of its units, or those of each fragment.

    It is one call, unless its worker is lost. Then units are retried one by one, and each fragment
    gives None, so that the caller reads it and sends its units.

    Raises:
        CitymendError: no worker can work at all, as in a broken installation.
    """
    try:
        return _run_fragments(task, call) if task.fragments else _run_buildings(task, call)
    except (ImportError, OSError) as error:
        raise CitymendError(f"A worker process cannot load the engine: {error!r}.") from error


def submit_with_retries(workers: Workers, function: Callable[..., T], /, *args: Any) -> Future[T]:
    """Queue `function(*args, skip=..., on_attempt=...)`, and again after each failed attempt.

    The future can be cancelled. It raises WorkerLost when a retry is of no use.
    """
    outer: Future[T] = Future()

    def submit(failures: Failures) -> None:
        inner = workers.submit(function, *args, skip=failures.skip, on_attempt=announce)
        outer.add_done_callback(lambda _: inner.cancel())
        inner.add_done_callback(lambda _: finish_or_retry(inner, failures))

    def finish_or_retry(inner: Future[T], failures: Failures) -> None:
        with suppress(InvalidStateError):
            if inner.cancelled():
                outer.cancel()
            elif (error := inner.exception()) is None:
                outer.set_result(inner.result())
            elif not isinstance(error, WorkerLost) or error.cause == "start":
                outer.set_exception(error)
            elif (failures := failures.after(error.attempt, error)).final:
                outer.set_exception(WorkerLost("; ".join(failures.reasons), error.cause))
            else:
                try:
                    submit(failures)
                except CitymendError:  # the workers were closed meanwhile
                    outer.cancel()

    submit(Failures())
    return outer


def _run_fragments(task: Task, call: CallWorker) -> list[FragmentOutcomes | None]:
    try:
        return call(tasks.process_fragments, task)
    except (WorkerLost, MemoryError):
        return [None] * len(task.fragments)


def _run_buildings(task: Task, call: CallWorker) -> list[Outcome]:
    try:
        return call(tasks.process_buildings, task)
    except MemoryError:
        failed = {}
    except WorkerLost as lost:
        key, attempt = lost.attempt or (None, None)
        failed = {key: Failures().after(attempt, lost)}
    empty, results = replace(task, buildings=()), []
    for building in task.buildings:
        outcomes = [
            _run_unit(call, empty, item, failed.get(item.unit.key, Failures()))
            for item in task.with_siblings(building)
        ]
        if task.needs_finishing(building):
            try:
                outcomes = call(tasks.finish_building, empty, building, outcomes)
            except (WorkerLost, MemoryError) as error:
                outcomes = tasks.note_finishing_failure(task, outcomes, error)
        results += outcomes
    return results


def _run_unit(call: CallWorker, task: Task, item: WorkItem, failures: Failures) -> Outcome:
    while True:
        try:
            return call(tasks.process_unit, task, item, failures)
        except (WorkerLost, MemoryError) as error:
            lost = error if isinstance(error, WorkerLost) else None
            if lost and lost.cause == "start":
                raise
            if failures.final:
                return tasks.unchecked(item.unit, failures)
            failures = failures.after(lost.attempt[1] if lost and lost.attempt else None, error)
