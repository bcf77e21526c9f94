"""Compare the validator's error codes with val3dity's recorded ones."""

import json

from citymend.formats.opening import open_document
from citymend.validation.unit import validate_unit


def compared(model, verdicts):
    """(id, val3dity's codes, our codes) for each unit of a file, at its highest LoD."""
    expected = json.loads(verdicts.read_text())
    with open_document(model) as document:
        units = {unit.id: unit for unit in sorted(document.units(), key=lambda u: float(u.lod))}
    return [
        (name, set(codes), {fault.code for fault in validate_unit(units[name]).errors})
        for name, codes in expected.items()
    ]
