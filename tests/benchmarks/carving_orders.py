"""Ranks the carving orders on real buildings, by the paper alone and with caps and extrusions.

python -m tests.benchmarks.carving_orders [EVERY]

Takes every eighth broken unit of three cities. Each is carved once, and counts if it is repaired.
"""

import sys

import numpy as np

from citymend.formats.opening import open_document
from citymend.model.options import GLOBAL_HEURISTICS, ORDER_2013, Options
from citymend.pipeline.repair import repair_unit
from citymend.runs.workers import WorkerLost, Workers
from citymend.validation.unit import validate_unit
from tests.shared import SHARED

FILES = ("rotterdam.city.json", "zurich.city.json", "nrw.gml")
LOCAL = ("dof", "area", "flatness", "volume", "curvature")
ORDERS = [
    (),
    *((f"{name}:{way}",) for name in GLOBAL_HEURISTICS + LOCAL for way in ("asc", "desc")),
    *(
        (f"{first}:{way}", f"{second}:desc")
        for first in ("depth", "dist", "dev")
        for way in ("asc", "desc")
        for second in LOCAL
    ),
    ORDER_2013,
]


def carved(unit, preset):
    """For each order: whether the unit is repaired, and its polygons over the input's."""
    results = []
    for order in ORDERS:
        options = Options(method="shrinkwrap", preset=preset, order=order, fallback=False)
        outcome = repair_unit(unit, options)
        done = outcome.status == "repaired"
        growth = len(outcome.shape.polygons) / len(unit.shape.polygons) if done else np.nan
        results.append((done, growth))
    return results


def measure(workers, units, preset):
    """For each order, the share of units that is repaired, and their mean polygon growth."""
    from tests.benchmarks.carving_orders import carved  # by a name that workers can import

    rows = []
    for future in [workers.submit(carved, unit, preset) for unit in units]:
        try:
            rows.append(future.result())
        except WorkerLost:
            rows.append([(False, np.nan)] * len(ORDERS))
    rows = np.array(rows, float)
    return rows[..., 0].mean(axis=0), np.nanmean(rows[..., 1], axis=0)


def main(every=8):
    units = []
    for name in FILES:
        with open_document(SHARED / "data/cities" / name) as document:
            units += [unit for unit in document.units() if validate_unit(unit).errors][::every]
    with Workers() as workers:
        paper, ours = (measure(workers, units, preset) for preset in ("paper", "default"))
    print(f"{len(units)} units\n\n{'order':40}    paper  growth  default  growth")
    for i in np.lexsort((paper[1], -paper[0], -ours[0])):
        figures = "".join(f"{share[i]:9.1%}{growth[i]:8.2f}" for share, growth in (paper, ours))
        print(f"{' '.join(ORDERS[i]) or 'none':40}{figures}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
