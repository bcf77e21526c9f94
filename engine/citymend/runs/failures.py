"""The record of a unit's attempts that crashed, timed out or raised an exception."""

from dataclasses import dataclass, replace

from citymend.runs.workers import WorkerLost

MAX_TIMEOUTS = 3  # for one unit, as each costs the whole time limit. Crashes are quick, and free.


@dataclass(frozen=True, slots=True)
class Failures:
    """The failed attempts at one unit.

    Attributes:
        skip: their names.
        reasons: a phrase for each, such as `shrinkwrap crashed (segmentation fault)`.
        final: whether there is no use in a retry.
        was_killed: whether a worker was killed from outside. The first time does not count.
    """

    skip: frozenset[str] = frozenset()
    reasons: tuple[str, ...] = ()
    timeouts: int = 0
    final: bool = False
    was_killed: bool = False

    def after(self, attempt: str | None, error: BaseException) -> "Failures":
        """These failures and one more. `attempt` is None if none had been announced."""
        cause = error.cause if isinstance(error, WorkerLost) else None
        if cause == "killed" and not self.was_killed:
            return replace(self, was_killed=True)
        timeouts = self.timeouts + (cause == "time")
        return Failures(
            self.skip if attempt is None else self.skip | {attempt},
            (*self.reasons, f"{attempt or 'the worker'} {_describe(error)}"),
            timeouts,
            attempt is None or attempt in self.skip or timeouts >= MAX_TIMEOUTS,
            self.was_killed,
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence for each, for the report."""
        return tuple(f"An attempt was lost: {reason}." for reason in self.reasons)


def _describe(error: BaseException) -> str:
    if isinstance(error, WorkerLost):
        return str(error)
    if isinstance(error, MemoryError):
        return "ran out of memory"
    return f"met an internal error ({type(error).__name__}: {error})"
