"""Ranks the carving orders on real buildings, by the paper alone and with our additions.

python -m tests.benchmarks.carving_orders [EVERY]

Takes every eighth broken unit of three cities. Each gets one try, and counts if it is certified.
"""

import sys
from dataclasses import replace

import numpy as np

from citymend.formats.opening import open_document
from citymend.model.options import GLOBAL_HEURISTICS, ORDER_2013, ORDER_2018, Options
from citymend.pipeline.label.carving.carve import carve
from citymend.pipeline.partition.tetrahedra import prepare
from citymend.pipeline.refusal import Refusal
from citymend.pipeline.repair import certified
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
ADDITIONS = {
    "the 2018 algorithm": (Options(preset="paper"), {}),
    "with evidence, and contacts opened": (Options(), {"guides": False}),
    "and with guide faces": (Options(), {}),
}


def certified(unit, options, variant, orders):
    """For each order: whether the result is certified, and its polygons over the input's."""
    try:
        workpiece = prepare(unit, options, **variant)
    except Refusal:
        return [(False, np.nan)] * len(orders)
    results = []
    for order in orders:
        carving = carve(workpiece, replace(options, order=order))
        outcome = certified(unit, carving.surface(), "shrinkwrap", options)
        done = outcome.status == "repaired"
        growth = len(outcome.shape.polygons) / len(unit.shape.polygons) if done else np.nan
        results.append((done, growth))
    return results


def measure(workers, units, options, variant, orders):
    """For each order, the share of units that is certified, and their mean polygon growth."""
    from tests.benchmarks.carving_orders import certified  # by a name that workers can import

    rows = []
    for future in [workers.submit(certified, unit, options, variant, orders) for unit in units]:
        try:
            rows.append(future.result())
        except WorkerLost:
            rows.append([(False, np.nan)] * len(orders))
    rows = np.array(rows, float)
    return rows[..., 0].mean(axis=0), np.nanmean(rows[..., 1], axis=0)


def main(every=8):
    units = []
    for name in FILES:
        with open_document(SHARED / "data/cities" / name) as document:
            units += [unit for unit in document.units() if validate_unit(unit).errors][::every]
    with Workers() as workers:
        print(f"{len(units)} units\n\n{'':40}certified  growth")
        for name, (options, variant) in ADDITIONS.items():
            (share,), (growth,) = measure(workers, units, options, variant, [ORDER_2018])
            print(f"{name:40}{share:9.1%}{growth:8.2f}")
        paper, ours = (
            measure(workers, units, Options(preset=p), {}, ORDERS) for p in ("paper", "default")
        )
    print(f"\n{'order':40}    paper  growth     ours  growth")
    for i in np.lexsort((paper[1], -paper[0], -ours[0])):
        figures = "".join(f"{share[i]:9.1%}{growth[i]:8.2f}" for share, growth in (paper, ours))
        print(f"{' '.join(ORDERS[i]) or 'none':40}{figures}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
