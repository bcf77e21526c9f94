"""Going on after a lost attempt: a crash or a hang costs one attempt, and at worst one unit."""

from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from citymend.model.errors import CitymendError
from citymend.runs.workers import WorkerLost, Workers, announce

Result = TypeVar("Result")

MOST_TIMEOUTS = 3  # for one unit; crashes are quick, so any number of those is borne


@dataclass(frozen=True, slots=True)
class Losses:
    """The attempts at one unit that were lost.

    Attributes:
        skip: their names.
        reasons: a phrase for each, such as `shrinkwrap crashed (segmentation fault)`.
        final: whether there is no use in trying again.
        forgiven: whether a worker was killed from outside. Once, that is not the unit's fault.
    """

    skip: frozenset[str] = frozenset()
    reasons: tuple[str, ...] = ()
    timeouts: int = 0
    final: bool = False
    forgiven: bool = False

    def after(self, attempt: str | None, error: BaseException) -> "Losses":
        """These losses and one more. `attempt` is None if none had been announced."""
        cause = error.cause if isinstance(error, WorkerLost) else None
        if cause == "killed" and not self.forgiven:
            return replace(self, forgiven=True)
        timeouts = self.timeouts + (cause == "time")
        return Losses(
            self.skip if attempt is None else self.skip | {attempt},
            (*self.reasons, f"{attempt or 'the worker'} {_phrase(error)}"),
            timeouts,
            attempt is None or attempt in self.skip or timeouts >= MOST_TIMEOUTS,
            self.forgiven,
        )


def submit_attempts(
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


def _phrase(error: BaseException) -> str:
    if isinstance(error, WorkerLost):
        return str(error)
    if isinstance(error, MemoryError):
        return "ran out of memory"
    return f"met an internal error ({type(error).__name__}: {error})"
