"""Time the envelope of the duplex against meshing it, and ten copies of it against one.

Run as `python -m tests.benchmarks.ifc_speed`. Times are processor times, with compiled code loaded.
"""

import resource
import tempfile
import time
from pathlib import Path

import ifcopenshell
import ifcopenshell.geom

from citymend.bim.task import IfcTask
from tests.bim.cottage import cottage
from tests.bim.damage import side_by_side
from tests.shared import SHARED


def timed(function, *args):
    start = time.process_time()
    return function(*args), time.process_time() - start


def mesh(source):
    file = ifcopenshell.open(str(source))
    return sum(1 for _ in ifcopenshell.geom.iterate(ifcopenshell.geom.settings(), file))


def main():
    source = SHARED / "data/ifc/duplex.ifc"
    with tempfile.TemporaryDirectory() as name:
        folder, target = Path(name), Path(name, "out.city.json")
        IfcTask(cottage(folder / "warm.ifc"), 600).run(target)
        _, meshing = timed(mesh, source)
        _, one = timed(IfcTask(source, 600).run, target)
        print(f"one: {one:.1f} s, {one / meshing:.1f} times the meshing (at most 4)", flush=True)
        many = side_by_side(source, folder / "ten.ifc", 10, 12.0)
        results, ten = timed(IfcTask(many, 600).run, target)
        written = sum(result.outcome.status == "repaired" for result in results)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"ten: {written} written in {ten:.1f} s, {ten / one:.1f} times one (at most 12)")
        print(f"peak memory: {peak:.2f} GB (at most 2)")


if __name__ == "__main__":
    main()
