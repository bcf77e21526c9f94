"""The calls that run in a worker. They import late, so the caller's process stays light."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from citymend.bim.result import ElementResult
from citymend.formats import kinds
from citymend.formats.ifc.library import open_file
from citymend.model.errors import CitymendError
from citymend.model.options import Options
from citymend.pipeline.refusal import Refusal


def validate(source: Path, options: Options, seconds: float) -> list[ElementResult]:
    """The four tests."""
    from citymend.bim.inspection import inspect
    from citymend.formats.ifc.reading import read_model

    with _refusing(source):
        return inspect(read_model(source), options, seconds).findings()


def repair(source: Path, target: Path, options: Options, seconds: float) -> list[ElementResult]:
    """Repair the elements into an IFC file, or write the envelope in any other format."""
    from citymend.bim.elements import repair_elements
    from citymend.bim.envelope_export import write_envelope

    job = repair_elements if kinds.named_format(target) == kinds.IFC else write_envelope
    with _refusing(source):
        return job(source, target, open_file(source), options, seconds)


@contextmanager
def _refusing(source: Path) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise CitymendError(f"{source}: {refusal}") from None
