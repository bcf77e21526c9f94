"""Compare the certifying check with val3dity on generated solids at the edge of validity.

Run as `python -m tests.benchmarks.strict_against_val3dity [COUNT] [SEED]`, with val3dity on PATH.
It fails if a solid that we certify is rejected.
"""

import importlib
import sys
from collections import Counter
from types import SimpleNamespace

import numpy as np

from citymend.model.frame import Frame
from citymend.model.tolerances import Tolerances
from citymend.model.unit import Unit
from citymend.validation.strict import strict_errors
from citymend.validation.unit import validate_unit
from tests.shared import SHARED
from tests.validation.edge_cases import KINDS, edge_case


def val3dity_codes(shapes):
    sys.path.append(str(SHARED / "judge"))
    units = [
        SimpleNamespace(id=str(i), polygons=shape.polygons, as_solids=shape.as_solids)
        for i, shape in enumerate(shapes)
    ]
    codes = importlib.import_module("referee").error_codes(units)
    return [codes[unit.id] for unit in units]


def main(count=1000, seed=0):
    print(
        f"{'kind':9}{'solids':>7}{'valid':>7}{'agree':>7}{'certified':>10}{'wrongly':>8}  refused"
    )
    wrong = 0
    for kind in KINDS:
        shapes = [edge_case(kind, np.random.default_rng([seed, i])) for i in range(count)]
        tally, refused = Counter(), Counter()
        for i, (shape, codes) in enumerate(zip(shapes, val3dity_codes(shapes), strict=True)):
            faults = strict_errors(shape, Frame(), Tolerances())
            tally["valid"] += not codes
            tally["agree"] += validate_unit(Unit("", "2", shape)).valid == (not codes)
            tally["certified"] += not faults
            if codes and not faults:
                tally["wrongly"] += 1
                print(f"  {kind.__name__} {i}: certified, but val3dity finds {codes}")
            if faults and not codes:
                refused[faults[0].code] += 1
        wrong += tally["wrongly"]
        print(
            f"{kind.__name__:9}{count:7}{tally['valid']:7}{tally['agree']:7}"
            f"{tally['certified']:10}{tally['wrongly']:8}  {dict(sorted(refused.items()))}"
        )
    return wrong > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
