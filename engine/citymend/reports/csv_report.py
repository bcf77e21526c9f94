"""The report as CSV: a row for each fault, and one for each unit that has none."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import IO

from citymend.model.unit import Unit
from citymend.reports.map_frames import SystemOf
from citymend.reports.records import Record, ReportCounts, status_of

COLUMNS = (
    *("file", "id", "lod", "type", "parent", "status", "method"),
    *("severity", "code", "name", "message", "polygons", "deviation", "measure", "x", "y", "z"),
    *("reason", "actions", "area_added", "area_dropped", "faces_dropped", "max_shift", "volume"),
    # New columns go last, for scripts that count them.
    *("labeller", "volume_range_min", "volume_range_max", "guessed_share"),
    *("merged_into", "attributes_dropped"),
)

# Where a spreadsheet could start a formula, also one that splits cells at semicolons or tabs.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')


class CsvTable:
    """Writes UTF-8 with a byte order mark, by which Excel knows it. All text is quoted."""

    def __init__(self, file: IO[bytes], columns: Sequence[str]) -> None:
        self._file, self._columns = file, columns
        file.write(codecs.BOM_UTF8 + _lines([{name: name for name in columns}], columns))

    def add(self, row: Record) -> None:
        """Write a row."""
        self._file.write(_lines([row], self._columns))


class CsvEncoder:
    """Makes a unit's lines."""

    def __init__(self, header: Record) -> None:
        self._header = {"input": _input(header)}

    def __call__(self, record: Record, unit: Unit | None, system_of: SystemOf) -> bytes:
        common = unit_cells(record, self._header)
        return _lines((common | fault for fault in fault_rows(record) or [{}]), COLUMNS)


class CsvReport:
    """Writes a `CsvTable` of `COLUMNS`."""

    encoder = CsvEncoder

    def __init__(self, file: IO[bytes], header: Record) -> None:
        self._file, self._header, self._table = file, header, CsvTable(file, COLUMNS)

    def add(self, lines: bytes) -> None:
        self._file.write(lines)

    def finish(self, summary: ReportCounts, notes: list[str]) -> None:
        """Each note is a row with the severity `note`. A table has no place for totals."""
        for sentence in notes:
            self._table.add({"file": _input(self._header), "severity": "note", "message": sentence})


def unit_cells(record: Record, header: Record) -> Record:
    """A record with its lists as the cells of a table."""
    cells = {"file": _input(header), **record, "status": status_of(record), "name": None}
    cells |= {key: "; ".join(record.get(key, ())) for key in ("actions", "attributes_dropped")}
    least, greatest = record.get("volume_range", (None, None))
    return cells | {"volume_range_min": least, "volume_range_max": greatest}


def fault_rows(record: Record) -> list[Record]:
    """The cells of each error and warning."""
    return [
        {
            **fault,
            **dict(zip("xyz", fault.get("location") or (), strict=False)),
            "severity": severity,
            "polygons": " ".join(map(str, fault.get("polygons", ()))),
        }
        for severity in ("error", "warning")
        for fault in record.get(f"{severity}s", ())
    ]


def _input(header: Record) -> str | None:
    return header["input"] if isinstance(header.get("input"), str) else None


def _lines(rows: Iterable[Record], columns: Sequence[str]) -> bytes:
    """Rows, with text that a spreadsheet does not take for a formula."""
    text = io.StringIO()
    cells = ([_cell(row.get(column)) for column in columns] for row in rows)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(cells)
    return text.getvalue().encode(errors="replace")


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    return _FORMULA.sub(r"\1'", str(value))
