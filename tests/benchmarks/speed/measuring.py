"""Benchmarks of `citymend measure`."""

import json

from tests.benchmarks.speed import inputs
from tests.benchmarks.speed.bench import CITYMEND, megabytes, show
from tests.shared import SHARED

LEIDEN = SHARED / "data/cities/leiden-b.city.json"
_TILE = 1000  # metres between copies, so that each has its own neighbours only


def measure_time(bench):
    """`measure` against `repair`, and ten tiles against one, with two jobs."""

    def measure(*sources):
        return bench.run(*CITYMEND, "measure", *sources, "-o", "table.csv", "-j", "2", repeats=3)

    bench.run(*CITYMEND, "measure", LEIDEN, "-o", "warm.csv")
    for source in (LEIDEN, inputs.DEN_HAAG):
        ours, repair = measure(source), bench.citymend("repair", source, "-j", "2", repeats=3)
        show(source.name, ours.wall / repair.wall, f"{ours} against {repair}", most=1.5)
    one, ten = measure(LEIDEN), measure(*_tiles(bench.folder, 10))
    show("ten times the buildings", ten.wall / one.wall, f"{ten} against {one}", most=11)
    detail = f"{megabytes(ten.memory)} against {megabytes(one.memory)}"
    show("their memory", ten.memory / one.memory, detail, most=1.5)


def _tiles(folder, count):
    city = json.loads(LEIDEN.read_bytes())
    for number in range(count):
        city["transform"]["translate"][0] += _TILE
        (path := folder / f"leiden-{number}.city.json").write_text(json.dumps(city))
        yield path
