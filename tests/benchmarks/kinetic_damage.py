"""The paper's experiment: valid buildings with shaken vertices and removed facets, rebuilt.

Run as `python -m tests.benchmarks.kinetic_damage [BUILDINGS] [METRES]`. Each building is damaged
three times: every polygon's own copy of every vertex is moved by up to METRES along each axis; one
polygon in twenty is removed; and both. The paper repairs 292 of 300, which is 97.3%.
"""

import json
import shutil
import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from citymend.formats.opening import open_document
from citymend.geometry.measures import cone_volumes
from citymend.geometry.triangulation import triangulate
from citymend.model.options import Options
from citymend.model.shape import Shape
from citymend.pipeline.repair import repair_unit
from tests.benchmarks.strict_against_val3dity import val3dity_codes
from tests.shared import SHARED

CITIES = ("bavaria.gml", "berlin-citygml3.gml", "den-haag.gml", "leiden-b.city.json")
MOST_POLYGONS = 120  # keeps the run to a few minutes
KINDS = ("shaken", "removed", "both")


def valid_buildings(count):
    """An equal share from each city: its most complex buildings, as most are plain boxes."""
    for name in CITIES:
        verdicts = json.loads((SHARED / "data/verdicts" / f"{name.split('.')[0]}.json").read_text())
        with open_document(SHARED / "data/cities" / name) as document:
            units = {u.id: u for u in sorted(document.units(), key=lambda u: u.lod)}
        units = [unit for unit in units.values() if verdicts.get(unit.id) == []]
        units = [unit for unit in units if len(unit.shape.polygons) <= MOST_POLYGONS]
        units.sort(key=lambda unit: -len(unit.shape.polygons))
        yield from units[: count // len(CITIES)]


def damaged(unit, kind, metres, rng):
    polygons = unit.shape.boundary or unit.shape.polygons
    if kind != "shaken":
        kept = rng.permutation(len(polygons))[max(1, len(polygons) // 20) :]
        polygons = [polygons[k] for k in sorted(kept)]
    if kind != "removed":
        polygons = [
            replace(
                p,
                rings=tuple(
                    unit.frame.snap(r + rng.uniform(-metres, metres, r.shape)) for r in p.rings
                ),
            )
            for p in polygons
        ]
    shell = tuple(replace(p, source=k) for k, p in enumerate(polygons))
    return replace(unit, shape=Shape(((shell,),)))


def volume(shape):
    return cone_volumes(*triangulate(shape.boundary or shape.polygons)[:2]).sum()


def cases(count, metres):
    for number, unit in enumerate(valid_buildings(count)):
        for k, kind in enumerate(KINDS):
            yield unit, kind, damaged(unit, kind, metres, np.random.default_rng([number, k]))


def main(count=100, metres=0.02):
    tally = {kind: Counter() for kind in KINDS}
    results, sizes = [], []
    for unit, kind, broken in cases(count, metres):
        outcome = repair_unit(broken, Options(method="kinetic"))
        if not outcome.errors:
            continue
        if outcome.shape:
            results.append(outcome.shape)
        sizes.append(len(unit.shape.polygons))
        repaired = outcome.status == "repaired"
        error = abs(volume(outcome.shape) / volume(unit.shape) - 1) if repaired else np.inf
        tally[kind].update(
            models=1, valid=outcome.shape is not None, repaired=repaired, true=int(error < 0.02)
        )
        if error >= 0.02:
            print(
                f"{unit.id} {kind}: {outcome.reason or f'the volume is {error:.1%} off'}",
                flush=True,
            )
    tally["all"] = sum(tally.values(), Counter())
    print(f"\n{'damage':10}{'models':>8}{'valid':>8}{'certified':>11}{'and volume within 2%':>22}")
    for kind, row in tally.items():
        valid, repaired, true = (row[key] / row["models"] for key in ("valid", "repaired", "true"))
        print(f"{kind:10}{row['models']:8}{valid:8.1%}{repaired:11.1%}{true:22.1%}")
    print(f"\nThe buildings have {np.mean(sizes):.0f} polygons on average, and up to {max(sizes)}.")
    if shutil.which("val3dity"):
        rejected = sum(map(bool, val3dity_codes(results)))
        print(f"val3dity rejects {rejected} of the {len(results)} valid results.")


if __name__ == "__main__":
    main(*(kind(text) for kind, text in zip((int, float), sys.argv[1:], strict=False)))
