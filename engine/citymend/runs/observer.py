"""The observer of a run, which is told of its progress."""

from pathlib import Path

from citymend.model.errors import CitymendError
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.map_frames import SystemOf, no_system
from citymend.reports.records import Record


class Observer:
    """Is called in order, on the thread of the run. An exception from it stops the run.

    Attributes:
        needs_shapes: if not, a unit may come without geometry, unless its record names ids from it.
        system_of: gives the coordinate system of the unit that it is being told of.
    """

    needs_shapes = True
    system_of: SystemOf = staticmethod(no_system)

    def unit(
        self, source: Path, unit: Unit, outcome: Outcome, details: Record | None = None
    ) -> None:
        """A unit is done. `details` are further keys for its record, as an IFC element has."""

    def compiling(self) -> None:
        """The worker of an IFC file starts to compile. This alone comes on another thread."""

    def progress(self, share: float) -> None:
        """This share of the input is done."""

    def note(self, sentence: str) -> None:
        """Something that the user should know, and that belongs to no unit's outcome."""

    def writing(self, output: Path) -> None:
        """An output is about to be written."""

    def written(self, output: Path) -> None:
        """An output has been written."""

    def failed(self, source: Path, error: CitymendError) -> None:
        """One of several inputs could not be done. The run goes on."""
