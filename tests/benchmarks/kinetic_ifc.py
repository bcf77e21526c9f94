"""Repair the shared IFC models, as they are and with shifted walls, and test what is written.

Run as `python -m tests.benchmarks.kinetic_ifc [NAME:SEED:METRES ...]`. Three walls in ten are moved
by up to METRES in both directions of the plan.
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from citymend.bim.task import IfcTask
from tests.bim.damage import schema_errors, shift_walls
from tests.shared import SHARED

RUNS = ("duplex:0:0", "duplex:1:0.05", "fzk-haus:0:0", "fzk-haus:1:0.05")


def errors(results):
    return dict(sorted(Counter(e.code for f in results for e in f.outcome.errors).items()))


def run(source, folder):
    target, start = folder / "out.ifc", time.process_time()
    results = IfcTask(source, 600).run(target)
    print(f"  repair: {time.process_time() - start:.0f} s CPU; errors before {errors(results)}")
    after = IfcTask(target, 600).run()
    added = schema_errors(target) - schema_errors(source)
    print(f"  errors after {errors(after)}; new schema errors {added.total()}")
    for result in after:
        for error in result.outcome.errors:
            print(f"    {result.unit.id}: {error.message} {error.location}")


def main(runs):
    for name, seed, metres in (text.split(":") for text in runs):
        print(f"{name}, " + (f"shifted by up to {metres} m" if float(metres) else "as it is"))
        with tempfile.TemporaryDirectory() as folder:
            source = SHARED / "data/ifc" / f"{name}.ifc"
            if float(metres):
                source = shift_walls(source, Path(folder, "in.ifc"), int(seed), most=float(metres))
            run(source, Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:] or RUNS)
