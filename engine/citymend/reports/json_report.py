"""The report as JSON, with one unit a line."""

import json
from typing import IO

import orjson

from citymend.model.unit import Unit
from citymend.reports.records import Record
from citymend.reports.summary import Summary

VERSION = 1


def encoded(value: object) -> bytes:
    """Compact JSON. Sets become sorted lists, and paths text."""
    try:
        return orjson.dumps(value, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)
    except orjson.JSONEncodeError:  # a file name that is not valid Unicode
        return json.dumps(value, default=_plain, ensure_ascii=False).encode(errors="replace")


def _plain(value: object) -> object:
    return sorted(value) if isinstance(value, set | frozenset) else str(value)


class JsonReport:
    """`version`, the header's keys, `units`, and then `summary`."""

    def __init__(self, file: IO[bytes], header: Record) -> None:
        self._file, self._separator = file, b"\n"
        file.write(encoded({"version": VERSION, **header})[:-1] + b',"units":[')

    def add(self, record: Record, unit: Unit | None) -> None:
        self._file.write(self._separator + encoded(record))
        self._separator = b",\n"

    def finish(self, summary: Summary) -> None:
        self._file.write(b'\n],"summary":' + encoded(summary.as_record()) + b"}\n")
