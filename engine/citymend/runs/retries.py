"""Seeing a task through on a pool of workers, whatever happens to them."""

from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from citymend.model.errors import CitymendError
from citymend.model.outcome import Outcome
from citymend.runs.failures import Losses
from citymend.runs.tasks import (
    Item,
    Settled,
    Task,
    join_parts,
    unchecked,
    unjoined,
    work_on,
    work_on_parcels,
    work_on_unit,
)
from citymend.runs.workers import CallGroup, WorkerLost, Workers, announce

Result = TypeVar("Result")


def settle(task: Task, workers: Workers | CallGroup) -> list[Outcome] | list[Settled | None]:
    """The outcome of each unit of a task, or what became of each of its parcels.

    It is one call, unless a worker is lost. Then units are taken one by one, and parcels are
    given back unread.

    Raises:
        CitymendError: no worker can work at all, as in a broken installation.
    """
    try:
        return _settle_parcels(task, workers) if task.parcels else _settle_units(task, workers)
    except (ImportError, OSError) as error:
        raise CitymendError(f"A worker process cannot load the engine: {error!r}.") from error


def _settle_parcels(task: Task, workers: Workers | CallGroup) -> list[Settled | None]:
    try:
        return workers.run(work_on_parcels, task)
    except (WorkerLost, MemoryError):
        return [None] * len(task.parcels)


def _settle_units(task: Task, workers: Workers | CallGroup) -> list[Outcome]:
    try:
        return workers.run(work_on, task)
    except MemoryError:
        culprit, first_loss = None, Losses()
    except WorkerLost as lost:
        culprit, attempt = lost.attempt or (None, None)
        first_loss = Losses().after(attempt, lost)
    bare, results = replace(task, buildings=()), []
    for building in task.buildings:
        outcomes = [
            _settle_unit(workers, bare, item, first_loss if item.unit.key == culprit else Losses())
            for item in building
        ]
        if task.joins_parts and len(building) > 1:
            try:
                outcomes = workers.run(join_parts, bare, building, outcomes)
            except (WorkerLost, MemoryError) as error:
                outcomes = unjoined(outcomes, error)
        results += outcomes
    return results


def _settle_unit(workers: Workers | CallGroup, task: Task, item: Item, losses: Losses) -> Outcome:
    while True:
        try:
            return workers.run(work_on_unit, task, item, losses)
        except (WorkerLost, MemoryError) as error:
            lost = error if isinstance(error, WorkerLost) else None
            if lost and lost.cause == "start":
                raise
            if losses.final:
                return unchecked(item.unit, losses)
            losses = losses.after(lost.attempt[1] if lost and lost.attempt else None, error)


def submit_with_retries(
    workers: Workers, function: Callable[..., Result], /, *args: Any
) -> Future[Result]:
    """Queue `function(*args, skip=..., on_attempt=...)`, and again after each lost attempt.

    The future can be cancelled. It raises WorkerLost when trying again is of no use.
    """
    outer: Future[Result] = Future()

    def start(losses: Losses) -> None:
        inner = workers.submit(function, *args, skip=losses.skip, on_attempt=announce)
        outer.add_done_callback(lambda _: inner.cancel())
        inner.add_done_callback(lambda _: settle(inner, losses))

    def settle(inner: Future[Result], losses: Losses) -> None:
        with suppress(InvalidStateError):
            if inner.cancelled():
                outer.cancel()
            elif (error := inner.exception()) is None:
                outer.set_result(inner.result())
            elif not isinstance(error, WorkerLost) or error.cause == "start":
                outer.set_exception(error)
            elif (losses := losses.after(error.attempt, error)).final:
                outer.set_exception(WorkerLost("; ".join(losses.reasons), error.cause))
            else:
                try:
                    start(losses)
                except CitymendError:  # the workers were closed meanwhile
                    outer.cancel()

    start(Losses())
    return outer
