"""The report as JSON, with one unit a line."""

import json
from typing import IO

import orjson

from citymend.model.unit import Unit
from citymend.reports.map_frames import SystemOf
from citymend.reports.records import Record, ReportCounts

VERSION = 1


def encode_json(value: object) -> bytes:
    """Compact JSON. Paths become text."""
    try:
        return orjson.dumps(value, default=str, option=orjson.OPT_SERIALIZE_NUMPY)
    except orjson.JSONEncodeError:  # a file name that is not valid Unicode
        return json.dumps(value, default=str, ensure_ascii=False).encode(errors="replace")


class JsonEncoder:
    """Makes a unit's line."""

    def __init__(self, header: Record) -> None:
        pass

    def __call__(self, record: Record, unit: Unit | None, system_of: SystemOf) -> bytes:
        return encode_json(record)


class JsonReport:
    """Writes `version`, the header's keys, `units`, any `notes`, and then `summary`."""

    encoder = JsonEncoder

    def __init__(self, file: IO[bytes], header: Record) -> None:
        self._file, self._separator = file, b"\n"
        file.write(encode_json({"version": VERSION, **header})[:-1] + b',"units":[')

    def add(self, line: bytes) -> None:
        self._file.write(self._separator + line)
        self._separator = b",\n"

    def finish(self, summary: ReportCounts, notes: list[str]) -> None:
        self._file.write(b"\n]," + (b'"notes":%b,' % encode_json(notes) if notes else b""))
        self._file.write(b'"summary":' + encode_json(summary.as_record()) + b"}\n")
