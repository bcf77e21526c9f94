"""Counts over a report's records."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from citymend.reports.records import Record, status_of


@dataclass(slots=True)
class ReportCounts:
    """How many units have each status, each error code and each warning code."""

    statuses: Counter[str] = field(default_factory=Counter)
    errors: Counter[int] = field(default_factory=Counter)
    warnings: Counter[int] = field(default_factory=Counter)

    def add(self, record: Record) -> None:
        """Count one unit."""
        self.statuses[status_of(record)] += 1
        for counts, key in ((self.errors, "errors"), (self.warnings, "warnings")):
            if faults := record.get(key):
                counts.update({fault["code"] for fault in faults})

    def as_record(self) -> Record:
        """The counts as they stand in a report."""
        counts: dict[str, Counter[Any]] = {
            "statuses": self.statuses,
            "errors": self.errors,
            "warnings": self.warnings,
        }
        return {"units": self.statuses.total()} | {
            key: {str(name): count for name, count in sorted(counter.items())}
            for key, counter in counts.items()
        }
