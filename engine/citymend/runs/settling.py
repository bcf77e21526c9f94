"""Seeing a task through on a pool of workers, whatever happens to them."""

from dataclasses import replace

from citymend.model.errors import CitymendError
from citymend.model.outcome import Outcome
from citymend.runs.attempts import Losses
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
from citymend.runs.workers import CallGroup, WorkerLost, Workers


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
