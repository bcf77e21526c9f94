"""Benchmarks of a folder of tiles on a Dask cluster. Both are made from the same runs."""

import importlib.util
import shutil
from functools import cache
from typing import NamedTuple

import psutil

from citymend.runs.workers import available_cores
from tests.benchmarks.speed import inputs
from tests.benchmarks.speed.bench import CITYMEND, show
from tests.runs.clusters import dask_cluster

CITIES = (("Den Haag, CityGML", inputs.DEN_HAAG, 16), ("Rotterdam, CityJSON", inputs.ROTTERDAM, 8))
REPORTS = {"no report": (), "JSON report": ("--report", "cluster.json")}
COUNTRY = 10**7  # units


class Cost(NamedTuple):
    """Seconds of CPU: the client's, and all with the scheduler's and the workers'."""

    client: float
    total: float


class Case(NamedTuple):
    """A whole run, with the client's start, and what each tile after the first added to it."""

    name: str
    tiles: int
    units_in_tile: int
    whole: Cost
    each: Cost


def client_share(bench):
    """The client's share of all CPU time in repairing a folder of tiles on a Dask cluster."""
    for name, tiles, _, whole, each in _cases(bench):
        detail = (
            f"{tiles} tiles: {whole.client:.2f} of {whole.total:.1f} s of CPU, with its start; "
            f"of each further tile {each.client * 1000:.0f} ms, or {each.client / each.total:.2%}"
        )
        show(f"per cent, {name}", 100 * whole.client / whole.total, detail, most=5)


def country(bench):
    """Ten million units in tiles on a cluster, from what each further tile costs in `cluster`."""
    for name, _, units, _, each in _cases(bench):
        work, client = each.total / units, each.client / units
        detail = (
            f"{work * 1000:.1f} ms of CPU a unit; the client has {client / work:.2%} of it, "
            f"or {client * COUNTRY / 60:.0f} min in all"
        )
        show(f"core hours, {name}", work * COUNTRY / 3600, detail)


def _cases(bench):
    if importlib.util.find_spec("distributed"):
        return _measure(bench)
    print("  Dask is not installed.")
    return []


@cache
def _measure(bench):
    cases = []
    with dask_cluster(bench.folder / "dask", available_cores()) as cluster:
        for city, source, count in CITIES:
            _repair(bench, cluster, source, available_cores(), "--quiet")  # starts the processes
            units = len(inputs.units_of(source))
            for report, flags in REPORTS.items():
                one, whole = (_repair(bench, cluster, source, n, *flags) for n in (1, count))
                each = Cost(*(max(b - a, 0) / (count - 1) for a, b in zip(one, whole, strict=True)))
                cases.append(Case(f"{city}, {report}", count, units, whole, each))
    return cases


def _repair(bench, cluster, source, count, *flags):
    tiles, output = bench.folder / f"tiles-{source.stem}-{count}", bench.folder / "cluster-out"
    tiles.mkdir()
    for number in range(count):
        shutil.copyfile(source, tiles / f"{number:02}-{source.name}")
    before = _cpu_time(cluster)
    command = (*CITYMEND, "repair", tiles, "-o", output, "--scheduler", cluster.address, *flags)
    client = bench.run(*command).cpu
    cost = Cost(client, client + _cpu_time(cluster) - before)
    shutil.rmtree(tiles)
    shutil.rmtree(output)
    return cost


def _cpu_time(cluster):
    roots = [psutil.Process(process.pid) for process in (cluster.scheduler, *cluster.workers)]
    family = [*roots, *(child for root in roots for child in root.children(recursive=True))]
    return sum(sum(member.cpu_times()[:4]) for member in family)
