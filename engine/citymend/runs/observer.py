"""What a run tells whoever started it."""

from pathlib import Path

from citymend.model.errors import CitymendError
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.records import Record


class Observer:
    """Hears everything in order, on the thread of the run. An exception from it stops the run.

    Attributes:
        sees_shapes: if not, a unit with no error and no warning may come without geometry.
    """

    sees_shapes = True

    def unit(
        self, source: Path, unit: Unit, outcome: Outcome, details: Record | None = None
    ) -> None:
        """A unit is done. `details` are further keys for its record, as an IFC element has."""

    def compiling(self) -> None:
        """The worker of an IFC file starts to compile. This alone comes on another thread."""

    def progress(self, share: float) -> None:
        """This share of the input is settled."""

    def note(self, sentence: str) -> None:
        """Something that the user should know, and that belongs to no unit's outcome."""

    def writing(self, output: Path) -> None:
        """An output is about to be written."""

    def written(self, output: Path) -> None:
        """An output is whole."""

    def failed(self, source: Path, error: CitymendError) -> None:
        """One of several inputs could not be done. The run goes on."""
