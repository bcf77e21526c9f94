"""The progress bar, notes and errors of a run, on standard error."""

import sys
import threading
from contextlib import suppress
from typing import Any

import typer


def printable(text: object) -> str:
    """Text from a file, without the characters that could steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def error_line(error: object) -> str:
    """The one line for something that could not be done."""
    return typer.style("Error: ", fg="red", bold=True) + printable(error)


class ProgressDisplay:
    """A context manager that shows a run's progress. The bar is drawn only on a terminal."""

    def __init__(self, activity: str, quiet: bool) -> None:
        self._activity, self._quiet = activity, quiet
        self._bar: Any = None
        self._compile_notice = threading.Lock()  # taken once, by whichever thread is first

    def __enter__(self) -> "ProgressDisplay":
        if not self._quiet and sys.stderr.isatty():
            from rich import console, progress

            self._bar = progress.Progress(
                progress.SpinnerColumn(),
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(30),
                progress.TaskProgressColumn(),
                progress.TextColumn("{task.fields[counts]}"),
                progress.TimeRemainingColumn(compact=True),
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
                refresh_per_second=5,
            )
            self._task = self._bar.add_task(self._activity, total=None, counts="")
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            with suppress(OSError):  # the terminal may have been closed
                self._bar.stop()
            self._bar = None

    def show(self, share: float, units: int, not_valid: int, activity: str | None = None) -> None:
        """Move the bar. A share of 0 means that the length of the input is not known."""
        if self._bar:
            counts = f"{units:,} units" + (f", {not_valid:,} not valid" if not_valid else "")
            self._bar.update(
                self._task,
                description=printable(activity or self._activity),
                total=1.0 if share else None,
                completed=min(share, 0.999),
                counts=counts,
            )

    def note(self, sentence: str) -> None:
        """Show a sentence above the bar."""
        self._line(typer.style("Note: ", fg="yellow") + printable(sentence))

    def error(self, error: object) -> None:
        """Show the error of one file among many."""
        self._line(error_line(error))

    def compiling(self) -> None:
        """Say, once, why this run is slow. Any thread may call it."""
        from citymend.runs.workers import COMPILE_NOTICE

        if not self._quiet and self._compile_notice.acquire(blocking=False):
            self._line(COMPILE_NOTICE)

    def _line(self, line: str) -> None:
        if bar := self._bar:
            from rich.text import Text

            bar.console.print(Text.from_ansi(line), soft_wrap=True)
        else:
            with suppress(OSError):
                typer.echo(line, err=True)
