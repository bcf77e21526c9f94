"""Reads the verdicts of a JSON report that `citymend repair` or `citymend validate` wrote."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson

from citymend.formats.document import Key
from citymend.formats.options import ReadOptions
from citymend.model.errors import CitymendError
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.runs.serialization import from_plain
from citymend.runs.sources import file_on_disk

_UNITS = re.compile(rb'"units"\s*:\s*\[')
_MODEL = re.compile(rb'"(CityJSON\w*|CityObjects|asset)"')


@dataclass(frozen=True, slots=True)
class SavedReport:
    """A report as it is read. `outcomes` lack their errors, which are found again."""

    source: Path
    options: Options
    reading: ReadOptions
    outcomes: dict[Key, Outcome]
    as_declared: bool


def is_report(head: bytes) -> bool:
    """Whether a file that starts so is a report. A model may have an attribute named `units`."""
    return head.startswith(b"{") and bool(_UNITS.search(head)) and not _MODEL.search(head)


def read_report(path: Path) -> SavedReport:
    """Read a report of one input file. Raises CitymendError."""
    try:
        content = orjson.loads(path.read_bytes().removeprefix(b"\xef\xbb\xbf"))
        report = SavedReport(
            Path(os.path.normpath(path.parent / content["input"])),
            from_plain(Options, content.get("options", {})),
            from_plain(ReadOptions, content.get("reading", {})),
            {(u["id"], u["lod"]): _outcome(u) for u in content["units"] if "status" in u},
            bool(content.get("as_declared")),
        )
    except (ValueError, TypeError, KeyError) as error:
        raise CitymendError(f"{path}: not a whole citymend report of one input file") from error
    if not file_on_disk(report.source).is_file():
        raise CitymendError(f"{path}: the file that it reports on, {report.source}, is not there")
    return report


def _outcome(record: dict[str, Any]) -> Outcome:
    keys = ("status", "method", "labeller", "reason", "volume_range", "guessed_share")
    return from_plain(Outcome, {key: record.get(key) for key in keys})
