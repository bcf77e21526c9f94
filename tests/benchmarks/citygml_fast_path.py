"""Print how much CPU time the compiled CityGML reader saves against the lxml reader.

    python -m tests.benchmarks.citygml_fast_path

Both read the same fragments of each real file, as a worker of `citymend validate` does. The last
column adds the validation of the units to both. Each time is the least of five rounds.
"""

import time

from citymend.formats.opening import open_document
from citymend.formats.options import ReadOptions
from citymend.validation.unit import validate_unit
from tests.shared import SHARED

FILES = ("bavaria", "berlin-citygml3", "den-haag", "nrw", "yokosuka", "lyon-church")


def cpu_seconds(function, items):
    rounds = []
    for _ in range(5):
        start = time.process_time()
        for item in items:
            function(item)
        rounds.append(time.process_time() - start)
    return min(rounds)


def measure(name):
    """The CPU seconds to read a file with lxml, to read it with the fast path, and to validate."""
    with open_document(SHARED / f"data/cities/{name}.gml", ReadOptions(textures=False)) as document:
        fragments, units = list(document.fragments()), list(document.units())
    return (
        cpu_seconds(lambda fragment: fragment.parsed(), fragments),
        cpu_seconds(lambda fragment: fragment.units(), fragments),
        cpu_seconds(validate_unit, units),
    )


def main():
    rows = {name: measure(name) for name in FILES}
    rows["all"] = tuple(map(sum, zip(*rows.values(), strict=True)))
    print(f"{'file':16}{'lxml ms':>9}{'fast ms':>9}{'reading':>9}{'with validation':>17}")
    for name, (general, fast, check) in rows.items():
        ratios = f"{general / fast:8.1f}x{(general + check) / (fast + check):16.1f}x"
        print(f"{name:16}{general * 1000:9.1f}{fast * 1000:9.1f}{ratios}")


if __name__ == "__main__":
    main()
