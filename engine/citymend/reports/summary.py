"""The counts that a run's summary is made from."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Self

from citymend.reports.records import Record, ReportCounts, status_of

_MAX_LISTED = 8  # units that are named; the report has them all


@dataclass
class RunSummary(ReportCounts):
    """The counts of a run so far.

    Attributes:
        listed: the records of the first units that are not valid.
        with_notes: how many units have notes.
    """

    methods: Counter[str] = field(default_factory=Counter)
    listed: list[Record] = field(default_factory=list)
    with_notes: int = 0
    failed_files: int = 0

    def add(self, record: Record) -> None:
        """Count a unit."""
        super().add(record)
        self.with_notes += bool(record.get("notes"))
        status = status_of(record)
        if status == "repaired":
            self.methods[record.get("method") or "other"] += 1
        elif status != "valid" and len(self.listed) < _MAX_LISTED:
            self.listed.append(record)

    def merge(self, later: Self) -> None:
        super().merge(later)
        self.methods.update(later.methods)
        self.listed += later.listed[: _MAX_LISTED - len(self.listed)]
        self.with_notes += later.with_notes
        self.failed_files += later.failed_files

    @property
    def units(self) -> int:
        return self.statuses.total()

    @property
    def not_valid(self) -> int:
        """How many are not valid in the end."""
        return self.units - self.statuses["valid"] - self.statuses["repaired"]

    @property
    def exit_status(self) -> int:
        return 2 if self.failed_files else 1 if self.not_valid else 0
