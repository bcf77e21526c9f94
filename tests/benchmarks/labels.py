"""How many valid LoD2 buildings get their published labels back from `--labels fill`.

python -m tests.benchmarks.labels
"""

import sys
from collections import Counter
from dataclasses import replace

from citymend.formats.opening import open_document
from citymend.formats.options import ReadOptions
from citymend.model.options import Options
from citymend.pipeline.repair import repair_unit
from citymend.runs.tasks import units_with_siblings
from citymend.validation.unit import validate_unit
from tests.shared import SHARED

TARGET = 0.95


def mistakes(unit):
    """Each published label that does not come back, with the one that came in its place."""
    bare = replace(unit, shape=unit.shape.mapped(lambda polygon: replace(polygon, label=None)))
    published = [polygon.label for polygon in unit.shape.polygons]
    shape = repair_unit(bare, Options(labels="fill")).shape
    pairs = ((published[p.source], p.label) for p in shape.polygons if p.source is not None)
    return {(before, after) for before, after in pairs if before != after}


def main():
    right = total = 0
    for path in sorted((SHARED / "data" / "cities").iterdir()):
        with open_document(path, ReadOptions(lods=frozenset("2"))) as document:
            found = [
                mistakes(unit)
                for unit in units_with_siblings(document.units())
                if all(p.label for p in unit.shape.polygons) and not validate_unit(unit).errors
            ]
        if found:
            right, total = right + found.count(set()), total + len(found)
            kinds = Counter(f"{a} as {b}" for pairs in found for a, b in pairs)
            print(f"{path.name:24} {found.count(set()):5} of {len(found):5}  {dict(kinds) or ''}")
    print(f"{right} of {total}, {right / total:.1%}; the target is {TARGET:.0%}")
    return right / total < TARGET


if __name__ == "__main__":
    sys.exit(main())
