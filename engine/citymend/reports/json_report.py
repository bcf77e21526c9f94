"""The report as JSON, with one unit a line."""

import json
from typing import IO

import orjson

from citymend.model.unit import Unit
from citymend.reports.records import Record, ReportCounts

VERSION = 1


def encode_json(value: object) -> bytes:
    """Compact JSON. Paths become text."""
    try:
        return orjson.dumps(value, default=str, option=orjson.OPT_SERIALIZE_NUMPY)
    except orjson.JSONEncodeError:  # a file name that is not valid Unicode
        return json.dumps(value, default=str, ensure_ascii=False).encode(errors="replace")


class JsonReport:
    """Writes `version`, the header's keys, `units`, any `notes`, and then `summary`."""

    def __init__(self, file: IO[bytes], header: Record) -> None:
        self._file, self._separator = file, b"\n"
        file.write(encode_json({"version": VERSION, **header})[:-1] + b',"units":[')

    def add(self, record: Record, unit: Unit | None) -> None:
        self._file.write(self._separator + encode_json(record))
        self._separator = b",\n"

    def finish(self, summary: ReportCounts, notes: list[str]) -> None:
        self._file.write(b"\n]," + (b'"notes":%b,' % encode_json(notes) if notes else b""))
        self._file.write(b'"summary":' + encode_json(summary.as_record()) + b"}\n")
