"""The report as CSV: a row for each fault, and one for each unit that has none."""

import codecs
import csv
import re
from typing import IO

from citymend.model.unit import Unit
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


class CsvReport:
    """Writes UTF-8 with a byte order mark, by which Excel knows it. All text is quoted."""

    def __init__(self, file: IO[bytes], header: Record) -> None:
        self._input = header.get("input") if isinstance(header.get("input"), str) else None
        text = codecs.getwriter("utf-8-sig")(file, "replace")
        self._rows = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
        self._rows.writerow(COLUMNS)

    def add(self, record: Record, unit: Unit | None) -> None:
        common = {"file": self._input, **record, "status": status_of(record), "name": None}
        common |= {key: "; ".join(record.get(key, ())) for key in ("actions", "attributes_dropped")}
        least, greatest = record.get("volume_range", (None, None))
        common |= {"volume_range_min": least, "volume_range_max": greatest}
        faults = [
            {
                **fault,
                **dict(zip("xyz", fault.get("location") or (), strict=False)),
                "severity": severity,
                "polygons": " ".join(map(str, fault.get("polygons", ()))),
            }
            for severity in ("error", "warning")
            for fault in record.get(f"{severity}s", ())
        ]
        for fault in faults or [{}]:
            row = common | fault
            self._rows.writerow([_cell(row.get(column)) for column in COLUMNS])

    def finish(self, summary: ReportCounts, notes: list[str]) -> None:
        """Each note is a row with the severity `note`. A table has no place for totals."""
        for sentence in notes:
            row = {"file": self._input, "severity": "note", "message": sentence}
            self._rows.writerow([_cell(row.get(column)) for column in COLUMNS])


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    return _FORMULA.sub(r"\1'", str(value))
