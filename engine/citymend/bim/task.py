"""The validation or repair of one IFC file. The engine is imported only where it runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from citymend.bim.result import ElementResult
from citymend.formats import kinds
from citymend.formats.options import ReadOptions
from citymend.model.edits import NO_EDITS, Edits
from citymend.model.errors import CitymendError
from citymend.model.options import DEFAULTS, Options
from citymend.model.unit import Unit
from citymend.pipeline.refusal import Refusal


@dataclass(frozen=True)
class IfcTask:
    """The work on one file. Run it in a worker.

    Attributes:
        seconds: how long each partition may take.
        on_stage: is told each stage's name before it starts.
        others: further files of the same project, whose elements take part in the envelope.
        edited: gives the options and edits that a person chose for the whole model as a unit.
    """

    source: Path
    seconds: float
    options: Options = DEFAULTS
    on_stage: Callable[[str], object] = lambda _: None
    reading: ReadOptions = field(default_factory=ReadOptions)
    others: tuple[Path, ...] = ()
    edited: Callable[[Unit], tuple[Options, Edits]] | None = None

    def run(self, target: Path | None = None) -> list[ElementResult]:
        """Validate; or write the repaired elements as IFC, or the envelopes in another format."""
        if target is not None and kinds.named_format(target) != kinds.IFC:
            from citymend.bim.envelope.export import write_envelopes

            return write_envelopes(self, target)

        from citymend.bim.repair import repair_elements
        from citymend.bim.validation import validate_model
        from citymend.formats.ifc.library import open_file
        from citymend.formats.ifc.reading import read_model

        file = open_file(self.source, self.reading.encoding)
        try:
            if target is None:
                return validate_model(read_model(self.source, file), self).results()
            return repair_elements(file, self, target)
        except Refusal as refusal:
            raise CitymendError(f"{self.source}: {refusal}") from None

    def preview(self) -> list[ElementResult]:
        """The envelopes in the project's own coordinates, without writing them."""
        from citymend.bim.envelope.export import preview_envelopes

        return preview_envelopes(self)

    def steering(self, whole: Callable[[], Unit]) -> tuple[Options, Edits, tuple[str, ...]]:
        """The options and edits for the model that `whole` gives, with a note if they are stale."""
        if self.edited is None:
            return self.options, NO_EDITS, ()
        options, edits = self.edited(whole())
        stale = "The project's edits were made on another model, and were left out."
        return options, edits, (stale,) if (options, edits) == (self.options, NO_EDITS) else ()
