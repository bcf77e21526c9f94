"""Draw the pictures of docs/errors.md from what the validator finds in small examples.

Run from the top of the checkout as `python -m docs.images.draw_errors`.
"""

from pathlib import Path

import numpy as np

from citymend.model.shape import Shape
from citymend.reports.picture import picture
from citymend.validation.parts import overlapping_parts
from citymend.validation.unit import validate_unit
from tests.validation.examples import EXAMPLES, PARTS

FOLDER = Path(__file__).parent / "errors"
SEE_THROUGH = {306, 401, 402, 403, 404, 501, 601}
CIRCLED = {102, 104, 201, 203, 205, 803}
COLOURED = {203, 305, 307, 402, 403, 404, 502, 503, 801, 802}


def draw(code, shape, faults):
    faults = [fault for fault in faults if fault.code == code]
    level = not shape.solids and code not in {204, 300}
    image = picture(
        shape.polygons,
        [np.array(fault.path) for fault in faults if fault.path],
        [np.array(fault.location) for fault in faults if code in CIRCLED],
        sorted({p for fault in faults for p in fault.polygons}) if code in COLOURED else (),
        size=(320, 220),
        view=(-80, 55) if level else (-125 if code == 204 else -58, 24),
        see_through=code in SEE_THROUGH,
    )
    image.save(FOLDER / f"{code}.png", optimize=True)


def main():
    for code, unit in EXAMPLES.items():
        verdict = validate_unit(unit, as_declared=True)
        draw(code, unit.shape, verdict.errors + verdict.warnings)
    both = Shape(tuple(solid for part in PARTS for solid in part.shape.as_solids()))
    draw(601, both, overlapping_parts(PARTS)[PARTS[0].key])


if __name__ == "__main__":
    main()
