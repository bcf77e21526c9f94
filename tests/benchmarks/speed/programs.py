"""Benchmarks of whole processes."""

import json
import shutil
import sys

from tests.benchmarks.speed import inputs
from tests.benchmarks.speed.bench import CITYMEND, megabytes, show

CAP = 2 * 10**9  # bytes
_SPIN = """
import subprocess, sys
loop = [sys.executable, "-c", "for n in range(10**7): str(n)"]
for process in [subprocess.Popen(loop) for _ in range(int(sys.argv[1]))]:
    process.wait()
"""


def help_time(bench):
    """`citymend --help` against a bare Python start."""
    bare = bench.run(sys.executable, "-c", "pass", repeats=11)
    ours = bench.run(*CITYMEND, "--help", repeats=11)
    detail = f"{ours.wall * 1000:.0f} ms against {bare.wall * 1000:.0f} ms"
    show("--help / bare Python", ours.wall / bare.wall, detail, most=20)


def validate_time(bench):
    """Ten copies of Den Haag as CityJSON solids, against val3dity on the same file."""
    units = inputs.units_of(inputs.DEN_HAAG)
    solids = inputs.as_solids(units, bench.folder / "solids.json", 10)
    ours = bench.citymend("validate", solids, repeats=3)
    if _has_val3dity(ours):
        theirs = bench.run("val3dity", solids, repeats=3)
        detail = f"{len(units) * 10:,} solids: {ours} against {theirs}"
        show("validate / val3dity", ours.wall / theirs.wall, detail, most=1)
        gml = bench.citymend("validate", inputs.den_haag(bench.folder, 10), repeats=3)
        show("validate of the same in CityGML / val3dity", gml.wall / theirs.wall, str(gml))


def repair_time(bench):
    """`repair --jobs 2` on rotterdam.city.json, against val3dity only validating it."""
    ours = bench.citymend("repair", inputs.ROTTERDAM, "--jobs", "2", repeats=3)
    if _has_val3dity(ours):
        theirs = bench.run("val3dity", inputs.ROTTERDAM, repeats=3)
        detail = f"{ours} against {theirs}"
        show("repair / val3dity on the file as it is", ours.wall / theirs.wall, detail, most=12)
        solids = inputs.as_solids(inputs.units_of(inputs.ROTTERDAM), bench.folder / "solids-r.json")
        theirs = bench.run("val3dity", solids, repeats=3)
        show(
            "repair / val3dity on its units as solids", ours.wall / theirs.wall, f"against {theirs}"
        )


def two_jobs(bench):
    """Repairing ten copies of a quarter of Rotterdam, with one job and with two."""
    two, one = _repair_lines(bench, 10), _repair_lines(bench, 10, jobs=1)
    show("one job / two jobs", one.wall / two.wall, f"{one} against {two}", least=1.7)
    alone, together = (bench.run(sys.executable, "-c", _SPIN, str(n)) for n in (1, 2))
    detail = "what this machine's two cores give on a plain loop"
    show("the same for work that shares nothing", 2 * alone.wall / together.wall, detail)


def more_buildings(bench):
    """Repairing ten copies of a city against one, with two jobs."""
    for name, run in (
        ("Rotterdam, CityJSONSeq", _repair_lines),
        ("Den Haag, CityGML", _repair_gml),
    ):
        one, ten = run(bench, 1), run(bench, 10)
        show(f"time, {name}", ten.wall / one.wall, f"{ten} against {one}", most=11)


def memory(bench):
    """Peak resident memory of all of a repair's processes together, with two jobs."""
    for name, run in (("CityJSONSeq", _repair_lines), ("CityGML", _repair_gml)):
        one, ten = run(bench, 1), run(bench, 10)
        detail = (
            f"{megabytes(ten.memory)} against {megabytes(one.memory)}; the reading process alone "
            f"{megabytes(ten.main_memory)} against {megabytes(one.main_memory)}"
        )
        show(f"ten times the buildings, {name}", ten.memory / one.memory, detail, most=1.5)
    source = inputs.rotterdam(bench.folder, 30)
    chosen = "c0-" + next(iter(json.loads(inputs.ROTTERDAM.read_bytes())["CityObjects"]))
    usage, size = bench.citymend("repair", source, "--id", chosen), source.stat().st_size
    detail = (
        f"the reading process takes {megabytes(usage.main_memory)} for {megabytes(size)}, with one "
        f"building repaired and all written; with the workers {megabytes(usage.memory)}"
    )
    show("plain CityJSON, memory / file size", usage.main_memory / size, detail, most=6)


def huge_file(bench):
    """Repairing 2 GB of CityGML, with each process's address space capped at 2 GB."""
    import resource

    source = inputs.den_haag(bench.folder, CAP // inputs.DEN_HAAG.stat().st_size + 1)
    command = (*CITYMEND, "repair", source, "-o", "huge.gml", "--jobs", "2")
    usage = bench.run(
        *command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    )
    detail = f"{megabytes(source.stat().st_size)} in {usage}, with {megabytes(usage.memory)} in all"
    show("peak memory / 2 GB", usage.memory / CAP, detail, most=1)


def _repair_lines(bench, copies, jobs=2):
    return bench.citymend("repair", inputs.rotterdam_lines(bench.folder, copies), f"--jobs={jobs}")


def _repair_gml(bench, copies):
    return bench.citymend("repair", inputs.den_haag(bench.folder, copies), "--jobs=2")


def _has_val3dity(ours):
    if not (found := shutil.which("val3dity")):
        print(f"  citymend took {ours}. val3dity is not on PATH, so there is no ratio.")
    return found
