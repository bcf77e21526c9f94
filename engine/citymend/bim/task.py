"""The validation or repair of one IFC file. The engine is imported only where it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from citymend.bim.result import ElementResult
from citymend.formats import kinds
from citymend.model.errors import CitymendError
from citymend.model.options import DEFAULTS, Options
from citymend.pipeline.refusal import Refusal


@dataclass(frozen=True)
class IfcTask:
    """The work on one file. Run it in a worker.

    Attributes:
        seconds: how long each partition may take.
        on_stage: is told each stage's name before it starts.
    """

    source: Path
    seconds: float
    options: Options = DEFAULTS
    on_stage: Callable[[str], object] = lambda _: None

    def run(self, target: Path | None = None) -> list[ElementResult]:
        """Validate; or write the repaired elements as IFC, or the envelope in another format."""
        from citymend.bim.envelope_export import write_envelope
        from citymend.bim.repair import repair_elements
        from citymend.bim.validation import validate_model
        from citymend.formats.ifc.reading import read_model

        try:
            if target is None:
                return validate_model(read_model(self.source), self).results()
            write = repair_elements if kinds.named_format(target) == kinds.IFC else write_envelope
            return write(self, target)
        except Refusal as refusal:
            raise CitymendError(f"{self.source}: {refusal}") from None
