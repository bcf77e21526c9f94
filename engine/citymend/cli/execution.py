"""One run from the command line: its workers, its report, and what it shows."""

import gc
import math
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from pathlib import Path

import typer

from citymend.cli.flags import Running
from citymend.cli.progress import Screen, printable
from citymend.cli.summary import Tally, advice_lines, counted, summary_lines
from citymend.formats.kinds import is_ifc
from citymend.formats.output import STANDARD
from citymend.geometry.compiling import watch_preparation
from citymend.model.errors import CitymendError
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.records import Record
from citymend.reports.writer import ReportWriter
from citymend.runs.dispatch import Backend, Local
from citymend.runs.job import Job
from citymend.runs.observer import Observer
from citymend.runs.plan import Plan, check_apart
from citymend.runs.reporting import header_of, record_of, relative_name
from citymend.runs.run import Run, remove_drafts, size_of
from citymend.runs.streaming import is_pipeline, pipe
from citymend.runs.tasks import warm_up
from citymend.runs.workers import TIME_LIMIT, Workers, available_cores

_ACTIVITIES = {"validate": "Validating", "repair": "Repairing", "generalize": "Generalizing"}
_BYTES_A_WORKER = 500_000  # of input for each worker that is started before it is needed


def run_and_tell(
    plan: Plan,
    job: Job,
    running: Running,
    resume: bool = False,
    edits: Path | None = None,
    advise: bool = True,
) -> int:
    """Carry out a plan, print its summary, and return the exit status. Raises CitymendError."""
    started = time.monotonic()
    outputs = [transfer.output for transfer in plan.transfers]
    if running.time_limit == 0:
        raise CitymendError("--time-limit must be more than 0.")
    if edits and any(o and o.exists() and o.samefile(edits) for o in outputs):
        raise CitymendError(f"{edits}: the output would replace the project.")
    with ExitStack() as stack:
        screen = stack.enter_context(Screen(_ACTIVITIES[job.action], running.quiet))
        report = None
        if running.report:
            check_apart(running.report, "report", plan, [edits] if edits else [])
            if resume:
                remove_drafts(running.report)
            header = header_of(plan, job, running.report)
            report = stack.enter_context(ReportWriter(running.report, header))
        stack.enter_context(
            watch_preparation(lambda a: screen.compiling() if a == "compiling" else None)
        )
        backend = _backend(plan, job, running, screen, stack)
        audience = _Audience(plan, job, screen, report)
        stack.enter_context(_tuned_interpreter())
        if is_pipeline(plan):
            pipe(job, backend, audience)
        else:
            Run(plan, job, audience, ifc_time_limit=running.time_limit).carry_out(backend, resume)
    if not running.quiet:
        repairs, seconds = job.action != "validate", time.monotonic() - started
        lines = list(summary_lines(audience.tally, _title(plan), seconds, repairs))
        if advise and (ending := _ending(plan, repairs, running.report, audience)):
            lines += ["", *ending]
        with suppress(BrokenPipeError):
            typer.echo("\n".join(lines), err=STANDARD in (*outputs, running.report))
    return audience.tally.exit_status


def _backend(plan: Plan, job: Job, running: Running, screen: Screen, stack: ExitStack) -> Backend:
    time_limit = running.time_limit or TIME_LIMIT
    if running.scheduler:
        from citymend.runs.cluster import Cluster

        return stack.enter_context(closing(Cluster(running.scheduler, time_limit, screen.note)))
    jobs = running.jobs or available_cores()
    workers = stack.enter_context(Workers(jobs, time_limit, on_compile=screen.compiling))
    size = sum(
        size_of(transfer.source)
        for transfer in plan.transfers[:jobs]
        if not is_ifc(transfer.source)
    )
    for _ in range(min(jobs, math.ceil(size / _BYTES_A_WORKER))):
        workers.submit(warm_up, job.action)
    return stack.enter_context(closing(Local(workers)))


@contextmanager
def _tuned_interpreter() -> Iterator[None]:
    """This process reads while its other threads feed the workers, and makes few cycles."""
    interval, thresholds = sys.getswitchinterval(), gc.get_threshold()
    sys.setswitchinterval(0.001)
    gc.set_threshold(50_000, 20, 100)
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        gc.set_threshold(*thresholds)


class _Audience(Observer):
    """Passes what happens on to the tally, the report and the screen."""

    def __init__(self, plan: Plan, job: Job, screen: Screen, report: ReportWriter | None) -> None:
        self._many, self._job, self._screen, self._report = plan.many, job, screen, report
        self._name = cache(
            lambda source: relative_name(source, report.path if report else STANDARD)
        )
        self._share = self._shown = 0.0
        self.sees_shapes = report is not None and report.draws
        self.tally = Tally()
        self.outputs: list[Path] = []

    def unit(
        self, source: Path, unit: Unit, outcome: Outcome, details: Record | None = None
    ) -> None:
        record = record_of(unit, outcome, self._job) | (details or {})
        if self._many:
            record = {"file": self._name(source), **record}
        self.tally.add(record)
        if self._report:
            self._report.write(record, unit)
        self.progress(self._share)

    def progress(self, share: float) -> None:
        self._share = share
        if time.monotonic() - self._shown > 0.1:
            self._shown = time.monotonic()
            self._screen.show(share, self.tally.units, self.tally.open_units)

    def compiling(self) -> None:
        self._screen.compiling()

    def note(self, sentence: str) -> None:
        self._screen.note(sentence)

    def writing(self, output: Path) -> None:
        tally = self.tally
        self._screen.show(self._share, tally.units, tally.open_units, f"Writing {output.name}")

    def written(self, output: Path) -> None:
        self.outputs.append(output)

    def failed(self, source: Path, error: CitymendError) -> None:
        self.tally.failed_files += 1
        self._screen.error(error)


def _title(plan: Plan) -> str:
    if plan.many:
        return counted(len(plan.transfers), "file")
    source = plan.transfers[0].source
    return "Standard input" if source == STANDARD else str(source)


def _ending(plan: Plan, repairs: bool, report: Path | None, audience: _Audience) -> list[str]:
    written = [str(output) for output in audience.outputs if output != STANDARD]
    if plan.many and plan.checkpoint:
        written = [f"{counted(len(written), 'file')} in {plan.checkpoint.parent}"]
    written += [str(report)] if report and report != STANDARD else []
    source = plan.transfers[0].source
    single = None if plan.many or source == STANDARD else source
    return [
        *([printable(f"Wrote {' and '.join(written)}")] if written else []),
        *advice_lines(audience.tally, single, report, repairs),
    ]
