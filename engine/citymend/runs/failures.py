"""Going on after a lost attempt: a crash or a hang costs one attempt, and at worst one unit."""

from dataclasses import dataclass, replace

from citymend.runs.workers import WorkerLost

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


def _phrase(error: BaseException) -> str:
    if isinstance(error, WorkerLost):
        return str(error)
    if isinstance(error, MemoryError):
        return "ran out of memory"
    return f"met an internal error ({type(error).__name__}: {error})"
