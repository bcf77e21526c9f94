"""Runs benchmarks, and prints the ratios of this run.

python -m tests.benchmarks              the speed and scale targets, in about five minutes
python -m tests.benchmarks NAME...      only those
python -m tests.benchmarks all          also the scripts in this folder, and `huge`
python -m tests.benchmarks --list
"""

import ast
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from citymend.runs.workers import available_cores
from tests.benchmarks.speed import cluster, engine, first_start, measuring, programs, rivals
from tests.benchmarks.speed.bench import Bench
from tests.shared import SHARED

TARGETS = {
    "help": programs.help_time,
    "first": first_start.first_start,
    "validate": programs.validate_time,
    "repair": programs.repair_time,
    "measure": measuring.measure_time,
    "tetgen": engine.tetgen_share,
    "jobs": programs.two_jobs,
    "buildings": programs.more_buildings,
    "polygons": engine.more_polygons,
    "memory": programs.memory,
    "country": cluster.country,
    "cluster": cluster.client_share,
    "rivals": rivals.side_by_side,
}
MEASURES = TARGETS | {"huge": programs.huge_file}
SCRIPTS = {
    script.stem: ast.get_docstring(ast.parse(source)) or ""
    for script in sorted(Path(__file__).parent.glob("[!_]*.py"))
    if "__main__" in (source := script.read_text("utf-8"))
}


def main(names):
    known = {name: measure.__doc__ for name, measure in MEASURES.items()} | SCRIPTS
    names = list(known) if names == ["all"] else names or list(TARGETS)
    if not set(names) <= set(known):
        print(__doc__)
        for name, text in known.items():
            print(f"{name:26}{text.partition(chr(10))[0]}")
        return 0 if names == ["--list"] else 2
    if not SHARED.is_dir():
        sys.exit("The benchmarks need the real data in ../shared.")
    load = f", load {os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else ""
    print(f"{platform.platform()}, Python {platform.python_version()}, ", end="")
    print(f"{available_cores()} cores{load}. Times are wall times with a warm code cache.")
    started, status = time.monotonic(), 0
    with tempfile.TemporaryDirectory(prefix="citymend-bench-") as folder:
        bench = Bench(Path(folder))
        bench.warm_up()
        for name in names:
            print(f"\n{name}: {known[name].partition(chr(10))[0]}", flush=True)
            if name in MEASURES:
                MEASURES[name](bench)
            else:
                status |= subprocess.call([sys.executable, "-m", f"{__package__}.{name}"])
    print(f"\nThe benchmarks took {time.monotonic() - started:.0f} s.")
    return status


sys.exit(main(sys.argv[1:]))
