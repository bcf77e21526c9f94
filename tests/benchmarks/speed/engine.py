"""Benchmarks of single buildings, timed inside a worker."""

import math
import time
from itertools import compress, pairwise
from statistics import median
from unittest.mock import patch

import numpy as np

from citymend.geometry.compiling import watch_preparation
from citymend.model import labels
from citymend.model.options import Options
from citymend.runs.workers import WorkerLost, Workers, announce
from tests.benchmarks.speed import inputs
from tests.benchmarks.speed.bench import show
from tests.buildings import polygon, unit_of


def tetgen_share(bench):
    """Every fourth broken Rotterdam building through shrink-wrapping, from check to certificate."""
    units, times = inputs.broken_in_rotterdam(), []
    with Workers(1) as workers:
        for unit in units:
            try:
                times.append(workers.run(timed_repair, unit, "shrinkwrap", 1)[:2])
            except WorkerLost as error:
                print(f"  {unit.id} {error}")
    wholes, calls = zip(*(pair for pair in times if pair[1]), strict=True)
    whole, call = median(wholes) * 1000, median(calls) * 1000
    detail = f"medians of {len(calls)} buildings: {whole:.1f} ms, and {call:.2f} ms in TetGen"
    show("median of building / its TetGen calls", median(np.divide(wholes, calls)), detail, most=12)


def more_polygons(bench):
    """A tower of 5,000 polygons against one of 500, each with no floor and some walls gone."""
    with Workers(1, time_limit=40) as workers:
        for method in ("auto", "shrinkwrap"):
            small, _, first = workers.run(timed_repair, tower(25, 20), method, 3)
            try:
                large, _, second = workers.run(timed_repair, tower(80, 64), method, 1)
            except WorkerLost as error:
                large, second = math.inf, str(error)
            detail = f"{large:.3g} s ({second}) against {small:.3g} s ({first})"
            show(f"time, --method {method}", large / small, detail, most=20)


def tower(sides, storeys):
    """A round tower whose outline waves, so that it is not convex and no two walls are coplanar."""
    angles = np.arange(sides) * 2 * np.pi / sides
    plan = (
        np.column_stack([np.cos(angles), np.sin(angles)]) * (1 + 0.08 * np.sin(5 * angles))[:, None]
    )
    floors = [
        np.column_stack([plan * sides * (0.5 + 0.04 * np.sin(0.9 * k)), np.full(sides, 3.0 * k)])
        for k in range(storeys + 1)
    ]
    floors = np.round(floors, 3)
    walls = [
        polygon([low[i - 1], low[i], high[i], high[i - 1]], label=labels.WALL)
        for low, high in pairwise(floors)
        for i in range(sides)
    ]
    kept = np.random.default_rng(1).random(len(walls)) > 0.02
    return unit_of([polygon(floors[-1], label=labels.ROOF), *compress(walls, kept)])


def timed_repair(unit, method, repeats):
    """The quickest of some repairs: its seconds, those of them in TetGen, and how it ended."""
    import tetgen

    from citymend.pipeline.repair import repair_unit

    real, spent, runs = tetgen.TetGen, [], []

    class Timed(real):
        def __init__(self, *args):
            self.started = time.perf_counter()
            super().__init__(*args)

        def tetrahedralize(self, **settings):
            try:
                return super().tetrahedralize(**settings)
            finally:
                spent.append(time.perf_counter() - self.started)

    with patch.object(tetgen, "TetGen", Timed):
        while len(runs) < repeats:
            spent.clear()
            prepared, started = [], time.perf_counter()
            with watch_preparation(prepared.append):
                outcome = repair_unit(unit, Options(method=method), on_attempt=announce)
            if "compiling" in prepared or (prepared and time.perf_counter() - started < 5):
                continue  # loading code is no part of the time
            ending = f"{outcome.status} by {outcome.method}"
            runs.append((time.perf_counter() - started, sum(spent), ending))
    return min(runs)
