"""Time, memory and cells of the kinetic partition against the number of planes.

Run as `python -m tests.benchmarks.kinetic_scale`. Each size runs in a process of its own. The
paper's figures are for other models and another machine, so the ratios are only a guide.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from citymend.bim.occupancy import find_clashes
from citymend.bim.prepare import prepare_elements
from citymend.formats.ifc.reading import read_model
from citymend.pipeline.partition.kinetic.growth import grow
from tests.pipeline.partition.test_growth import HIGH, LOW, scattered
from tests.shared import SHARED

PAPER = {28: (0.618, 124), 109: (18.17, 1041), 176: (108.775, 13999), 598: (4507.82, 9629)}


def peak():
    """The process's largest size so far, in MB."""
    scale = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / scale


def measured(work):
    memory, start = peak(), time.process_time()
    partition = work()
    return len(partition.supports), len(partition), time.process_time() - start, peak() - memory


def squares(count):
    """Squares of 3 m in random places and directions, in a box of 18 m."""
    grow(scattered(10, 0, 1.5), LOW - 1, HIGH + 1)  # loads the compiled code
    supports = scattered(count, 0, 1.5)
    return measured(lambda: grow(supports, LOW - 1, HIGH + 1))


def building(name):
    """Grouping, the partition, and the overlap, gap and semantic tests."""
    elements = prepare_elements(read_model(SHARED / "data/ifc" / name).elements)
    bodies = [element.body for element in elements]
    find_clashes([body for body in bodies if body.label][:3], 0.001, 600)  # loads the compiled code
    return measured(lambda: find_clashes(bodies, 0.001, 600).partition)


def main():
    runs = [(squares, count) for count in (28, 52, 109, 176, 300, 598)]
    runs += [(building, "duplex.ifc"), (building, "fzk-haus.ifc")]
    print(f"{'model':14}{'planes':>7}{'cells':>8}{'CPU s':>8}{'MB more':>9}   the paper")
    for function, argument in runs:
        with ProcessPoolExecutor(1) as pool:
            planes, cells, seconds, memory = pool.submit(function, argument).result()
        line = f"{argument if function is building else 'squares':14}{planes:7}{cells:8}"
        line += f"{seconds:8.2f}{memory:9.0f}"
        if planes in PAPER:
            theirs, their_cells = PAPER[planes]
            line += f"   {theirs:.1f} s ({theirs / seconds:.0f} times ours), {their_cells} cells"
        print(line, flush=True)


if __name__ == "__main__":
    main()
