"""The summary that is printed at the end of a run."""

import shlex
import shutil
import textwrap
from collections.abc import Iterator
from pathlib import Path

import typer

from citymend.cli.progress import printable
from citymend.reports.records import Record, status_of
from citymend.reports.summary import RunSummary
from citymend.validation.catalogue import TITLES

_COLOURS = {
    "valid": "green",
    "repaired": "green",
    "invalid": "red",
    "review": "yellow",
    "failed": "red",
    "skipped": "yellow",
}


def summary_lines(summary: RunSummary, title: str, seconds: float, repairs: bool) -> Iterator[str]:
    """Counts by status and by error, then the first units that are not valid."""
    title = typer.style(printable(title), bold=True)
    yield f"{title}: {counted(summary.units, 'unit')} in {_duration(seconds)}"
    width = len(f"{summary.units:,}")
    for status, colour in _COLOURS.items():
        if count := summary.statuses[status]:
            line = f"  {typer.style(f'{status:<9}', fg=colour)}{count:>{width},}"
            line += f"  {_percent(count, summary.units):>6}"
            if status == "repaired":
                line += "   " + ", ".join(f"{m} {n:,}" for m, n in summary.methods.most_common())
            yield line
    for heading, codes in (("errors", summary.errors), ("warnings", summary.warnings)):
        if codes:
            yield ""
            yield f"Units with {heading}{' in the input' if repairs else ''}"
            for code, count in sorted(codes.items()):
                yield f"  {code}  {TITLES.get(code, ''):<36}{count:>{width},}"
    if summary.listed:
        yield ""
        yield "Left as they were" if repairs else "Invalid"
        yield from map(_unit_lines, summary.listed)
        if more := summary.not_valid - len(summary.listed):
            yield f"  and {more:,} more"


def advice_lines(
    summary: RunSummary, source: Path | None, report: Path | None, repairs: bool
) -> Iterator[str]:
    """What to do next, if anything. `source` is the input, if it is one file."""
    if summary.failed_files:
        yield f"{counted(summary.failed_files, 'file')} could not be done; see the errors above."
    if summary.with_notes:
        where = "in the report" if report else "that --report shows"
        yield f"There are notes {where} on {counted(summary.with_notes, 'unit')}."
    if summary.not_valid and not report:
        yield "For each unit's errors and where they are, add --report report.html"
    if summary.errors[601] and not repairs:
        yield "Parts that overlap (601) are rebuilt by: citymend repair --resolve-overlaps"
    if summary.not_valid and repairs and source:
        opened = report if report and report.suffix.lower() == ".json" else source
        yield f"To repair the rest by hand: citymend studio {printable(shlex.quote(str(opened)))}"


def counted(number: int, noun: str) -> str:
    """Such as `1 unit` or `1,990 units`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _unit_lines(record: Record) -> str:
    status = status_of(record)
    codes = ", ".join(map(str, sorted({error["code"] for error in record["errors"]})))
    where = f"{Path(record['file']).name}: " if "file" in record else ""
    lod = f" (LoD {record['lod']})" if record.get("lod") else ""
    line = printable(f"  {where}{record['id']}{lod}  {status if record.get('reason') else codes}")
    width, indent = max(shutil.get_terminal_size((100, 0)).columns - 1, 40), " " * 6
    reason = printable(record.get("reason") or "")
    return "\n".join(
        [line, *textwrap.wrap(reason, width, initial_indent=indent, subsequent_indent=indent)]
    )


def _percent(part: int, whole: int) -> str:
    """A percentage that is never 0 or 100 by rounding alone."""
    share = 100 * part / whole
    return "100%" if part == whole else f"{min(max(share, 0.1), 99.9):.1f}%"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
