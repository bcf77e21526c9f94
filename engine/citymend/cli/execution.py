"""Execute a plan for the command line, with its workers, report, progress bar and summary."""

from __future__ import annotations

import time
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from citymend.cli.flags import RunFlags
from citymend.cli.head_start import take_workers
from citymend.cli.progress import ProgressDisplay, printable
from citymend.cli.summary import advice_lines, counted, summary_lines
from citymend.formats.output import STANDARD, remove_drafts
from citymend.geometry.compiling import watch_preparation
from citymend.model.errors import CitymendError
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.records import Record
from citymend.reports.summary import RunSummary
from citymend.runs.digest import Digest, DigestObserver
from citymend.runs.dispatch import Backend, LocalBackend, tuned_interpreter
from citymend.runs.job import Job
from citymend.runs.plan import Plan, check_own_file
from citymend.runs.reporting import record_of, report_header
from citymend.runs.run import Run
from citymend.runs.sources import relative_path
from citymend.runs.streaming import can_stream, run_stream
from citymend.runs.workers import TIME_LIMIT, available_cores

if TYPE_CHECKING:  # these are imported by the runs that need them
    from citymend.reports.measure_table import MeasureTable
    from citymend.reports.writer import ReportWriter
    from citymend.runs.measuring import Measuring

_ACTIVITIES = {"validate": "Validating", "repair": "Repairing", "generalize": "Generalizing"}
_REDRAW_INTERVAL = 0.1  # seconds; updating the bar for each unit would slow the reading


def execute_plan(
    plan: Plan,
    job: Job,
    flags: RunFlags,
    resume: bool = False,
    edits: Path | None = None,
    advise: bool = True,
    table: MeasureTable | None = None,
) -> int:
    """Execute a plan, print its summary, and return the exit status. Raises CitymendError."""
    started = time.monotonic()
    outputs = [transfer.output for transfer in plan.transfers]
    if table:
        check_own_file(table.path, "table", plan, filter(None, [edits, flags.report]))
        outputs.append(table.path)
    if flags.time_limit == 0:
        raise CitymendError("--time-limit must be more than 0.")
    if edits and any(o and o.exists() and o.samefile(edits) for o in outputs):
        raise CitymendError(f"{edits}: the output would replace the project.")
    with ExitStack() as stack:
        activity = "Measuring" if table else _ACTIVITIES[job.action]
        display = stack.enter_context(ProgressDisplay(activity, flags.quiet))
        report = None
        if flags.report:
            from citymend.reports.writer import ReportWriter

            check_own_file(flags.report, "report", plan, [edits] if edits else [])
            if resume:
                remove_drafts(flags.report)
            header = report_header(plan, job, flags.report)
            report = stack.enter_context(ReportWriter(flags.report, header))
        stack.enter_context(
            watch_preparation(lambda a: display.compiling() if a == "compiling" else None)
        )
        jobs, time_limit = flags.jobs or available_cores(), flags.time_limit or TIME_LIMIT
        workers = stack.enter_context(take_workers(jobs, time_limit, display.compiling))
        observer = _ConsoleObserver(plan, job, display, report)
        stack.enter_context(tuned_interpreter())
        backend: Backend
        if flags.scheduler:
            from citymend.runs.cluster.backend import DaskBackend
            from citymend.runs.cluster.tile_run import TileRun

            backend = DaskBackend(flags.scheduler, time_limit, display.note)
            run: Run = TileRun(plan, job, observer, backend, flags.time_limit)
        else:
            backend = LocalBackend(workers)
            run = Run(plan, job, observer, ifc_time_limit=flags.time_limit)
        stack.callback(backend.close)
        if table:
            from citymend.runs.measuring import Measuring

            measuring = Measuring(job, observer.note, table.draws, table.surfaces)
            observer.measuring = stack.enter_context(closing(measuring))
            observer.needs_shapes |= table.draws
        if can_stream(plan) and not job.reading.to_crs:
            run_stream(job, backend, observer)
        else:
            run.execute(backend, resume)
        if table:
            observer.writing(table.path)
            table.write(measuring.units(workers), measuring.frames.target)
            observer.written(table.path)
    if not flags.quiet:
        repairs, seconds = job.action != "validate", time.monotonic() - started
        lines = list(summary_lines(observer.summary, _title(plan), seconds, repairs))
        if advise and (ending := _closing_lines(plan, repairs, flags.report, observer)):
            lines += ["", *ending]
        with suppress(BrokenPipeError):
            typer.echo("\n".join(lines), err=STANDARD in (*outputs, flags.report))
    return observer.summary.exit_status


class _ConsoleObserver(DigestObserver):
    """Passes each event on to the summary, the report and the progress display."""

    def __init__(
        self, plan: Plan, job: Job, display: ProgressDisplay, report: ReportWriter | None
    ) -> None:
        self._many, self._job, self._display, self._report = plan.many, job, display, report
        self._name = cache(
            lambda source: relative_path(source, report.path if report else STANDARD)
        )
        self._share = self._shown = 0.0
        self.needs_shapes = report is not None and report.draws
        self.summary = RunSummary()
        self.outputs: list[Path] = []
        self.measuring: Measuring | None = None

    def unit(
        self, source: Path, unit: Unit, outcome: Outcome, details: Record | None = None
    ) -> None:
        file = self._name(source) if self._many else None
        record = record_of(unit, outcome, self._job, details, file)
        self.summary.add(record)
        if self._report:
            self._report.write(record, unit, self.system_of)
        if self.measuring:
            name = source.as_posix() if self._many else None
            self.measuring.add(unit, outcome, self.system_of(unit), name)
        self.progress(self._share)

    def new_digest(self, source: Path) -> Digest:
        encoder = self._report.new_encoder() if self._report else None
        return Digest(self._name(source), encoder, self.needs_shapes)

    def take(self, source: Path, digest: Digest) -> None:
        self.summary.merge(digest.summary)
        if self._report:
            self._report.extend(digest.rows, digest.summary)
        if self.measuring:
            for unit, outcome, system in digest.measured:
                self.measuring.add(unit, outcome, system, source.as_posix())

    def progress(self, share: float) -> None:
        self._share = max(self._share, share)
        if time.monotonic() - self._shown > _REDRAW_INTERVAL:
            self._shown = time.monotonic()
            self._display.show(self._share, self.summary.units, self.summary.not_valid)

    def compiling(self) -> None:
        self._display.compiling()

    def note(self, sentence: str) -> None:
        self._display.note(sentence)
        if self._report:
            self._report.note(sentence)

    def writing(self, output: Path) -> None:
        summary = self.summary
        self._display.show(self._share, summary.units, summary.not_valid, f"Writing {output.name}")

    def written(self, output: Path) -> None:
        self.outputs.append(output)

    def failed(self, source: Path, error: CitymendError) -> None:
        self.summary.failed_files += 1
        self._display.error(error)


def _title(plan: Plan) -> str:
    if plan.many:
        return counted(len(plan.transfers), "file")
    source = plan.transfers[0].source
    return "Standard input" if source == STANDARD else str(source)


def _closing_lines(
    plan: Plan, repairs: bool, report: Path | None, observer: _ConsoleObserver
) -> list[str]:
    written = [str(output) for output in observer.outputs if output != STANDARD]
    if plan.many and plan.checkpoint:
        written = [f"{counted(len(written), 'file')} in {plan.checkpoint.parent}"]
    written += [str(report)] if report and report != STANDARD else []
    source = plan.transfers[0].source
    single = None if plan.many or source == STANDARD else source
    return [
        *([printable(f"Wrote {' and '.join(written)}")] if written else []),
        *advice_lines(observer.summary, single, report, repairs),
    ]
