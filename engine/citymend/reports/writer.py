"""Write a report record by record."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

from citymend.formats import geopackage
from citymend.formats.output import STANDARD, atomic, check_writable
from citymend.model.errors import CitymendError
from citymend.model.unit import Unit
from citymend.reports.csv_report import CsvReport
from citymend.reports.geopackage_report import GeoPackageReport
from citymend.reports.html_report import HtmlReport
from citymend.reports.json_report import JsonReport
from citymend.reports.map_frames import SystemOf, no_system
from citymend.reports.records import Record, ReportCounts

# Makes the rows of consecutive units, in any process. It and its rows can be pickled.
Encoder = Callable[[Record, Unit | None, SystemOf], Any]

_FORMATS: dict[str, type[JsonReport | CsvReport | HtmlReport | GeoPackageReport]] = {
    ".json": JsonReport,
    ".csv": CsvReport,
    ".html": HtmlReport,
    ".htm": HtmlReport,
    geopackage.EXTENSION: GeoPackageReport,
}


class ReportWriter:
    """A report in the format that its extension names; `-` is JSON on standard output.

    Use it as a context manager. The file appears when the block ends without an exception, and
    memory does not grow with the number of records.

    Args:
        header: keys for the top of a JSON report. `input` also gives the page its title.

    Attributes:
        draws: whether it makes use of the units' geometry.

    Raises:
        CitymendError: at once, if the extension is unknown or the file cannot be written.
    """

    def __init__(self, path: Path, header: Mapping[str, Any] | None = None) -> None:
        extension = ".json" if path == STANDARD else path.suffix.lower()
        if extension not in _FORMATS:
            raise CitymendError(f"{path}: a report's name must end in .json, .csv, .html or .gpkg.")
        if extension == geopackage.EXTENSION:
            geopackage.require(path)
        check_writable(path)
        self.path = path
        self.draws = _FORMATS[extension] in (HtmlReport, GeoPackageReport)
        self.summary = ReportCounts()
        self._start, self._header = _FORMATS[extension], dict(header or {})
        self._notes: list[str] = []
        self._encode = self.new_encoder()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._format = self._start(stack.enter_context(atomic(self.path)), self._header)
            self._stack = stack.pop_all()
        return self

    def write(
        self, record: Record, unit: Unit | None = None, system_of: SystemOf = no_system
    ) -> None:
        """Add a record. With its unit, a report can draw it; a GeoPackage needs its system too."""
        self.summary.add(record)
        self._add([self._encode(record, unit, system_of)])

    def new_encoder(self) -> Encoder:
        """What does most of the work of `write` elsewhere, for `extend`."""
        return self._start.encoder(self._header)

    def extend(self, rows: Iterable[Any], counts: ReportCounts) -> None:
        """Add all the rows that one encoder has made, and their counts."""
        self.summary.merge(counts)
        self._add(rows)

    def _add(self, rows: Iterable[Any]) -> None:
        try:
            for row in rows:
                self._format.add(row)
        except OSError:
            with self._stack:  # drops the draft, and names the file in the error
                raise

    def note(self, sentence: str) -> None:
        """Add a sentence on the whole run: what was assumed, or what an export does not carry."""
        self._notes.append(sentence)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            with self._stack:
                self._format.finish(self.summary, self._notes)
        else:  # the error is the caller's, and must not be taken for a failed write
            with suppress(CitymendError), self._stack:
                raise CitymendError(f"{self.path}: the report was not finished.")
